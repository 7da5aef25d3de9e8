// What we serve, in the hands of libraries that know nothing of Elastos.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import Ajv from "ajv";
import { LEDGER, NAMES, serve } from "./server.mjs";

const require = createRequire(import.meta.url);
const server = await serve(LEDGER);
after(() => server.stop());

test("WebCrypto verifies a signature against a key that we served", async () => {
  for (const did of [NAMES.plain, NAMES.busy, NAMES.customized]) {
    const { header, payload, proof } = (await server.rpc("resolvedid", { did })).result.transaction[0]
      .operation;
    const url = `${server.url}/1.0/identifiers/${encodeURIComponent(proof.verificationMethod)}`;
    const { publicKeyJwk } = await (await fetch(url, { headers: { accept: "application/did" } })).json();
    const key = await crypto.subtle.importKey(
      "jwk",
      publicKeyJwk,
      { name: "ECDSA", namedCurve: "P-256" },
      false,
      ["verify"],
    );
    const signed = header.specification + header.operation + (header.previousTxid ?? "") + payload;
    const verifies = (text) =>
      crypto.subtle.verify(
        { name: "ECDSA", hash: "SHA-256" },
        key,
        Buffer.from(proof.signature, "base64url"),
        Buffer.from(text),
      );
    assert.deepEqual([await verifies(signed), await verifies(`${signed}.`)], [true, false], did);
  }
});

test("rpc.discover is valid against the OpenRPC meta-schema", async () => {
  const { $schema: _, ...openRpc } = require("@open-rpc/meta-schema").openrpcDocument;
  const { $schema: __, ...jsonSchema } = require("@json-schema-tools/meta-schema").jsonSchema;
  const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(
    jsonSchema,
    "https://meta.json-schema.tools",
  );
  const validate = ajv.compile(openRpc);
  const { result } = await server.rpc("rpc.discover", []);
  assert.ok(validate(result), ajv.errorsText(validate.errors));
  assert.ok(!validate({ ...result, methods: [{ name: "no params" }] }));
});
