// A whole login through the client of `openapi-generator-cli generate -g typescript-fetch`.

import assert from "node:assert/strict";
import * as api from "./typescript";

const configuration = new api.Configuration({ basePath: process.argv[2] });
const sandbox = new api.SandboxApi(configuration);
const logins = new api.LoginsApi(configuration);
const verification = new api.VerificationApi(configuration);

async function main() {
  const claims = { name: "Ada", age: 36, since: "2020-01-01T00:00:00Z", title: null };
  const { did } = await sandbox.createTestIdentity({
    createTestIdentityRequest: { credentials: [{ type: "NameCredential", claims }] },
  });

  const credentials = [
    { type: "NameCredential", issuers: [did], claims: ["name"] },
    { type: "EmailCredential", issuers: "any", optional: true },
  ];
  const login = await logins.createLogin({
    createLoginRequest: { realm: "shop.example", requestedClaims: { credentials } },
  });
  const poll = () =>
    logins.collectLoginVerdict({ id: login.id, collectVerdictRequest: { secret: login.secret } });
  assert.equal((await poll()).status, "pending");

  const { presentation } = await sandbox.replyAsTestIdentity({ did, walletRequest: { url: login.url } });
  const verdict = await poll();
  assert.ok(verdict.verified && verdict.account === did && verdict.key);
  assert.deepEqual(
    verdict.requirements?.map((met) => met.claims),
    [claims, null],
  );

  await assert.rejects(poll, (gone: api.ResponseError) => gone.response.status === 410);

  const earlierVerdict = { ...verdict, account: verdict.account, key: verdict.key };
  assert.ok((await verification.recheckVerdict({ earlierVerdict })).holds);

  // What was signed still verifies after the client has read it and written it.
  const verificationRequest = { realm: "shop.example", nonce: login.request.nonce };
  const again = await verification.verifyPresentation({
    verifyPresentationRequest: { presentation, verificationRequest },
  });
  assert.equal(again.account, did);

  assert.equal((await new api.ResolutionApi(configuration).resolveDid({ did })).didDocument?.id, did);

  // The feed, written as a ledger for `did-resolver import`.
  const { transactions } = await new api.ChainApi(configuration).listChanges();
  for (const line of transactions) console.log(JSON.stringify(line));
}

main();
