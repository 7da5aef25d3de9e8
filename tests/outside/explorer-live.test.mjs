// The explorer on a chain that changes: the first page, revocations and the demo's sample.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  batchesOf,
  capture,
  cardOf,
  clipboardOf,
  factOf,
  follow,
  heading,
  link,
  openOn,
  searchFor,
  statusOf,
} from "./browser.mjs";
import { LEDGER, lineFor, NAMES, NOW, parseLines, serve, start } from "./server.mjs";

const server = await start(["--sandbox", "--demo", "--now", NOW]);
after(server.stop);

const makeIdentity = async (name) => (await server.post("/sandbox/identities", { name })).did;
const revoke = async (by, id) => (await server.post(`/sandbox/identities/${by}/revoke`, { id })).txid;
const totalsOf = async (page) => (await page.locator(".totals dd").allInnerTexts()).map(Number);

/** Skips the wait before each poll until `isDone`, since one that is still under way starts no other. */
async function pollUntil(page, isDone) {
  for (let tries = 0; !(await isDone()); tries++) {
    assert.ok(tries < 200, "the page did not get there");
    await page.clock.runFor(5000);
    await page.waitForTimeout(25);
  }
}

function pollsOf(page) {
  const polls = [];
  page.on("request", (request) => request.url().endsWith("/health") && polls.push(request));
  return polls;
}

async function openHome() {
  const page = await openOn(server, {});
  await link(page.locator(".totals")).first().waitFor();
  return page;
}

test("the first page follows the chain, and leaves the focus, the selection and typed text alone", async () => {
  const page = await openHome();
  const [identities, names] = await totalsOf(page);
  assert.deepEqual([identities, names], [(await server.rpc("query", { query: {} })).result.count, 3]);
  const [polls, batches] = [pollsOf(page), batchesOf(page)];
  await pollUntil(page, () => polls.length >= 2);
  assert.equal(batches.length, 0);

  await page.getByRole("textbox").fill("half a wor");
  const txid = await page.locator("td.txid a").first().getAttribute("title");
  await page.getByRole("button", { name: "Copy txid" }).first().focus();
  const selected = await page
    .locator("td.subject")
    .last()
    .evaluate((cell) => {
      getSelection().selectAllChildren(cell);
      return String(getSelection());
    });
  const did = await makeIdentity("newcomer");
  await pollUntil(page, async () => (await totalsOf(page))[1] === names + 1);
  assert.equal(await page.locator("td.subject").first().innerText(), did);
  assert.deepEqual(
    batches.map((batch) => batch.map(({ params }) => params.limit)),
    [[1, 1, 1, 1]],
  );
  assert.equal(await page.evaluate(() => String(getSelection())), selected);
  assert.equal(await page.getByRole("textbox").inputValue(), "half a wor");
  assert.deepEqual(await page.locator("[role=status], [role=alert], [aria-live]").allTextContents(), [
    "",
    "",
  ]);
  await page.keyboard.press("Enter");
  assert.equal(await clipboardOf(page), txid);
});

test("a hidden tab and another view do not poll", async () => {
  const page = await openHome();
  const polls = pollsOf(page);
  const setHidden = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await setHidden(true);
  await page.clock.runFor(20_000);
  assert.equal(polls.length, 0);
  await Promise.all([page.waitForResponse("**/v1/transactions"), setHidden(false)]);
  await follow(link(page, "Verify a login"));
  const before = polls.length;
  await page.clock.runFor(20_000);
  assert.equal(polls.length, before);
});

test("the first page goes from empty to filled, and outlasts failed polls", async () => {
  const page = await openOn(server, { verify: "" });
  const error = { code: 503, message: "the store is empty", trace_id: "1" };
  await page.route("**/health", (route) => route.fulfill({ json: { status: "empty" } }));
  await page.route("**/v1/transactions", (route) => route.fulfill({ status: 503, json: { error } }));
  await follow(link(page, "DID explorer"));
  await page.route("**/health", (route) => route.abort());
  await pollUntil(page, () => page.getByText("is not answering").isVisible());
  assert.match(await cardOf(page, "Recent activity").innerText(), /The store is empty/);
  assert.equal(await page.getByRole("alert").count(), 0);
  await page.unrouteAll();
  await pollUntil(page, async () => (await totalsOf(page))[0] > 0);
  assert.equal(await page.locator("tbody tr").count(), 10);
  assert.doesNotMatch(await page.locator("main").innerText(), /is not answering|is empty/);
});

test("each link from an issuer's revocation says revoked, also if a name's controller signed it", async () => {
  const id = `${NAMES.plain}#membership`;
  const txid = await revoke(await makeIdentity("guild"), id);
  const page = await openOn(server, {});
  const assertRevokedBy = async (from) => {
    await follow(link(from, id));
    assert.equal(await statusOf(page), "revoked");
    assert.match(await page.locator(".notice").innerText(), /holds only if .* did issue it/);
  };
  await assertRevokedBy(page);
  await capture(page, "credential-revoked-by-issuer");
  await follow(link(page, "Transactions"));
  await assertRevokedBy(page);
  await searchFor(page, txid);
  await assertRevokedBy(factOf(page, "Credential"));
  await searchFor(page, txid);
  await follow(link(factOf(page, "Block")));
  await assertRevokedBy(page);
});

test("a stranger's revocation of an embedded or declared credential does not count", async (context) => {
  const id = `${NAMES["split-claims"]}#mail`;
  assert.ok(await revoke(await makeIdentity(), id));
  const page = await openOn(server, {});
  await follow(link(page, id));
  assert.equal(await statusOf(page), "valid");

  // The sandbox refuses this, so a ledger declares that another DID issued what the demo's issuer revoked.
  const badge = parseLines(LEDGER).at(-1).operation.payload;
  const declaration = JSON.parse(lineFor({ id: badge, issuer: NAMES.busy }, 0));
  declaration.operation.header = { specification: "elastos/credential/1.0", operation: "declare" };
  const imported = await serve(`${LEDGER}${JSON.stringify(declaration)}\n`);
  context.after(imported.stop);
  const declared = await openOn(imported, {});
  await follow(link(declared, badge));
  assert.equal(await statusOf(declared), "not valid");
  assert.match(await declared.locator(".notice").innerText(), /none by this credential's owner or issuer/);
});

test("the demo offers a sample login, which verifies", async () => {
  const page = await openOn(server, { verify: "" });
  await page.getByLabel("Nonce").fill("left over");
  await page.getByRole("button", { name: "Try a sample login" }).click();
  await heading(page, /^Verified/);
  await capture(page, "verify-sample");
});
