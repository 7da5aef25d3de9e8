// A whole login through the client of `openapi-generator-cli generate -g go`.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"reflect"

	api "github.com/GIT_USER_ID/GIT_REPO_ID"
)

func main() {
	configuration := api.NewConfiguration()
	configuration.Servers[0].URL = os.Args[1]
	client, ctx := api.NewAPIClient(configuration), context.Background()

	claims := map[string]any{"name": "Ada", "age": 36.0, "since": "2020-01-01T00:00:00Z", "title": nil}
	identity := api.CreateTestIdentityRequest{Credentials: []api.NewCredential{{Type: "NameCredential", Claims: claims}}}
	did := must(client.SandboxAPI.CreateTestIdentity(ctx).CreateTestIdentityRequest(identity).Execute()).Did

	name, email := api.NewRequirement([]string{did}), api.NewRequirement("any")
	name.SetType("NameCredential")
	name.SetClaims([]string{"name"})
	email.SetType("EmailCredential")
	email.SetOptional(true)
	terms := api.NewCreateLoginRequest("shop.example")
	terms.SetRequestedClaims(api.RequestedClaims{Credentials: []api.Requirement{*name, *email}})
	login := must(client.LoginsAPI.CreateLogin(ctx).CreateLoginRequest(*terms).Execute())
	secret := api.CollectVerdictRequest{Secret: login.Secret}
	poll := client.LoginsAPI.CollectLoginVerdict(ctx, login.Id).CollectVerdictRequest(secret)
	check(must(poll.Execute()).GetStatus() == "pending")

	link := api.NewWalletRequest()
	link.SetUrl(login.Url)
	reply := must(client.SandboxAPI.ReplyAsTestIdentity(ctx, did).WalletRequest(*link).Execute())
	verdict := must(poll.Execute())
	check(verdict.GetVerified() && verdict.GetAccount() == did)
	check(reflect.DeepEqual(verdict.Requirements[0].Claims, claims) && verdict.Requirements[1].Claims == nil)

	_, gone, err := poll.Execute()
	failure := err.(*api.GenericOpenAPIError).Model().(api.Failure)
	check(gone.StatusCode == 410 && failure.Error.Details[0].Code == "LOGIN_COLLECTED")

	var earlier api.EarlierVerdict
	check(json.Unmarshal(toJSON(verdict), &earlier) == nil)
	check(must(client.VerificationAPI.RecheckVerdict(ctx).EarlierVerdict(earlier).Execute()).Holds)

	// What was signed still verifies after the client has read it and written it.
	request := api.NewVerifyPresentationRequest(reply.Presentation, *api.NewChallenge("shop.example", login.Request.Nonce))
	check(must(client.VerificationAPI.VerifyPresentation(ctx).VerifyPresentationRequest(*request).Execute()).Account == did)

	check(must(client.ResolutionAPI.ResolveDid(ctx, did).Execute()).DidDocument.Id == did)

	// The feed, written as a ledger for `did-resolver import`.
	for _, line := range must(client.ChainAPI.ListChanges(ctx).Execute()).Transactions {
		fmt.Println(string(toJSON(line)))
	}
}

func must[T any](value T, _ *http.Response, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func toJSON(value any) []byte {
	text, err := json.Marshal(value)
	return must(text, nil, err)
}

func check(holds bool) {
	if !holds {
		panic("unexpected answer")
	}
}
