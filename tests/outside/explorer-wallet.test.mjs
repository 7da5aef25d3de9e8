// The test wallet's page in Chromium.

import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { capture, cardOf, factOf, follow, goBack, heading, link, openOn, searchFor } from "./browser.mjs";
import { NOW, serve, start } from "./server.mjs";

const sandbox = await start(["--sandbox", "--now", NOW]);
after(() => sandbox.stop());
beforeEach(() => sandbox.post("/reset"));

const button = (within, name) => within.getByRole("button", { name });
const startLogin = (more) => sandbox.post("/v1/logins", { realm: "shop", ...more });
const verdictOf = ({ id, secret }) => sandbox.post(`/v1/logins/${id}/verdict`, { secret });
const everyone = async () => (await (await fetch(`${sandbox.url}/sandbox/identities`)).json()).identities;

test("a double click makes one person and one approval", async () => {
  await sandbox.post("/sandbox/identities", {});
  const login = await startLogin();
  const page = await openOn(sandbox, {});
  await follow(link(page, "Test wallet"));
  const replies = [];
  page.on("request", (request) => request.url().endsWith("/reply") && replies.push(request));
  await page.getByLabel("The login's link").fill(login.url);
  const name = "Ada <img src=x onerror=alert(1)>";
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Email").fill("ada@example.test");
  await button(page, "Make").dblclick();
  await button(page, `Approve as ${name}`).dblclick({ delay: 150 });
  await heading(page, "Approved");
  await button(page, `Approve as ${name}`).click();
  await capture(page, "wallet");
  const people = await everyone();
  assert.deepEqual([people.length, replies.length], [2, 1]);
  assert.equal((await verdictOf(login)).account, people[0].did);
});

test("it shows the issuer that is asked for, and issues, revokes, chooses and declines", async () => {
  const credentials = [{ type: "Badge", issuers: ["did:elastos:club"] }];
  const login = await startLogin({ requestedClaims: { credentials } });
  const page = await openOn(sandbox, { wallet: login.url });
  assert.equal(await factOf(page, "Asks for").textContent(), "Badge from did:elastos:club");
  await page.getByLabel("DID to register").fill("club");
  for (const name of ["Club", "Ada"]) {
    await page.getByLabel("Name").fill(name);
    await button(page, "Make").click();
    await button(page, `Approve as ${name}`).waitFor();
  }
  const row = page.getByRole("listitem").filter({ hasText: "Approve as Ada" });
  for (const level of ["old", "new"]) {
    await row.getByText("Issue a credential").click();
    await row.getByLabel("Type").fill("Badge");
    await row.getByLabel("Claims").fill(JSON.stringify({ level }));
    await row.getByLabel("Issuer").fill("did:elastos:club");
    await button(row, "Issue").click();
    await row.getByText(`level: ${level}`).waitFor();
  }
  const old = row.locator("p", { hasText: "level: old" });
  await button(old, "Revoke").click();
  await old.getByText("revoked").waitFor();

  await button(row, "Decline").click();
  await heading(page, "Declined");
  assert.equal((await verdictOf(login)).lastRefusal.details[0].code, "LOGIN_DECLINED");
  await row.getByLabel("Choose which to send").check();
  await old.getByLabel("Send").check();
  await button(row, "Approve").click();
  assert.match(await cardOf(page, "The reply was refused").textContent(), /CREDENTIAL_REVOKED/);
  await row.getByText("Issue a credential").click();
  await capture(page, "wallet-choosing");
  await row.getByLabel("Choose which to send").uncheck();
  await button(row, "Approve").click();
  await heading(page, "Approved");
  assert.deepEqual((await verdictOf(login)).requirements[0].claims, { level: "new" });
});

test("it says that a link has expired, and then sends nothing", async () => {
  await sandbox.post("/sandbox/identities", {});
  const { url } = await startLogin({ redirectUrl: "http://127.0.0.1:1/#" });
  const page = await openOn(sandbox, { wallet: url });
  assert.equal(await page.getByText("expired").count(), 0);
  await sandbox.post("/sandbox/clock", { advance: 300 });
  await page.getByText("This link has expired").waitFor();
  await button(page, "Approve").click();
  await heading(page, "The link has expired");
});

test("every person can be reached", async () => {
  for (let number = 0; number < 55; number++) {
    const credentials = [{ type: "NameCredential", claims: { name: `Person ${number}.` } }];
    await sandbox.post("/sandbox/identities", { credentials });
  }
  const page = await openOn(sandbox, { wallet: "" });
  for (const last of [15, 0]) {
    await button(page, "Show more").click();
    await button(page, `Approve as Person ${last}.`).waitFor();
  }
  assert.equal(await button(page, "Approve").count(), 55);
  const last = page.locator(".rows a").last();
  await last.scrollIntoViewIfNeeded();
  const place = await last.boundingBox();
  await follow(last);
  await goBack(page);
  assert.deepEqual(await last.boundingBox(), place);
  await page.getByLabel("Find a person").fill("person 3.");
  await button(page, "Approve as Person 4.").waitFor({ state: "detached" });
  assert.deepEqual(await button(page, "Approve").allTextContents(), ["Approve as Person 3."]);
});

test("the search box takes a link of either host, and only a sandbox has the wallet", async (context) => {
  const { url } = await startLogin({ appName: "<b>Shop</b>" });
  for (const host of ["did.elastos.net", "did.web3essentials.io"]) {
    const wallet = await openOn(sandbox, {});
    await searchFor(wallet, url.replace("did.elastos.net", host));
    assert.equal(await factOf(wallet, "App").textContent(), "<b>Shop</b>");
  }
  const plain = await serve('{"endOfExport":0,"complete":true}');
  context.after(() => plain.stop());
  const page = await openOn(plain, { wallet: "" });
  await heading(page, "Only a sandbox has a test wallet");
  assert.equal(await link(page, "Test wallet").count(), 0);
});

test("the verify page takes what a wallet posts, and an empty field overwrites nothing", async () => {
  const { did } = await sandbox.post("/sandbox/identities", {});
  const verificationRequest = { realm: "shop", nonce: "1" };
  const { token } = await sandbox.post(`/sandbox/identities/${did}/reply`, verificationRequest);
  for (const [pasted, fields] of [
    [{ jwt: token }, { Realm: "shop", Nonce: "1" }],
    [{ token, verificationRequest: { realm: "other", nonce: "1" } }, { Realm: "shop" }],
    [{ token, verificationRequest: { realm: "shop", nonce: "2" } }, { Nonce: "1" }],
  ]) {
    const page = await openOn(sandbox, { verify: "" });
    await page.getByLabel("Token, presentation").fill(JSON.stringify(pasted));
    for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
    await button(page, "Verify").click();
    await page.getByRole("heading", { name: "Verified", exact: true }).waitFor();
  }
});
