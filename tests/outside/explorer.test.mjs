// The explorer on a store that a ledger has filled.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import {
  addressOf,
  assertFitsPhone,
  capture,
  cardOf,
  clipboardOf,
  factOf,
  follow,
  goBack,
  heading,
  link,
  listsSettled,
  openOn,
  rowsOf,
  searchFor,
  settled,
  statusOf,
} from "./browser.mjs";
import { corpusText, inRepository, LEDGER, lineFor, NAMES, parseLines, serve } from "./server.mjs";

const MARKUP_DID = "did:elastos:ie4x22WUWp3XG9CqhZ6CjirShCeTCnnis4";
const LINES = parseLines(LEDGER);
const NEWEST = LINES.at(-1);
const demoFile = (name) => readFileSync(inRepository(`demo/${name}`), "utf8");
const payloadOf = (line) => JSON.parse(Buffer.from(line.operation.payload, "base64"));
const misshapen = {
  id: "did:elastos:misshapen",
  publicKey: [null, 7, { id: {} }],
  authentication: { a: 1 },
  verifiableCredential: ["<b>", { id: "#odd", type: [{}], credentialSubject: [1], issuer: 5 }],
  service: [
    "javascript:alert(1)",
    " https://example.com",
    "data:text/html,x",
    { url: 1 },
    "https://example.com/ok",
  ].map((serviceEndpoint, at) => ({ id: `#s${at}`, type: "<img src=x onerror=alert(1)>", serviceEndpoint })),
};
const twoMeanings = { id: "did:elastos:Twofold", service: [{ id: "#a", type: "Twofold" }] };
const [borrowed] = JSON.parse(demoFile("verify.json")).presentation.verifiableCredential;
const borrower = { id: "did:elastos:borrower", verifiableCredential: [{ ...borrowed, id: "#identity" }] };
const longHistory = Array.from({ length: 105 }, (_, at) => {
  const line = JSON.parse(lineFor({ id: "did:elastos:long", service: [{ id: `#s${at}` }] }, 100 + at));
  if (at > 0) Object.assign(line.operation.header, { operation: "update", previousTxid: `made-${99 + at}` });
  return `${JSON.stringify(line)}\n`;
});
const declarations = Array.from({ length: 12 }, (_, at) => {
  const line = JSON.parse(lineFor({ id: `did:elastos:long#c${at}` }, 300 + at));
  line.operation.header = { specification: "elastos/credential/1.0", operation: "declare" };
  return `${JSON.stringify(line)}\n`;
});
const NUMBERS = '{"id":"did:elastos:numbers","a\\":":[1.0,-2e+3,12345678901234567890,null,"<b>7</b>"]}';
const numbersLine = JSON.parse(lineFor({}, 3));
numbersLine.operation.payload = Buffer.from(NUMBERS).toString("base64url");
const huge = { id: "did:elastos:huge", digits: Array(250_000).fill(7) };
const server = await serve(
  [
    LEDGER,
    demoFile("wallet.jsonl"),
    corpusText("awkward.jsonl"),
    lineFor(misshapen, 0),
    lineFor(twoMeanings, 1),
    lineFor(borrower, 2),
    `${JSON.stringify(numbersLine)}\n`,
    lineFor(huge, 4),
    ...longHistory,
    ...declarations,
  ].join(""),
);
after(server.stop);

const open = (view) => openOn(server, view);
const alertOf = (page) => page.getByRole("alert").innerText();

test("the first page has the network, the height, freshness and recent activity", async () => {
  const page = await open({});
  const height = Number((await server.rpc("eth_blockNumber", [])).result).toLocaleString("en");
  assert.deepEqual(await page.locator(".tile .value").allInnerTexts(), ["Ledger file", height, "Current"]);
  const blocks = await page.locator("td.block").allInnerTexts();
  assert.deepEqual([blocks.length, blocks[0]], [10, height]);
  await capture(page, "home");
  await follow(link(page, "All transactions"));
  const newest = await page.locator("td.txid").allInnerTexts();
  await capture(page, "activity");
  await follow(link(page, "Older"));
  assert.equal(new Set([...newest, ...(await page.locator("td.txid").allInnerTexts())]).size, 40);
});

test("searches page and go back, at the URLs that were released", async () => {
  const page = await open({});
  await follow(link(page, "Everyone with a Hive vault"));
  await heading(page, "1 to 10");
  await capture(page, "search");
  await follow(link(page, "Next page"));
  await heading(page, /^11 to/);
  assert.deepEqual(await rowsOf(await open({ service: "HiveVault", skip: 10 })), await rowsOf(page));
  await follow(link(page, "Previous page"));
  await heading(page, "1 to 10");
  for (const search of [{ credential: "SelfProclaimedCredential" }, { query: "{multisig: '2:3'}" }]) {
    await heading(
      await open(search),
      new RegExp(`^${(await server.rpc("query", search)).result.count} document`),
    );
  }
});

test("the one box tells what it is given", async () => {
  const [page, did, block] = [await open({}), NAMES.plain, String(Number(NEWEST.blockNumber))];
  const bare = did.replace("did:elastos:", "");
  for (const [typed, address, title] of [
    [` “DID:ELASTOS:\u200b${bare}”,`, { did }, did],
    [bare, { did }, did],
    [encodeURIComponent(`${did}#primary`), { did }, did],
    ["DemoCorp", { did: NAMES.customized }, NAMES.customized],
    [`${did}#licence`, { vc: `${did}#licence` }, "#licence"],
    [`0x${NEWEST.txid.toUpperCase()}`, { tx: `0x${NEWEST.txid.toUpperCase()}` }, NEWEST.txid],
    [block, { block }, "Block 40,186"],
    ["#40,186", { block }, "Block 40,186"],
    [NEWEST.blockNumber, { block }, "Block 40,186"],
    [NEWEST.blockHash.slice(2), { block: NEWEST.blockHash }, "Block 40,186"],
    ["ab".repeat(32), { tx: "ab".repeat(32) }, "Transaction not found"],
    ["HiveVault", { service: "HiveVault" }, "documents match"],
    ["SelfProclaimedCredential", { credential: "SelfProclaimedCredential" }, "documents match"],
    ['{"credential": {"id": "x"}}', { query: '{"credential": {"id": "x"}}' }, "0 documents match"],
    ["Twofold", { q: "Twofold" }, "Which do you mean?"],
    ["made-0", { q: "made-0" }, "Nothing found"],
  ]) {
    await searchFor(page, typed);
    assert.deepEqual(addressOf(page), address);
    await heading(page, title);
  }
  await capture(page, "nothing-found");
  await follow(link(page, "Look for it as a txid"));
  assert.equal(await factOf(page, "Block").innerText(), "Its ledger did not say");
  for (const filter of ['"service.type": "HiveVault"', "credential.subject.email:/@example/"]) {
    await searchFor(page, filter);
    assert.match(await alertOf(page), /needs braces/);
    await follow(link(page, "Search with the braces"));
    await heading(page, /^[1-9]\d* documents match/);
  }
});

test("the keyboard alone searches, changes tabs and follows links", async () => {
  const page = await open({});
  const pressOn = async (name) => {
    for (
      let presses = 0;
      (await page.evaluate(() => document.activeElement.textContent)) !== name;
      presses++
    ) {
      assert.ok(presses < 20, `${name} cannot be reached`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("Enter");
    await settled(page);
  };
  await page.keyboard.press("/");
  await page.keyboard.type("DemoClub");
  await page.keyboard.press("Enter");
  await heading(page, "Controllers (2:3)");
  assert.match(await cardOf(page, "Controllers (2:3)").innerText(), /2 of the 3 controllers must sign/);
  const controller = await link(cardOf(page, "Controllers (2:3)")).first().innerText();
  await pressOn("W3C");
  await heading(page, "DID document");
  await pressOn("Overview");
  await pressOn(controller);
  await heading(page, controller);
});

test("each status is told, and the timeline shows what changed", async () => {
  for (const [did, status] of [
    [NAMES.plain, "valid"],
    [NAMES.expired, "expired"],
    [NAMES.recovered, "deactivated"],
    ["nobody", "unknown"],
  ]) {
    const page = await open({ did });
    assert.equal(await statusOf(page), status);
    await listsSettled(page);
    assert.equal(await page.getByText("revoked", { exact: true }).count(), did === NAMES.plain ? 2 : 0);
    await capture(page, `identity-${status}`);
  }
  const page = await open({ did: NAMES["dropped-service"] });
  assert.match(await page.locator(".timeline > li").first().innerText(), /update[\s\S]*removed service #/);
  await capture(page, "identity");
});

test("links lead from a history to a transaction, its block and its version", async () => {
  const did = NAMES["dropped-service"];
  const first = LINES.find((line) => payloadOf(line).id === did);
  const page = await open({ did });
  await follow(page.getByTitle(first.txid));
  await heading(page, first.txid);
  await capture(page, "transaction");
  await follow(link(factOf(page, "Block")));
  assert.equal(await factOf(page, "Hash").innerText(), first.blockHash);
  await capture(page, "block");
  await follow(page.getByTitle(first.txid));
  await follow(link(factOf(page, "Version")));
  assert.equal(await statusOf(page), "past version");
  assert.equal(await cardOf(page, "Services").getByRole("listitem").count(), payloadOf(first).service.length);
  await capture(page, "version");
  await follow(link(page, /^Document$/));
  assert.deepEqual(JSON.parse(await cardOf(page, "Document").locator("pre").textContent()), payloadOf(first));
  await follow(link(page, "W3C"));
  assert.equal(await factOf(page, "Version").innerText(), first.txid);
});

test("long lists come in pages that Back keeps, and the oldest version has a URL", async () => {
  const page = await open({ did: "long" });
  await page.getByRole("button", { name: "Show older transactions" }).click();
  await page.locator(".timeline > li").nth(104).waitFor();
  assert.equal(await page.evaluate(() => document.activeElement.title), "made-104");
  const declared = link(cardOf(page, "Declared on the chain"));
  assert.equal(await declared.count(), 10);
  await page.getByRole("button", { name: "Show older credentials" }).click();
  await declared.nth(11).waitFor();
  assert.equal(new Set(await declared.allInnerTexts()).size, 12);
  for (const far of [page.getByTitle("made-101"), declared.nth(11)]) {
    await far.scrollIntoViewIfNeeded();
    const place = await far.boundingBox();
    await follow(far);
    assert.equal(await page.evaluate(() => scrollY), 0);
    await goBack(page);
    assert.deepEqual(await far.boundingBox(), place);
    assert.ok(await far.evaluate((link) => link === document.activeElement));
  }
  await page.reload();
  await settled(page);
  assert.deepEqual([await declared.count(), await page.locator(".timeline > li").count()], [12, 105]);
  assert.match(
    await cardOf(await open({ did: "long", version: "made-100" }), "Services").innerText(),
    /#s0\b/,
  );
});

test("the W3C tab shows what the route gives, or why there is no document", async () => {
  const page = await open({ did: NAMES.plain, tab: "w3c" });
  const { didDocument } = await (await fetch(`${server.url}/1.0/identifiers/${NAMES.plain}`)).json();
  assert.deepEqual(JSON.parse(await cardOf(page, "DID document").locator("pre").textContent()), didDocument);
  await capture(page, "w3c");
  assert.match(
    await factOf(await open({ did: NAMES.recovered, tab: "w3c" }), "Document").innerText(),
    /deactivated/,
  );
  assert.match(await alertOf(await open({ did: misshapen.id, tab: "w3c" })), /authenticates nobody/);
});

test("a credential's page has its status, and leads to its issuer", async () => {
  const page = await open({ did: NAMES["split-claims"] });
  await listsSettled(page);
  assert.match((await rowsOf(cardOf(page, "Credentials"))).join("\n"), /^#mail valid/m);
  await follow(link(cardOf(page, "Credentials"), "#mail"));
  assert.equal(await statusOf(page), "valid");
  await searchFor(page, NAMES.plain);
  await follow(link(page, "#identity"));
  assert.deepEqual([await statusOf(page), await factOf(page, "firstName").innerText()], ["valid", "Sam"]);
  await capture(page, "credential");
  await follow(link(factOf(page, "Issuer")));
  await heading(page, NAMES.issuer);

  const revoked = await open({ vc: `${NAMES.plain}#licence` });
  assert.equal(await statusOf(revoked), "revoked");
  await capture(revoked, "credential-revoked");
  assert.equal(await statusOf(await open({ vc: `${misshapen.id}#odd` })), "not valid");
  assert.equal(await statusOf(await open({ vc: `${NAMES.expired}#email` })), "expired");
});

test("a genuine credential in someone else's document is not theirs", async () => {
  const page = await open({ vc: `${borrower.id}#identity` });
  assert.equal(await statusOf(page), "not valid");
  assert.match(await alertOf(page), new RegExp(`issued to ${NAMES.plain}`));
});

test("a credential that is not published is revoked once its issuer is named", async () => {
  const page = await open({ vc: `${NAMES.plain}#badge` });
  assert.equal(await statusOf(page), "unknown");
  await capture(page, "credential-unknown");
  const field = page.getByLabel("Its issuer's DID");
  const name = async (issuer) => {
    await field.fill(issuer);
    await page.keyboard.press("Enter");
    await settled(page);
  };
  for (const [typed, problem] of [
    [`${NAMES.issuer}#primary`, /id of a key/],
    ["Demo Issuer", /not an Elastos DID.*look for their DID/],
    ["Sam", /No transaction names.*look for their DID/],
    ["did:web:example.com", /not an Elastos DID/],
    [NAMES.issuer.slice(0, -1), /No transaction names.*spelling/],
  ]) {
    await name(typed);
    assert.match(await alertOf(page), problem);
    assert.equal(await field.inputValue(), typed);
    assert.doesNotMatch(await page.locator("main").innerText(), /has revoked it/);
  }
  await capture(page, "credential-wrong-issuer");
  await name("DemoCorp");
  assert.match(await cardOf(page, "Not published").innerText(), /nor did:elastos:democorp has revoked it/i);
  await name(NAMES.issuer);
  assert.equal(await statusOf(page), "revoked");
  await follow(page.getByTitle(NEWEST.txid));
  await follow(link(page, "taking the signer for the issuer"));
  assert.equal(await statusOf(page), "revoked");
});

test("values are copied whole, also where there is no clipboard API", async () => {
  const page = await open({ block: NEWEST.blockHash });
  await page.getByRole("button", { name: "Copy txid" }).press("Enter");
  await page.getByRole("status").getByText("Copied").waitFor();
  assert.equal(await clipboardOf(page), NEWEST.txid);
  await page.evaluate(() => Object.assign(navigator.clipboard, { writeText: undefined }));
  await page.getByRole("button", { name: "Copy block hash" }).click();
  assert.equal(await clipboardOf(page), NEWEST.blockHash);
});

async function verdictOn(page, fields, button = "Verify") {
  for (const [label, value] of Object.entries(fields))
    await page.getByLabel(new RegExp(`^${label}`)).fill(value);
  await page.getByRole("button", { name: button, exact: true }).click();
  return page.locator(".verdict section").innerText();
}

test("a pasted login gets its verdict, and stays out of the URL", async () => {
  const { token, verificationRequest } = JSON.parse(demoFile("login.json"));
  const page = await open({});
  for (const pasted of [token.slice(0, 400), demoFile("verify.json").slice(0, -9), `Bearer ${token}`]) {
    await searchFor(page, pasted);
    assert.deepEqual(addressOf(page), { verify: "" });
  }
  assert.match(await verdictOn(page, {}), /^Which challenge[\s\S]*demo-nonce/);
  assert.match(await verdictOn(page, {}, "Verify with its own"), /^Verified[\s\S]*may be a replay/);
  const wrong = { Realm: verificationRequest.realm, Nonce: "another" };
  assert.match(await verdictOn(page, wrong), /^Not verified[\s\S]*NONCE_MISMATCH[\s\S]*another challenge/);
  await capture(page, "verify-no");
  const whole = { Token: `\`\`\`json\n${demoFile("login.json")}\`\`\``, Nonce: verificationRequest.nonce };
  assert.match(await verdictOn(page, whole), /^Verified\s+Holder[\s\S]*Statement met\s+nationality/);
  await capture(page, "verify-yes");
  assert.deepEqual(addressOf(page), { verify: "" });
  await page.getByLabel("Nonce").fill("changed");
  assert.equal(await page.locator(".verdict section").count(), 0);
});

test("a presentation and a credential are told apart, and from anything else", async () => {
  const { presentation, verificationRequest } = JSON.parse(demoFile("verify.json"));
  const credential = JSON.stringify(presentation.verifiableCredential[0]);
  const page = await open({ verify: "" });
  assert.equal(await page.getByRole("button", { name: "sample" }).count(), 0);
  await verdictOn(page, { Token: "?", Realm: verificationRequest.realm, Nonce: verificationRequest.nonce });
  for (const [Token, verdict] of [
    [JSON.stringify(presentation, null, 2), /^Verified\s+Holder/],
    [JSON.stringify(credential), /^Verified[\s\S]*who showed it.*realm or nonce, so those were not checked/],
    [credential.replace("Sam", "Pam"), /^Not verified[\s\S]*CREDENTIAL_SIGNATURE_INVALID/],
    [credential.slice(0, -9), /cut short/],
    ['{"credential": 7}', /^It cannot be checked/],
    ["hello", /three parts/],
  ]) {
    assert.match(await verdictOn(page, { Token }), verdict);
  }
});

test("numbers reach the resolver as they were signed", async () => {
  const page = await open({ verify: "" });
  const presentation = '{"created":"a\\"1.0","proof":{},"sizes":[1.0,-2e+3,12345678901234567890]}';
  const sending = page.waitForRequest("**/verify");
  await verdictOn(page, { Token: presentation, Realm: "r", Nonce: "1" });
  const challenge = '"verificationRequest":{"realm":"r","nonce":"1"}';
  assert.equal((await sending).postData(), `{"presentation":${presentation},${challenge}}`);
});

test("JSON is coloured, keeps its numbers, and is copied as plain text", async () => {
  const page = await open({ did: "numbers", tab: "document" });
  const json = cardOf(page, "Document");
  const tokens = (kind) => json.locator(`.json-${kind}`).allTextContents();
  assert.deepEqual(await tokens("name"), ['"id"', '"a\\":"']);
  assert.deepEqual(await tokens("string"), ['"did:elastos:numbers"', '"<b>7</b>"']);
  assert.deepEqual(await tokens("number"), ["1.0", "-2e+3", "12345678901234567890"]);
  assert.deepEqual(await tokens("literal"), ["null"]);
  await json.getByRole("button").click();
  assert.equal(await clipboardOf(page), await json.locator("pre").textContent());
  assert.equal((await clipboardOf(page)).replace(/\s/g, ""), NUMBERS);
  await capture(page, "json");
});

test("a 500 KB document is shown whole, in a bounded number of elements", async () => {
  const json = cardOf(await open({ did: huge.id, tab: "document" }), "Document").locator("pre");
  assert.deepEqual(JSON.parse(await json.textContent()), huge);
  assert.equal(await json.locator("span").count(), 5000);
});

test("the curl command of a view runs as it is shown", async () => {
  const run = async (page) => {
    const command = await page.locator(".curl pre").textContent();
    return JSON.parse(execFileSync("sh", ["-c", command], { env: { PATH: process.env.PATH } }));
  };
  const page = await open({ query: "{'service.type': 'HiveVault', $nor: [{id: \"$(it's)\"}]}" });
  await heading(page, `${(await run(page)).result.count} documents match`);
  assert.equal((await run(await open({ tx: NEWEST.txid, id: NEWEST.operation.payload }))).txid, NEWEST.txid);
});

test("an error says what is wrong and what to do next", async () => {
  for (const [view, message] of [
    [{ query: "{$where: 1}" }, /\$where is not supported[\s\S]*Correct it/],
    [{ did: "did:web:example.com" }, /method is not `elastos`[\s\S]*Correct it/],
    [{ did: NAMES.plain.toLowerCase() }, /upper and lower case/],
    [{ did: NAMES.plain, version: "none" }, /No such version[\s\S]*See its history/],
    [{ block: "99999999" }, /Block not found[\s\S]*See the newest indexed block/],
  ]) {
    assert.match(await alertOf(await open(view)), message);
  }
  const page = await open({});
  await page.route("**/v1/**", (route) => route.abort());
  await searchFor(page, NEWEST.txid);
  assert.match(await alertOf(page), /No answer from the resolver/);
  await capture(page, "error");
  await page.unroute("**/v1/**");
  await follow(page.getByRole("button", { name: "Try again" }));
  await heading(page, NEWEST.txid);
});

test("published markup stays text, and only http(s) endpoints become links", async () => {
  const marked = await open({ did: MARKUP_DID });
  assert.match(await marked.locator("main").innerText(), /<script>/);
  await capture(marked, "markup");
  const odd = await open({ did: misshapen.id });
  for (const page of [marked, odd, await open({ tx: "made-0" }), await open({ vc: `${misshapen.id}#odd` })])
    assert.equal(await page.locator("main :is(script, img, b, iframe)").count(), 0);
  const links = await odd.locator("main a:not(.view)").evaluateAll((all) => all.map((link) => link.href));
  assert.deepEqual(links, ["https://example.com/ok"]);
});

test("every awkward document and transaction fits a phone, in the dark", async () => {
  const lines = parseLines(corpusText("awkward.jsonl"));
  const dids = new Set(lines.map((line) => payloadOf(line).id));
  const page = await open({});
  await page.emulateMedia({ colorScheme: "dark" });
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(18, 21, 28)");
  for (const text of [...dids, ...lines.map((line) => line.txid)]) {
    await searchFor(page, text);
    await assertFitsPhone(page);
    assert.equal(await page.getByRole("alert").count(), 0, text);
  }
});
