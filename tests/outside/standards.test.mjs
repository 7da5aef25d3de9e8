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

/** Each schema that a generator reads, with its path. It reads nothing under `if`, `then` or `else`. */
function* schemasIn(value, path = "", isSchema = false) {
  if (typeof value !== "object" || value === null) return;
  if (isSchema) yield [path, value];
  for (const [name, inner] of Object.entries(value)) {
    if (isSchema && ["if", "then", "else", "examples"].includes(name)) continue;
    const holdsSchemas = !isSchema && /\/(schemas|properties)$/.test(path);
    const isSlot = ["schema", "items", "additionalProperties"].includes(name);
    yield* schemasIn(inner, `${path}/${name}`, holdsSchemas || isSlot);
  }
}

const isNullableReference = ({ oneOf }) => oneOf?.length === 2 && oneOf[0].$ref && oneOf[1].type === "null";
const typesOf = (schema) => [schema.type ?? []].flat().filter((type) => type !== "null");

/** What breaks a generated client. Where the tests need one of these, put it under `"if": {}, "then"`. */
const TRAPS = {
  "the bare type null": (it) => it.type === "null" || it.const === null,
  "a constant boolean": (it) => [it.const, ...(it.enum ?? [])].some((value) => typeof value === "boolean"),
  "a union": (it) => typesOf(it).length > 1 || it.anyOf || (it.oneOf && !isNullableReference(it)),
  "a default, which openapi-typescript makes required": (it) => "default" in it,
  "a number that Go would keep in 32 bits": (it) => typesOf(it).includes("number") && it.format !== "double",
  "an object without additionalProperties": (it) =>
    typesOf(it).includes("object") && !("additionalProperties" in it),
};

test("the OpenAPI description has no schema that breaks a generated client", async () => {
  const description = await (await fetch(`${server.url}/openapi.json`)).json();
  const found = [...schemasIn(description)].flatMap(([path, schema]) =>
    Object.entries(TRAPS).flatMap(([trap, isIn]) => (isIn(schema) ? [`${path}: ${trap}`] : [])),
  );
  assert.deepEqual(found, []);
});

test("each operation has one type for success, since a generated method returns only the first", async () => {
  const { paths, components } = await (await fetch(`${server.url}/openapi.json`)).json();
  for (const { operationId, responses } of Object.values(paths).flatMap(Object.values)) {
    const successes = new Set();
    for (const [status, response] of Object.entries(responses)) {
      const { content = {} } = components.responses[response.$ref?.split("/").pop()] ?? response;
      const [first] = Object.values(content);
      // A client asks for JSON, and reads the answer by the first media type's schema.
      assert.equal(first, content["application/json"] ?? first, `${operationId} ${status}`);
      if (status < 300) successes.add(first.schema.$ref ?? JSON.stringify(first.schema));
    }
    assert.equal(successes.size, 1, operationId);
  }
});

test("the OpenRPC description has no method that breaks the generated client", async () => {
  for (const { name, paramStructure, params } of (await server.rpc("rpc.discover", [])).result.methods) {
    assert.match(name, /^\w+$/);
    // The client looks for such a parameter by name in a list, and so refuses every call.
    assert.ok(paramStructure !== "by-name" || !params.some((param) => param.required), name);
  }
});
