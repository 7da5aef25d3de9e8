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
  pollUntil,
  searchFor,
  statusOf,
} from "./browser.mjs";
import { LEDGER, lineFor, NAMES, NOW, parseLines, serve, start } from "./server.mjs";

const server = await start(["--sandbox", "--demo", "--now", NOW]);
after(server.stop);

const makeIdentity = async (name) => (await server.post("/sandbox/identities", { name })).did;
const revoke = async (by, id) => (await server.post(`/sandbox/identities/${by}/revoke`, { id })).txid;
const totalsOf = async (page) => (await page.locator(".totals dd").allInnerTexts()).map(Number);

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
  await page.getByText(/is not answering|is empty/).waitFor({ state: "detached" });
});

test("the totals follow a write that leaves the newest transactions as they were", async () => {
  const page = await openHome();
  const [identities] = await totalsOf(page);
  const json = await (await fetch(`${server.url}/v1/transactions`)).json();
  await page.route("**/v1/transactions", (route) => route.fulfill({ json }));
  await makeIdentity();
  await pollUntil(page, async () => (await totalsOf(page))[0] === identities + 1);
});

test("an open first page gives the true cause of each trouble, and recovers", async () => {
  const page = await openHome();
  const text = () => page.locator("main").innerText();
  const failure = (message) => ({ status: 503, json: { error: { code: 503, message, trace_id: "1" } } });
  const stuck = { since: NOW, cause: "the connection failed" };
  const disagreements = [{ node: 2, block: 7, outvoted: false }];
  const [unfinished, tooOld] = [failure("not finished"), failure("the index is older than the limit")];
  for (const [health, activity, expected] of [
    [{ json: { status: "syncing" } }, unfinished, /Waiting\s+For a node/],
    [{ json: { status: "syncing", stuck } }, unfinished, /Stuck.*needs attention.*connection failed/s],
    [{ json: { status: "syncing", migrating: true } }, unfinished, /Migrating/],
    [{ json: { status: "stale", age: 700 } }, tooOld, /Stale.*12 minutes ago.*older than the limit/s],
    [{ json: { status: "stale", age: 3, disagreements } }, tooOld, /dispute its chain.*Node 2/s],
    [failure("The store does not answer."), unfinished, /The store does not answer.*Unknown/s],
  ]) {
    await page.route("**/health", (route) => route.fulfill(health));
    await page.route("**/v1/transactions", (route) => route.fulfill(activity));
    await pollUntil(page, async () => expected.test(await text()) && !/is not answering/.test(await text()));
    assert.doesNotMatch(await text(), /under way|Current/);
    assert.deepEqual(await totalsOf(page), []);
  }
  await page.unrouteAll();
  await pollUntil(page, async () => /Current/.test(await text()) && (await totalsOf(page))[0] > 0);

  let hung;
  await page.route("**/health", (route) => {
    hung = route;
  });
  await pollUntil(page, () => hung);
  await page.clock.runFor(10_000);
  assert.match(await text(), /is not answering.*no answer within 10 seconds.*Unknown/s);
  await capture(page, "hung");
  await hung.continue();
  await page.getByText("Current").waitFor();
});

test("paging shows each match once while others are deactivated and added", async () => {
  const dids = [];
  for (let number = 11; number < 23; number++) dids.push(await makeIdentity(`paged${number}`));
  for (const write of [
    () => server.post(`/sandbox/identities/${dids[0]}/deactivate`),
    () => makeIdentity("paged10"),
  ]) {
    const page = await openOn(server, { query: "{id: /:paged/}" });
    const shown = () => link(page.locator(".rows"), "paged").allInnerTexts();
    const first = await shown();
    await write();
    await follow(link(page, "Next page"));
    assert.deepEqual([...first, ...(await shown())], dids.slice(dids.indexOf(first[0])));
    await heading(page, /^11 to/);
  }
  await heading(await openOn(server, { query: "{id: /:paged/}" }), "12 documents match");
  assert.equal((await server.rpc("resolvedid", { did: dids[0] })).result.status, 2);
});

test("tabs keep their words whole on a small phone", async () => {
  const page = await openOn(server, { did: NAMES.plain });
  await page.setViewportSize({ width: 280, height: 600 });
  const heights = await page.locator("nav a").evaluateAll((all) => all.map((link) => link.offsetHeight));
  assert.ok(Math.max(...heights) < 50, String(heights));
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
