"""A whole login through the client of `openapi-generator-cli generate -g python`."""

import sys

import openapi_client as api

client = api.ApiClient(api.Configuration(host=sys.argv[1]))
sandbox, logins, verification = api.SandboxApi(client), api.LoginsApi(client), api.VerificationApi(client)

claims = {"name": "Ada", "age": 36, "since": "2020-01-01T00:00:00Z", "title": None}
credential = api.NewCredential(type="NameCredential", claims=claims)
person = sandbox.create_test_identity(api.CreateTestIdentityRequest(credentials=[credential]))

requested = api.RequestedClaims(
    credentials=[
        api.Requirement(type="NameCredential", issuers=[person.did], claims=["name"]),
        api.Requirement(type="EmailCredential", issuers="any", optional=True),
    ]
)
login = logins.create_login(api.CreateLoginRequest(realm="shop.example", requested_claims=requested))
secret = api.CollectVerdictRequest(secret=login.secret)
pending = logins.collect_login_verdict(login.id, secret)
assert pending.status == "pending" and not pending.verified

reply = sandbox.reply_as_test_identity(person.did, api.WalletRequest(url=login.url))
verdict = logins.collect_login_verdict(login.id, secret)
assert verdict.verified and verdict.account == person.did
assert [met.claims for met in verdict.requirements] == [claims, None]

try:
    logins.collect_login_verdict(login.id, secret)
    sys.exit("The verdict was given twice.")
except api.ApiException as gone:
    assert (gone.status, gone.data.error.details[0].code) == (410, "LOGIN_COLLECTED")

assert verification.recheck_verdict(api.EarlierVerdict.from_dict(verdict.to_dict())).holds

# What was signed still verifies after the client has read it and written it.
challenge = api.Challenge(realm="shop.example", nonce=login.request.nonce)
request = api.VerifyPresentationRequest(presentation=reply.presentation, verification_request=challenge)
assert verification.verify_presentation(request).account == person.did

assert api.ResolutionApi(client).resolve_did(person.did).did_document.id == person.did

# The feed, written as a ledger for `did-resolver import`.
for line in api.ChainApi(client).list_changes().transactions:
    print(line.to_json())
