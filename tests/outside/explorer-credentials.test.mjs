// The explorer's lists of credentials: each row has its own status, and leads to that very credential.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  capture,
  cardOf,
  factOf,
  follow,
  goBack,
  link,
  listsSettled,
  openOn,
  rowsOf,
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
const server = await serve(
  [...signedLines, ...versions, lineFor({ id: "did:elastos:hoarder", verifiableCredential: hoard }, 2)].join(
    "",
  ),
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
