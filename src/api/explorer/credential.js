// The view of one credential: what it says, and whether it holds.

/** @typedef {{id: string, status: number, transaction?: Transaction[]}} CredentialRecord */
/** @typedef {{holder: string, holderStatus?: string, current?: Published, embedded?: Published}} Copies `embedded` is in the version that was asked for. */

const REVOKED = 2;

/**
 * @param {string} asked
 * @param {URLSearchParams} query Which of the credentials with that id, or else who issued it.
 * @returns {Promise<Child[]>}
 */
async function credentialView(asked, query) {
  const [version, revocation] = [query.get("version"), query.get("revocation")];
  const { holder, holderStatus, current, embedded } = await copiesInDocuments(asked, query);
  if (!embedded && ["version", "holder", "nth"].some((name) => query.get(name))) {
    const cause = element("span", "That document holds no such credential as ", code(asked), ".");
    return [
      problemCard("h1", "No such credential", [cause], [viewLink({ did: holder }, "See the identity")]),
    ];
  }
  const params = { id: asked, issuer: plainDid(embedded && issuerOf(embedded.fields, holder)) };
  /** @type {CredentialRecord} */
  let record = await call("did_resolveCredential", params).catch((error) => {
    // A document can hold a credential whose id is none.
    if (embedded && isRefusal(error, 400)) return { id: asked };
    throw error;
  });
  // Anyone can revoke any id, so a link's word on the issuer counts only where nothing else tells.
  const isUntold = !embedded && !record.transaction;
  const named = isUntold ? await namedIssuer(query.get("issuer") ?? "") : { typed: "" };
  if (isUntold) {
    params.issuer = named.did ?? (revocation ? await revokerIn(revocation, asked) : undefined);
    if (params.issuer) record = await call("did_resolveCredential", params);
  }
  const { id, transaction: events = [] } = record;
  const declared = declarationIn(record);
  const credential = embedded ?? declared;
  const check = credential && (await checkCredential(credential));
  const status = record.status === REVOKED ? "revoked" : (check?.status ?? "unknown");
  const [isCurrent, isDeclared] = [current, declared].map(
    (copy) => !!credential && isSameCredential(credential, copy),
  );
  const isPast = !!embedded && !isCurrent;
  const places = [
    isPast && viewLink({ did: holder, version }, "In a past version of its owner's document"),
    isCurrent && "In its owner's document",
    isDeclared && "By a declaration on the chain",
    !credential && "No, so its claims are not known here",
  ];
  const isAbsent = holderStatus === "deactivated" || holderStatus === "unknown";
  const facts = factList([
    ["Owner", didLink(holder), copyButton(holder, "DID"), isAbsent && statusBadge(holderStatus)],
    ...(credential ? issuanceFacts(credential) : []),
    !credential && !!params.issuer && ["Named as its issuer", didLink(params.issuer)],
    ["Published", ...places.map((place) => place && element("p", place))],
    status === "valid" && ["Checked", "The issuer's signature and standing, the dates, and revocations."],
  ]);
  return [
    pageTitle("Credential", brief(id), copyButton(id, "credential id"), statusBadge(status)),
    isPast && notice("This is the credential that a past version held. Its status is today's."),
    current && !isCurrent && namesakeNotice("The current document holds", current),
    declared && !isDeclared && namesakeNotice("The chain has a declaration of", declared),
    check && checkCard(check),
    status === "revoked" &&
      !credential &&
      params.issuer &&
      notice(
        "That holds only if the DID named below did issue it, itself or for a name that it controls. The chain does not say who did.",
      ),
    revocation &&
      credential &&
      status !== "revoked" &&
      notice("Anyone can publish a revocation, but none by this credential's owner or issuer is in effect."),
    holderStatus === "unknown" && notice("No transaction names its owner. Check the spelling of the DID."),
    status === "unknown" && privateCredentialCard(id, named, params.issuer),
    card("Details", facts),
    credential && card("Claims", claimList(credential.fields) || element("p", "It makes none.")),
    listCard(
      "On the chain",
      events.map((event) => credentialEventRow(id, event)),
    ),
    credential && signedCard("Credential", { text: credential.text(), fields: credential.fields }),
    curlCard("", rpcBody("did_resolveCredential", params)),
  ];
}

/**
 * @param {string} id
 * @param {URLSearchParams} query
 * @returns {Promise<Copies>}
 */
async function copiesInDocuments(id, query) {
  const [holder, version] = [fullDid(query.get("holder") || ownerOf(id)), query.get("version")];
  /** @param {Payload | undefined} published */
  const copyIn = (published) =>
    embeddedCredentials(published).filter((each) => normalId(each.id) === normalId(id))[
      Number(query.get("nth"))
    ];
  const { status: holderStatus, published } = await lastStateOf(holder);
  const current = copyIn(published);
  if (!version)
    return {
      holder,
      holderStatus,
      current,
      embedded: query.get("from") === "declaration" ? undefined : current,
    };
  const past = await findVersion(await call("resolvedid", historyParams(holder)), version);
  return { holder, holderStatus, current, embedded: copyIn(past && payloadOf(past)) };
}

/**
 * @param {string} start
 * @param {Published} other
 */
function namesakeNotice(start, other) {
  return notice(`${start} another credential with this id. `, viewLink(other.address, "See that one"));
}

/**
 * The DID that a revocation names as its signer. Whether it did sign is for the resolver to say.
 * A name's controller signs with its own key, so the resolver counts that for the controller too.
 * @param {string} txid
 * @param {string} id
 */
async function revokerIn(txid, id) {
  try {
    /** @type {Summary & Transaction} */
    const { kind, operation } = await route(transactionPath(txid, id));
    const signer = ownerOf(absoluteId(ownerOf(id), operation.proof.verificationMethod));
    return kind === "revoke" ? plainDid(signer) : undefined;
  } catch (error) {
    if (isRefusal(error, 400, 404)) return undefined;
    throw error;
  }
}

/**
 * @param {Published} credential
 * @returns {Fact[]}
 */
function issuanceFacts({ fields, holder }) {
  const { type, issuanceDate, expirationDate } = fields;
  const did = issuerOf(fields, holder);
  return [
    [
      "Issuer",
      didLink(did),
      copyButton(did, "issuer"),
      isSameDid(did, subjectOf(fields, holder)) && badge("plain", "self-proclaimed"),
    ],
    ["Types", element("p.line", typeLinks("credential", type))],
    !!issuanceDate && ["Issued", fullTime(issuanceDate)],
    !!expirationDate && ["Expires", fullTime(expirationDate)],
  ];
}

/** @param {CredentialCheck} check */
function checkCard({ subject, refusal }) {
  if (subject) {
    const cause = element("span", "It was issued to ", didLink(subject), ", and says nothing of this DID.");
    return problemCard("h2", "It is someone else's", [cause], []);
  }
  if (isRefusal(refusal, 400, 422)) return reasonsCard("Why it does not hold", refusal);
  return refusal !== undefined && errorCard(refusal, { level: "h2" });
}

/**
 * @param {string} id
 * @param {Transaction} event
 */
function credentialEventRow(id, { txid, timestamp, operation }) {
  const signer = absoluteId(ownerOf(id), operation.proof.verificationMethod);
  return [
    element("p.line", operationBadge(operation.header.operation), fullTime(timestamp)),
    element("p", transactionLink(txid, id), copyButton(txid, "txid")),
    element("p.faint", "By ", signerLink(signer)),
  ];
}
