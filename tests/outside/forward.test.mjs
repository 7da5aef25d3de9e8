// ethers sends an ID transaction through the resolver to a small stand-in for a node.

import assert from "node:assert/strict";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { after, test } from "node:test";
import { Contract, JsonRpcProvider, keccak256, Transaction, toBeHex, toQuantity, Wallet } from "ethers";
import { NOW, start } from "./server.mjs";

const sent = [];
const hashOf = (number) => toBeHex(number + 1, 32);
const block = (number) => ({
  number: toQuantity(number),
  hash: hashOf(number),
  parentHash: toBeHex(number, 32),
  timestamp: toQuantity(Date.parse(NOW) / 1000),
  transactions: number === 0 ? [] : [keccak256(sent[number - 1])],
  ...{ difficulty: "0x1", gasLimit: "0x7a1200", gasUsed: "0x0", extraData: "0x" },
});
const methods = {
  eth_chainId: () => "0x17",
  eth_syncing: () => false,
  eth_getBlockByNumber: (tag) => block(tag === "latest" ? sent.length : Number(tag)),
  eth_getBalance: () => "0xde0b6b3a7640000",
  eth_getTransactionCount: () => toQuantity(sent.length),
  eth_gasPrice: () => "0x3b9aca00",
  eth_estimateGas: () => "0x20505",
  eth_sendRawTransaction(raw) {
    if (Transaction.from(raw).nonce < sent.length) throw new Error("nonce too low");
    sent.push(raw);
    return keccak256(raw);
  },
  eth_getTransactionByHash: () => null,
  eth_getTransactionReceipt: (transactionHash) => ({
    ...{ transactionHash, transactionIndex: "0x0", blockHash: hashOf(1), blockNumber: "0x1" },
    ...{
      gasUsed: "0x20505",
      cumulativeGasUsed: "0x20505",
      logs: [],
      status: "0x1",
      effectiveGasPrice: "0x1",
    },
  }),
};

function answer({ id, method, params }) {
  if (!(method in methods)) return { id, error: { code: -32601, message: "the method does not exist" } };
  try {
    return { id, result: methods[method](...params) };
  } catch (error) {
    return { id, error: { code: -32000, message: error.message } };
  }
}

const node = createServer(async (request, response) => {
  const body = await json(request);
  response.end(JSON.stringify(Array.isArray(body) ? body.map(answer) : answer(body)));
});
await new Promise((resolve) => node.listen(0, "127.0.0.1", resolve));
const server = await start(["--node", `http://127.0.0.1:${node.address().port}`, "--forward", "--now", NOW]);
const provider = new JsonRpcProvider(`${server.url}/eid`, undefined, { pollingInterval: 100 });
after(async () => {
  provider.destroy();
  await server.stop();
  node.close();
});

test("a wallet estimates, sends and follows a transaction, and hears the node's refusals", async () => {
  const wallet = Wallet.createRandom(provider);
  const registry = new Contract(toBeHex(0x16, 20), ["function publishDidTransaction(string)"], wallet);
  assert.equal(await provider.getBalance(wallet), 10n ** 18n);
  const receipt = await (await registry.publishDidTransaction("{}")).wait();
  assert.deepEqual([receipt.status, sent.length, Transaction.from(sent[0]).chainId], [1, 1, 23n]);
  await assert.rejects(registry.publishDidTransaction("{ }", { nonce: 0 }), { code: "NONCE_EXPIRED" });
  await assert.rejects(provider.send("eth_accounts", []), /not found/i);
});
