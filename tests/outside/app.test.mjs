// An app's whole life on the official SDKs, against the sandbox. The tokens that they make are
// verified here, and by did-jwt through the W3C route.

import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, mock, test } from "node:test";
import { promisify } from "node:util";
import { verifyJWT } from "did-jwt";
import { corpusText, inRepository, NOW, parseLines, serve, start } from "./server.mjs";

mock.timers.enable({ apis: ["Date"], now: new Date(NOW) });
const sdk = createRequire(import.meta.url)("@elastosfoundation/did-js-sdk");
const server = await start(["--sandbox", "--now", NOW]);
const folder = mkdtempSync(join(tmpdir(), "did-store-"));
after(() => server.stop().then(() => rmSync(folder, { recursive: true })));
sdk.Logger.setLevel(sdk.Logger.ERROR);
sdk.DIDBackend.initialize(new sdk.SimulatedIDChainAdapter(server.url));

const PASSWORD = "password";
const store = await sdk.DIDStore.open(join(folder, "js"));
const root = await sdk.RootIdentity.createFromMnemonic(
  sdk.Mnemonic.getInstance().generate(),
  "",
  store,
  PASSWORD,
);
const status = async (document) =>
  (await server.rpc("resolvedid", { did: `${document.getSubject()}` })).result.status;
const codes = (answer) => answer.error.details.map((detail) => detail.code);

async function published() {
  const document = await root.newDid(PASSWORD);
  await document.publish(PASSWORD);
  return document;
}

function verifyOutside(token, url, options) {
  const accept = 'application/ld+json;profile="https://w3id.org/did-resolution"';
  const resolve = async (did) => {
    const path = `/1.0/identifiers/${encodeURIComponent(did.split(/[?#]/)[0])}`;
    return (await fetch(url + path, { headers: { accept } })).json();
  };
  return verifyJWT(token, { resolver: { resolve }, ...options });
}

test("a DID is created, updated, logged in with and deactivated", async () => {
  let document = await published();
  const builder = sdk.DIDDocument.Builder.newFromDocument(document).edit();
  document = await builder.addService("#vault", "Vault", "https://example.com/").seal(PASSWORD);
  await store.storeDid(document);
  await document.publish(PASSWORD);
  assert.equal((await server.rpc("query", { service: "Vault" })).result.count, 1);

  for (const key of [null, "#primary"]) {
    const token = await document.jwtBuilder().setAudience("shop").setExpiration(2e9).sign(PASSWORD, key);
    assert.equal(
      (await server.post("/v1/tokens/verify", { token, audience: "shop" })).holder,
      `${document.getSubject()}`,
    );
    assert.ok((await verifyOutside(token, server.url, { audience: "shop" })).verified);
  }
  assert.deepEqual(
    codes(
      await server.post("/v1/tokens/verify", { token: document.jwtBuilder().setExpiration(2e9).compact() }),
    ),
    ["TOKEN_ALGORITHM_NOT_ALLOWED"],
  );

  const token = await document.jwtBuilder().sign(PASSWORD);
  assert.deepEqual(codes(await server.post("/v1/tokens/verify", { token })), ["TOKEN_HAS_NO_EXPIRY"]);
  await document.deactivate(null, PASSWORD);
  assert.equal(await status(document), 2);
  assert.deepEqual(codes(await server.post("/v1/tokens/verify", { token, allowNoExpiry: true })), [
    "HOLDER_DEACTIVATED",
  ]);
  await assert.rejects(verifyOutside(token, server.url));
});

test("a credential is declared, presented in a token and revoked", async () => {
  const [holder, issuer] = [await published(), await published()];
  const builder = (await sdk.Issuer.create(issuer)).issueFor(holder.getSubject());
  const credential = await builder
    .id("#id")
    .type("Identity")
    .properties({ nationality: "CHN", 10: "a", 2: { 10: "b", 9: "c" } })
    .seal(PASSWORD);
  await store.storeCredential(credential);
  await credential.declare(null, PASSWORD);
  assert.ok(await credential.wasDeclared());

  const presenting = await sdk.VerifiablePresentation.createFor(holder.getSubject(), null, store);
  const presentation = await presenting.credentials(credential).realm("shop").nonce("1").seal(PASSWORD);
  const login = {
    token: await holder
      .jwtBuilder()
      .claimsWithJson("presentation", presentation.toString(true))
      .sign(PASSWORD),
    verificationRequest: { realm: "shop", nonce: "1" },
  };
  assert.equal((await server.post("/v1/tokens/verify", login)).credentials.length, 1);
  await credential.revoke(null, issuer, PASSWORD);
  assert.deepEqual(codes(await server.post("/v1/tokens/verify", login)), ["CREDENTIAL_REVOKED"]);
  assert.deepEqual(
    codes(await server.post("/v1/credentials/verify", { credential: credential.toString() })),
    ["CREDENTIAL_REVOKED"],
  );
});

test("a name with several controllers is created and transferred", async () => {
  const [first, second, buyer] = [await published(), await published(), await published()];
  const name = sdk.DID.from("did:elastos:javascriptclub");
  let club = await first.newCustomizedDidWithController(name, [second.getSubject()], 2, PASSWORD);
  club = await second.signWithDocument(club, PASSWORD);
  await store.storeDid(club);
  club.setEffectiveController(first.getSubject());
  await club.publish(PASSWORD);
  // The SDK finds a controller's private key only through the controller's own builder.
  const tokenOf = (controller) =>
    controller.jwtBuilder().setIssuer(`${name}`).setExpiration(2e9).sign(PASSWORD);
  const token = await tokenOf(first);
  assert.equal((await server.post("/v1/tokens/verify", { token })).holder, `${name}`);
  assert.ok((await verifyOutside(token, server.url)).verified);

  let ticket = await first.createTransferTicket(buyer.getSubject(), PASSWORD, name);
  ticket = await second.signWithTicket(ticket, PASSWORD);
  const sold = await buyer.newCustomized(name, PASSWORD, true);
  await sold.publishWithTicket(ticket, buyer.getDefaultPublicKeyId(), PASSWORD);
  assert.deepEqual(codes(await server.post("/v1/tokens/verify", { token })), ["TOKEN_SIGNATURE_INVALID"]);
  assert.equal((await server.post("/v1/tokens/verify", { token: await tokenOf(buyer) })).status, 200);
});

test("a history too long for one response still resolves", async () => {
  const first = await published();
  const builder = sdk.DIDDocument.Builder.newFromDocument(first).edit();
  const document = await builder
    .addService("#big", "Big", "https://example.com/", { picture: "a".repeat(450_000) })
    .seal(PASSWORD);
  const payload = Buffer.from(document.toString(true)).toString("base64url");
  let previousTxid = (await first.getSubject().resolve(true)).getMetadata().getTransactionId();
  // By hand, since the SDK asks for the whole history before it publishes.
  for (let version = 0; version < 8; version++) {
    const header = { specification: "elastos/did/1.0", operation: "update", previousTxid };
    const signature = await first.signWithStorePass(
      PASSWORD,
      Buffer.from(Object.values(header).join("") + payload),
    );
    const proof = {
      type: "ECDSAsecp256r1",
      verificationMethod: `${first.getDefaultPublicKeyId()}`,
      signature,
    };
    previousTxid = (await server.post("/idtx", { header, payload, proof })).txid;
  }
  assert.ok((await document.getSubject().resolve(true)).getService("#big"));
  const { error } = await server.rpc("did_resolveDID", [{ did: `${document.getSubject()}`, all: true }]);
  assert.match(error.message, /^Limit exceeded: .* read it in pages/);
});

test("with its defaults, did-jwt refuses an unknown DID, a recovery key and an expired DID", async (context) => {
  const logins = await serve(corpusText("logins-ledger.jsonl"));
  context.after(() => logins.stop());
  const cases = parseLines(corpusText("logins.jsonl"));
  const verify = (name) =>
    verifyOutside(cases.find((each) => each.name === name).body.token, logins.url, {
      policies: { nbf: false, iat: false, aud: false },
    });
  await assert.rejects(verify("the same without its document"), /notFound/);
  await assert.rejects(verify("a listed key that may not authenticate"), /invalid_signature/);
  await assert.rejects(verify("an expired DID"), /no_suitable_keys/);

  const [owner, guardian] = [await root.newDid(PASSWORD), await published()];
  const builder = sdk.DIDDocument.Builder.newFromDocument(owner).edit();
  const rescue = guardian.getDefaultPublicKey().getPublicKeyBase58();
  await (await builder.addAuthorizationKey("#rescue", guardian.getSubject(), rescue).seal(PASSWORD)).publish(
    PASSWORD,
  );
  const signedBy = async (signer) => {
    const parts = [{ alg: "ES256" }, { iss: `${owner.getSubject()}` }];
    const text = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
    return `${text}.${await signer.signWithStorePass(PASSWORD, Buffer.from(text))}`;
  };
  assert.ok((await verifyOutside(await signedBy(owner), server.url)).verified);
  await assert.rejects(verifyOutside(await signedBy(guardian), server.url), /invalid_signature/);
});

test("the Java SDK does all of that, and its tokens verify", async (context) => {
  const project = inRepository("tests/outside/java");
  const list = join(folder, "classpath");
  execFileSync("mvn", ["-q", "-B", "-f", project, "dependency:build-classpath", `-Dmdep.outputFile=${list}`]);
  // The JVM has no clock to fix, so this sandbox keeps the real one.
  const sandbox = await start(["--sandbox"]);
  context.after(() => sandbox.stop());
  const java = [
    "-cp",
    readFileSync(list, "utf8"),
    join(project, "App.java"),
    sandbox.url,
    join(folder, "java"),
  ];
  const logins = parseLines((await promisify(execFile)("java", java)).stdout);
  assert.equal(logins.length, 5);
  for (const { expected, request } of logins) {
    const answer = await sandbox.post("/v1/tokens/verify", request);
    assert.equal(answer.verified ? "verified" : codes(answer).join(), expected);
  }
});
