// The explorer's lists of credentials: each row has its own status, and leads to that very credential.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  capture,
  cardOf,
  factOf,
  follow,
  goBack,
  heading,
  link,
  listsSettled,
  openOn,
  rowsOf,
  searchFor,
  statusOf,
} from "./browser.mjs";
import { lineFor, serve, start } from "./server.mjs";

// A sandbox of the past signs the credentials, and a ledger then publishes them.
const sandbox = await start(["--sandbox", "--now", "2026-01-01T00:00:00Z"]);
const person = async () => (await sandbox.post("/sandbox/identities", {})).did;
const [issuer, holder, other] = [await person(), await person(), await person()];
async function issue(fragment, { to = holder, ...more } = {}) {
  const body = { type: "Badge", claims: { level: "gold" }, issuer, fragment, ...more };
  return (await sandbox.post(`/sandbox/identities/${to}/credentials`, body)).credentials.at(-1);
}
const [valid, revoked, genuine, dropped] = [
  await issue("valid"),
  await issue("revoked"),
  await issue("forged"),
  await issue("dropped"),
];
const expired = await issue("expired", { expires: "2026-02-01T00:00:00Z" });
const full = await issue("short");
const copied = await issue("copied", { to: other });
const motto = await issue("motto", { to: issuer });
// Only text can carry a number that is spelled like this.
const body = `{"type": "Score", "claims": {"score": 1.0}, "issuer": "${issuer}", "fragment": "score"}`;
const issued = await fetch(`${sandbox.url}/sandbox/identities/${other}/credentials`, {
  method: "POST",
  body,
});
const [, score] = /(\{"id":"[^"]*#score".*\})\]/.exec(await issued.text());
assert.match(score, /"score":1\.0/);
for (const { id } of [revoked, dropped]) await sandbox.post(`/sandbox/identities/${issuer}/revoke`, { id });
const signedLines = [];
for (const { txid } of (await (await fetch(`${sandbox.url}/v1/transactions`)).json()).transactions) {
  const { timestamp, operation } = await (await fetch(`${sandbox.url}/v1/transactions/${txid}`)).json();
  signedLines.unshift(`${JSON.stringify({ txid, timestamp, operation })}\n`);
}
await sandbox.stop();

const altered = (credential, level) => ({ ...credential, credentialSubject: { id: holder, level } });
const short = { ...full, id: "#short", credentialSubject: { level: "gold" } };
const versions = [
  [dropped, genuine],
  [valid, expired, revoked, altered(genuine, "platinum"), short, copied, altered(valid, "twin")],
].map((verifiableCredential, at) => lineFor({ id: holder, verifiableCredential }, at));
const hoard = Array.from({ length: 300 }, (_, at) => ({ id: `#c${at}` }));
const fakes = Array.from({ length: 11 }, (_, at) => ({
  ...valid,
  id: `did:elastos:zz#f${at}`,
  credentialSubject: { id: "did:elastos:zz" },
}));
const declarations = [valid, genuine, score, { ...motto, id: "#motto", issuer: undefined }, ...fakes].map(
  (credential, at) => {
    const line = JSON.parse(lineFor({}, 10 + at));
    const text = typeof credential === "string" ? credential : JSON.stringify(credential);
    line.operation.header = { specification: "elastos/credential/1.0", operation: "declare" };
    line.operation.payload = Buffer.from(text).toString("base64url");
    return `${JSON.stringify(line)}\n`;
  },
);
const server = await serve(
  [
    ...signedLines,
    ...versions,
    ...declarations,
    lineFor({ id: "did:elastos:hoarder", verifiableCredential: hoard }, 2),
  ].join(""),
);
after(server.stop);

async function statusesIn(card) {
  await listsSettled(card.page());
  return (await rowsOf(card)).map((row) => /^#\S+ (not )?\S+/.exec(row)[0]);
}

test("each credential of an identity has its own status, which its page has too", async () => {
  const page = await openOn(server, { did: holder });
  const card = cardOf(page, "Credentials");
  const rows = await statusesIn(card);
  assert.deepEqual(rows, [
    "#valid valid",
    "#expired expired",
    "#revoked revoked",
    "#forged not valid",
    "#short valid",
    "#copied not valid",
    "#valid not valid",
  ]);
  await capture(page, "credential-rows");
  for (const [at, row] of rows.entries()) {
    await follow(card.locator("strong a").nth(at));
    assert.equal(await statusOf(page), row.replace(/^\S+ /, ""), row);
    await goBack(page);
  }
});

test("a past version's credential is the one that it held, with its revocation", async () => {
  const page = await openOn(server, { did: holder, version: "made-0" });
  assert.deepEqual(await statusesIn(cardOf(page, "Credentials")), ["#dropped revoked", "#forged valid"]);
  await follow(link(cardOf(page, "Credentials"), "#dropped"));
  assert.deepEqual([await statusOf(page), await factOf(page, "level").innerText()], ["revoked", "gold"]);
  await goBack(page);
  await follow(link(cardOf(page, "Credentials"), "#forged"));
  assert.deepEqual([await statusOf(page), await factOf(page, "level").innerText()], ["valid", "gold"]);
  await capture(page, "credential-past");
  await follow(link(page, "See that one"));
  assert.deepEqual(
    [await statusOf(page), await factOf(page, "level").innerText()],
    ["not valid", "platinum"],
  );
});

test("hundreds of credentials are checked as they come into view", async () => {
  const page = await openOn(server, { verify: "" });
  let checks = 0;
  page.on("request", (request) => request.url().endsWith("/verify") && checks++);
  await page.goto(`${server.url}/?did=hoarder`);
  const last = cardOf(page, "Credentials").getByRole("listitem").nth(299);
  await last.scrollIntoViewIfNeeded();
  await last.getByText("not valid").waitFor();
  assert.ok(checks < 80, `${checks} checks`);
});

test("an issuer's list has its declared credentials too, each checked and each once", async () => {
  const page = await openOn(server, { did: issuer });
  const card = cardOf(page, "Issued credentials");
  const rows = await statusesIn(card);
  const once = [
    "#valid valid",
    "#forged valid",
    "#forged not valid",
    "#score valid",
    "#motto valid",
    "#f0 not valid",
  ];
  for (const row of once) assert.equal(rows.filter((each) => each === row).length, 1, `${row} in ${rows}`);
  await capture(page, "issued-declared");
  await follow(link(card.getByRole("listitem").filter({ hasText: /#forged.*Declared by/ }), "#forged"));
  assert.deepEqual([await statusOf(page), await factOf(page, "level").innerText()], ["valid", "gold"]);
  await goBack(page);
  await follow(link(card, "All 15 declared credentials"));
  const first = await statusesIn(page.locator("main"));
  await capture(page, "declared");
  await follow(link(page, "Next page"));
  assert.equal(new Set([...first, ...(await statusesIn(page.locator("main")))]).size, 15);
});

test("a type finds declared credentials, and the rest is shown while they cannot be listed", async () => {
  const page = await openOn(server, { q: "Score" });
  assert.deepEqual(await statusesIn(page.locator("main")), ["#score valid"]);
  await searchFor(page, "Badge");
  await heading(page, "1 document matches");
  await follow(link(cardOf(page, "Declared credentials"), "All 14"));
  await heading(page, "14 declared credentials");

  const error = { code: 503, message: "the migration has not finished", trace_id: "1" };
  await page.route("**/v1/credentials?*", (route) => route.fulfill({ status: 503, json: { error } }));
  await searchFor(page, "Badge");
  await heading(page, "1 document matches");
  await searchFor(page, "Score");
  assert.match(await page.locator("main").innerText(), /declared credentials could not be searched/);
  await searchFor(page, issuer);
  await listsSettled(page);
  assert.match(await cardOf(page, "Issued credentials").innerText(), /cannot be listed now.*#valid\s+valid/s);
});
