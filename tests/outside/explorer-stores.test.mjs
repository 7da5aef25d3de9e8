// The explorer on each kind of store: a sandbox, an empty one, one that syncs, and a large one.

import assert from "node:assert/strict";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { capture, cardOf, follow, heading, openOn, searchFor } from "./browser.mjs";
import { LEDGER, lineFor, NAMES, NOW, parseLines, serve, start } from "./server.mjs";

const [FIRST] = parseLines(LEDGER);
const tilesOf = (page) => page.locator(".tile .value").allInnerTexts();

async function startFor(context, flags) {
  const server = await start([...flags, "--now", NOW]);
  context.after(server.stop);
  return server;
}

/** A stand-in for a node with one identity, which serves its head and the blocks below `servedBelow`. */
async function startNode(context, { head, servedBelow, age, genesis }) {
  const hashOf = (number) => (number === 0 && genesis) || `0x${(number + 1).toString(16).padStart(64, "0")}`;
  const block = (number) => ({
    number: `0x${number.toString(16)}`,
    hash: hashOf(number),
    parentHash: hashOf(number - 1),
    timestamp: `0x${(Date.parse(NOW) / 1000 - age).toString(16)}`,
    transactions: [],
  });
  const methods = {
    eth_chainId: () => "0x16",
    eth_syncing: () => false,
    eth_getBlockByNumber: (tag) =>
      tag === "latest" ? block(head) : tag < servedBelow ? block(Number(tag)) : null,
    did_resolveDID: ({ did }) => ({ did, status: 0, transaction: [FIRST] }),
    did_resolveCredential: ({ id }) => ({ id, status: 3 }),
    did_listCredentials: ({ did }) => ({ did, credentials: [] }),
  };
  const answer = ({ id, method, params }) => ({ id, result: methods[method](...params) });
  const node = createServer(async (request, response) => {
    const body = await json(request);
    response.end(JSON.stringify(Array.isArray(body) ? body.map(answer) : answer(body)));
  });
  await new Promise((resolve) => node.listen(0, "127.0.0.1", resolve));
  const server = await startFor(context, ["--node", `http://127.0.0.1:${node.address().port}`]);
  context.after(() => node.close());
  return server;
}

async function waitForHealth(server, isReached) {
  for (let tries = 0; !isReached(await (await fetch(`${server.url}/health`)).json()); tries++) {
    assert.ok(tries < 300, "the index did not get there");
    await setTimeout(100);
  }
}

test("a sandbox shows what is published at once", async (context) => {
  const server = await startFor(context, ["--sandbox"]);
  const empty = await openOn(server, {});
  assert.deepEqual(await tilesOf(empty), ["Sandbox", "None", "Current"]);
  assert.match(await cardOf(empty, "Recent activity").innerText(), /POST \/idtx/);
  await capture(empty, "sandbox");
  const { txid } = await server.post("/idtx", FIRST.operation);
  const page = await openOn(server, {});
  assert.deepEqual(await page.locator("td.subject").allInnerTexts(), [NAMES.issuer]);
  await searchFor(page, `0x${txid}`);
  await heading(page, txid);
});

test("an empty store says how to fill it, and calls nothing unknown", async (context) => {
  const page = await openOn(await startFor(context, []), {});
  assert.deepEqual(await tilesOf(page), ["None yet", "None", "Empty"]);
  assert.match(await cardOf(page, "Recent activity").innerText(), /serve --demo/);
  await capture(page, "empty");
  for (const text of [NAMES.plain, `${NAMES.plain}#a`, "democorp", "7", FIRST.txid, FIRST.blockHash, "{}"]) {
    await searchFor(page, text);
    assert.match(await page.getByRole("alert").innerText(), /^The index cannot answer yet/, text);
  }
});

test("a first sync shows its progress, and DIDs come from the node", async (context) => {
  const server = await startNode(context, { head: 9000, servedBelow: 4000, age: 5 });
  await waitForHealth(server, (health) => health.indexedBlock > 0);
  const page = await openOn(server, {});
  const [network, , freshness] = await tilesOf(page);
  assert.deepEqual([network, freshness], ["Private chain", "Syncing"]);
  assert.equal(await page.getByRole("progressbar").getAttribute("max"), "9000");
  await capture(page, "syncing");
  await searchFor(page, NAMES.issuer);
  await heading(page, "Keys");
  assert.match(await page.locator("#source").innerText(), /a node gave this answer/);
  await follow(page.getByTitle(FIRST.txid));
  assert.match(await page.getByRole("alert").innerText(), /cannot answer yet[\s\S]*See the history/);
});

test("mainnet is known by its genesis, and a sync that is stuck says why", async (context) => {
  const genesis = "0x7d0702054ad68913eff9137dfa0b0b6ff701d55062359deacad14859561f5567";
  const server = await startNode(context, { head: 20, servedBelow: 21, age: 5, genesis });
  await waitForHealth(server, (health) => health.stuck);
  const page = await openOn(server, {});
  assert.equal((await tilesOf(page))[0], "EID mainnet");
  assert.match(await cardOf(page, "This resolver needs attention").innerText(), /stuck: block 1 from node 1/);
  await capture(page, "stuck");
});

test("a stale index says so on every page", async (context) => {
  const server = await startNode(context, { head: 20, servedBelow: 21, age: 300 });
  await waitForHealth(server, (health) => health.status === "stale");
  const page = await openOn(server, {});
  assert.deepEqual(await tilesOf(page), ["Private chain", "20", "Stale"]);
  await capture(page, "stale");
  await follow(page.getByRole("link", { name: "20" }));
  await heading(page, "Block 20");
  assert.match(await page.locator("#source").innerText(), /out of date.*5 minutes ago/);
});

test("an index that is too old to answer says what to do", async (context) => {
  const server = await startNode(context, { head: 20, servedBelow: 21, age: 7200 });
  await waitForHealth(server, (health) => health.status === "stale");
  const page = await openOn(server, {});
  assert.deepEqual(await tilesOf(page), ["Private chain", "20", "Stale"]);
  assert.match(await page.locator("main").innerText(), /--max-age none/);
});

test("a txid that the store lacks is not found", async (context) => {
  const server = await serve(lineFor({ id: "did:elastos:name" }, 0));
  context.after(server.stop);
  await heading(await openOn(server, { tx: "absent" }), "Transaction not found");
});
