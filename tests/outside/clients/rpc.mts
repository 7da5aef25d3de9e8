// Lookups through the client of `open-rpc-generator generate -t client -l typescript`.

import assert from "node:assert/strict";
import Resolver from "./openrpc/client/typescript/build/index.js";

const { hostname, port } = new URL(process.argv[2]);
const resolver = new Resolver({ transport: { type: "http", host: hostname, port: Number(port) } });

const did = "did:elastos:democorp";
const newest = await resolver.resolvedid(did);
assert.deepEqual([newest.status, newest.transaction?.length], [0, 1]);
assert.equal((await resolver.resolvedid(did, true)).transaction?.length, 2);
assert.deepEqual(await resolver.did_resolveDID({ did }), newest);

assert.equal((await resolver.query("HiveVault")).document[0].id, did);
assert.equal((await resolver.query(undefined, undefined, { id: did })).count, 1);
