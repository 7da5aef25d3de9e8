import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

/** A whole login through the client of `openapi-generator-cli generate -g java`. */
public class Main {
  public static void main(String[] args) throws Exception {
    var client = Library.connect(args[0]);
    var sandbox = new SandboxApi(client);
    var logins = new LoginsApi(client);
    var verification = new VerificationApi(client);

    var claims = new HashMap<String, Object>(Map.of("name", "Ada", "age", 36, "since", "2020-01-01T00:00:00Z"));
    claims.put("title", null);
    var credential = new NewCredential().type("NameCredential").claims(claims);
    var did = sandbox.createTestIdentity(new CreateTestIdentityRequest().addCredentialsItem(credential)).getDid();

    var requested = new RequestedClaims()
        .addCredentialsItem(new Requirement().type("NameCredential").issuers(List.of(did)).addClaimsItem("name"))
        .addCredentialsItem(new Requirement().type("EmailCredential").issuers("any").optional(true));
    var login = logins.createLogin(new CreateLoginRequest().realm("shop.example").requestedClaims(requested));
    var secret = new CollectVerdictRequest().secret(login.getSecret());
    check(logins.collectLoginVerdict(login.getId(), secret).getStatus() == LoginOutcome.StatusEnum.PENDING);

    var reply = sandbox.replyAsTestIdentity(did, new WalletRequest().url(login.getUrl().toString()));
    var verdict = logins.collectLoginVerdict(login.getId(), secret);
    check(verdict.getVerified() && verdict.getAccount().equals(did));
    var met = verdict.getRequirements();
    check(met.get(0).getClaims().get("name").equals("Ada") && met.get(1).getClaims() == null);

    try {
      logins.collectLoginVerdict(login.getId(), secret);
      throw new AssertionError("The verdict was given twice.");
    } catch (ApiException gone) {
      var cause = Library.fromJson(gone.getResponseBody(), Failure.class).getError().getDetails().get(0);
      check(gone.getCode() == 410 && cause.getCode() == ErrorDetail.CodeEnum.LOGIN_COLLECTED);
    }

    check(verification.recheckVerdict(Library.fromJson(Library.toJson(verdict), EarlierVerdict.class)).getHolds());

    // What was signed still verifies after the client has read it and written it.
    var challenge = new Challenge().realm("shop.example").nonce(login.getRequest().getNonce());
    var request = new VerifyPresentationRequest().presentation(reply.getPresentation()).verificationRequest(challenge);
    check(verification.verifyPresentation(request).getAccount().equals(did));

    var resolved = new ResolutionApi(client).resolveDid(did, null, null, null, null, null, null);
    check(resolved.getDidDocument().getId().equals(did));

    // The feed, written as a ledger for `did-resolver import`.
    for (var line : new ChainApi(client).listChanges(null, null).getTransactions()) {
      System.out.println(Library.toJson(line));
    }
  }

  static void check(boolean holds) {
    if (!holds) throw new AssertionError("unexpected answer");
  }
}
