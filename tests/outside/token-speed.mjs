// Prints the milliseconds that the official SDK takes to verify a token, with its cache warm.
// Arguments: a resolver's URL, and the token.

import { createRequire } from "node:module";

const sdk = createRequire(import.meta.url)("@elastosfoundation/did-js-sdk");
const [url, token] = process.argv.slice(2);
sdk.Logger.setLevel(sdk.Logger.ERROR);
sdk.DIDBackend.initialize(new sdk.DefaultDIDAdapter(`${url}eid`));
const parser = new sdk.JWTParserBuilder().build();
const times = [];
for (let round = 0; round < 301; round++) {
  const began = performance.now();
  await parser.parse(token);
  times.push(performance.now() - began);
}
// The first hundred warm the compiler and the cache.
process.stdout.write(`${times.slice(100).sort((a, b) => a - b)[100]}`);
