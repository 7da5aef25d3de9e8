// Publishes through the official Java SDK into the sandbox at args[0], and prints requests to
// /v1/tokens/verify with the verdict that each must then get.

import java.net.URL;
import java.util.Date;
import org.elastos.did.*;
import org.elastos.did.backend.SimulatedIDChainAdapter;

public class App {
  static final String PASSWORD = "password";
  static final Date EXPIRES = new Date(System.currentTimeMillis() + 3_600_000);
  static RootIdentity root;

  public static void main(String[] args) throws Exception {
    SimulatedIDChainAdapter adapter = new SimulatedIDChainAdapter(new URL(args[0]));
    DIDBackend.initialize(adapter);
    adapter.reset();
    DIDStore store = DIDStore.open(args[1]);
    root = RootIdentity.create(Mnemonic.getInstance().generate(), "", store, PASSWORD);
    DIDDocument holder = published(), issuer = published(), buyer = published(), leaver = published();

    holder = holder.edit().addService("#vault", "Vault", "https://example.com/").seal(PASSWORD);
    store.storeDid(holder);
    holder.publish(PASSWORD);
    require(holder.getSubject().resolve(true).getService("#vault") != null, "the update resolves");

    for (String name : new String[] {"#kept", "#revoked"}) {
      VerifiableCredential credential =
          new Issuer(issuer).issueFor(holder.getSubject()).id(name).type("Identity").property("age", 30).seal(PASSWORD);
      store.storeCredential(credential);
      credential.declare(PASSWORD);
      VerifiablePresentation presentation =
          VerifiablePresentation.createFor(holder.getSubject(), store)
              .credentials(credential).realm("shop").nonce("1").seal(PASSWORD);
      if (name.equals("#revoked")) credential.revoke(issuer, PASSWORD);
      String token = holder.jwtBuilder().claimWithJson("presentation", presentation.serialize(true)).sign(PASSWORD).compact();
      String challenge = ",\"verificationRequest\":{\"realm\":\"shop\",\"nonce\":\"1\"}";
      print(name.equals("#kept") ? "verified" : "CREDENTIAL_REVOKED", token, challenge);
    }

    DID name = new DID("did:elastos:javaclub");
    DIDDocument club = holder.newCustomizedDid(name, new DID[] {issuer.getSubject()}, 2, PASSWORD);
    club = issuer.sign(club, PASSWORD);
    store.storeDid(club);
    club.setEffectiveController(holder.getSubject());
    club.publish(PASSWORD);
    print("TOKEN_KEY_NOT_AUTHORIZED", club.jwtBuilder().setExpiration(EXPIRES).signWith(holder.getDefaultPublicKeyId().toString(), PASSWORD).compact(), "");
    TransferTicket ticket = issuer.sign(holder.createTransferTicket(name, buyer.getSubject(), PASSWORD), PASSWORD);
    DIDDocument sold = buyer.newCustomizedDid(name, true, PASSWORD);
    sold.publish(ticket, PASSWORD);
    print("verified", sold.jwtBuilder().setExpiration(EXPIRES).sign(PASSWORD).compact(), "");

    print("HOLDER_DEACTIVATED", leaver.jwtBuilder().setExpiration(EXPIRES).sign(PASSWORD).compact(), "");
    leaver.deactivate(PASSWORD);
    require(leaver.getSubject().resolve(true).isDeactivated(), "the deactivation resolves");
  }

  static DIDDocument published() throws Exception {
    DIDDocument document = root.newDid(PASSWORD);
    document.publish(PASSWORD);
    return document;
  }

  static void print(String expected, String token, String more) {
    System.out.printf("{\"expected\":\"%s\",\"request\":{\"token\":\"%s\"%s}}%n", expected, token, more);
  }

  static void require(boolean holds, String what) {
    if (!holds) throw new AssertionError(what);
  }
}
