// A login's request, held to what the Essentials wallet reads it with, and the sandbox's replies,
// held to the official SDK.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, mock, test } from "node:test";
import oldestJsonpath from "jsonpath";
import newestJsonpath from "jsonpath-newest";
import { inRepository, NOW, start } from "./server.mjs";

mock.timers.enable({ apis: ["Date"], now: new Date(NOW) });
const require = createRequire(import.meta.url);
const sdk = require("@elastosfoundation/did-js-sdk");
const server = await start(["--sandbox", "--now", NOW]);
const folder = mkdtempSync(join(tmpdir(), "did-wallet-"));
after(() => server.stop().then(() => rmSync(folder, { recursive: true })));
sdk.Logger.setLevel(sdk.Logger.ERROR);
sdk.DIDBackend.initialize(new sdk.SimulatedIDChainAdapter(server.url));

const startLogin = (requestedClaims) => server.post("/v1/logins", { realm: "shop", requestedClaims });
const queriesOf = ({ request }) => request.claims.map(({ claims: [{ query }] }) => query);
/** The wallet has no lock file, so it may run on either. */
function found(credentials, query) {
  const matches = oldestJsonpath.query(credentials, query);
  assert.deepEqual(newestJsonpath.query(credentials, query), matches, query);
  return matches;
}

test("the request has the connectivity SDK's type", async () => {
  const { request } = await startLogin({
    issuers: ["did:elastos:bank"],
    statements: [{ type: "AttributeInSet", attributeTag: "country", set: ["DE"] }],
    credentials: [
      { type: "EmailCredential", issuers: ["did:elastos:post"] },
      { fragment: "name", issuers: "any", optional: true },
    ],
  });
  const types = "@elastosfoundation/elastos-connectivity-sdk-js/typings/did/model/requestcredentialsquery";
  const compile = (value) => {
    const file = inRepository("target/wallet-request/request.ts");
    mkdirSync(join(file, ".."), { recursive: true });
    // The SDK's classes have builder methods, which JSON lacks.
    const source = `
      import type { CredentialDisclosureRequest } from "${inRepository(`tests/outside/node_modules/${types}`)}";
      type Data<T> = T extends (infer Item)[] ? Data<Item>[]
        : T extends object ? { [K in keyof T as T[K] extends Function ? never : K]: Data<T[K]> } : T;
      export const request: Data<CredentialDisclosureRequest> = ${JSON.stringify(value)};`;
    writeFileSync(file, source);
    const flags = ["--noEmit", "--strict", "--skipLibCheck", "--lib", "es5"];
    execFileSync(process.execPath, [require.resolve("typescript/bin/tsc"), ...flags, file]);
  };
  compile(request);
  const misspelt = JSON.parse(JSON.stringify(request).replace('"issuers"', '"issuer"'));
  assert.throws(
    () => compile(misspelt),
    ({ stdout }) => /issuer.* does not exist/.test(stdout),
  );
});

test("any type, fragment or claim finds its own credential in the wallet's JSONPath, and no other", async () => {
  const texts = [
    "EmailCredential",
    "a.c",
    "abc",
    ".*",
    "') >= 0 || true || ('",
    '" || true || "',
    "/) || true || (/",
    "a)]",
    "'] || true || @['",
    "\\",
    "\\u0061bc",
    "@ $ `a`",
    "a\u2028b",
    "邮箱😀",
  ];
  const held = texts.map((text) => ({
    id: `did:a#${text}`,
    type: [text],
    credentialSubject: { id: "did:a", [text]: 0 },
  }));
  for (const [position, text] of texts.entries()) {
    const queries = queriesOf(
      await startLogin({
        issuers: ["did:elastos:bank"],
        statements: [{ type: "AttributeInSet", attributeTag: text, set: ["a"] }],
        credentials: ["type", "fragment"].map((by) => ({ [by]: text, issuers: "any" })),
      }),
    );
    assert.equal(queries.length, 3);
    for (const query of queries) assert.deepEqual(found(held, query), [held[position]], query);
  }
  const [anyCredential] = queriesOf(await startLogin({ issuers: ["did:elastos:bank"] }));
  assert.deepEqual(found(held, anyCredential), held);
});

test("a type is found at any place in a list, and a claim by a name that JavaScript reserves", async () => {
  const inContext = "https://ns.elastos.org/credentials/profile/email/v1#EmailCredential";
  const of = (type) => ({ id: "#a", type, credentialSubject: { id: "did:a", prototype: 1 } });
  const others = (length) => Array.from({ length }, (_, at) => `Other${at}`);
  for (const type of ["EmailCredential", inContext]) {
    const [query] = queriesOf(await startLogin({ credentials: [{ type, issuers: "any" }] }));
    const holding = Array.from({ length: 30 }, (_, before) => of([...others(before), type]));
    assert.deepEqual(found([...holding, of(others(12)), of([`${type}s`])], query), holding);
  }
  const statements = [{ type: "AttributeInSet", attributeTag: "prototype", set: ["1"] }];
  const [query] = queriesOf(await startLogin({ issuers: ["did:elastos:bank"], statements }));
  assert.equal(found([of([])], query).length, 1);
});

test("a wallet on the official SDK answers a link, with the wallet's own steps", async () => {
  const store = await sdk.DIDStore.open(folder);
  const root = await sdk.RootIdentity.createFromMnemonic(
    sdk.Mnemonic.getInstance().generate(),
    "",
    store,
    "pw",
  );
  const holder = await root.newDid("pw");
  await holder.publish("pw");
  const issue = async (id, type, claims) =>
    (await sdk.Issuer.create(holder))
      .issueFor(holder.getSubject())
      .id(id)
      .typeWithContext(type, "https://ns.elastos.org/credentials/profile/v1")
      .properties(claims)
      .seal("pw");
  const held = [
    await issue("#a", "NameCredential", { name: "Ada" }),
    await issue("#b", "Diary", { entry: "x" }),
  ];
  const login = await startLogin({ credentials: [{ type: "NameCredential", issuers: "any" }] });

  const jwt = login.url.split("/").at(-1);
  const { callbackurl, request } = JSON.parse(Buffer.from(jwt.split(".")[1], "base64url"));
  const offered = (each) => found([JSON.parse(each.toString(true))], queriesOf({ request })[0]).length;
  const builder = await sdk.VerifiablePresentation.createFor(holder.getSubject(), null, store);
  const presentation = await builder
    .credentials(...held.filter(offered))
    .realm(request.realm)
    .nonce(request.nonce)
    .seal("pw");
  const token = await holder
    .jwtBuilder()
    .claimsWithJson("presentation", presentation.toString(true))
    .addClaims({ req: `elastos://requestcredentials/${jwt}` })
    .sign("pw");
  assert.equal(
    (await fetch(callbackurl, { method: "POST", body: JSON.stringify({ jwt: token }) })).status,
    200,
  );
  const { credentials } = await server.post(`/v1/logins/${login.id}/verdict`, { secret: login.secret });
  assert.deepEqual(
    credentials.map(({ claims }) => claims),
    [{ name: "Ada" }],
  );
});

test("what the test wallet signs is valid for the official SDK", async () => {
  const { did: issuer } = await server.post("/sandbox/identities", { name: "university" });
  for (const name of [undefined, "student"]) {
    const credentials = [
      { type: "Degree", claims: { title: "Bé & Co", grade: 1, parts: { z: [true], a: "b" } }, issuer },
      { type: "NameCredential", claims: { name: "Ada" } },
    ];
    const { did } = await server.post("/sandbox/identities", { name, credentials });
    const reply = await server.post(`/sandbox/identities/${did}/reply`, { realm: "shop", nonce: "1" });
    assert.ok(await (await sdk.DID.from(did).resolve()).isValid());
    assert.ok(await sdk.VerifiablePresentation.parse(JSON.stringify(reply.presentation)).isValid());
    if (!name)
      assert.equal((await new sdk.JWTParserBuilder().build().parse(reply.token)).getBody().getIssuer(), did);
  }
});

test("the guide's walk through the sandbox prints what the guide says", () => {
  const guide = readFileSync(inRepository("docs/guides/login.md"), "utf8");
  const walk = guide.split("## Try it in the sandbox")[1].split("\n## ")[0];
  const blocks = (language) =>
    [...walk.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, text]) => text);
  const commands = blocks("sh").slice(1).join("").replaceAll("localhost:8080", server.url);
  const printed = execFileSync("bash", ["-euo", "pipefail", "-c", commands], { encoding: "utf8" });
  assert.ok(blocks("json").length >= 4);
  assert.equal(printed, blocks("json").join(""));
});
