// The view of one credential: what it says, and whether it holds.

/** @typedef {{id: string, status: number, transaction?: Transaction[]}} CredentialRecord */
/** @typedef {{status: string, subject?: string, refusal?: unknown}} CredentialCheck `subject` if it is another DID's. */

const REVOKED = 2;

/**
 * @param {string} asked
 * @param {string | null} namedIssuer Whose revocation counts, for a credential that is not published.
 * @param {string | null} revocation The txid of one, whose signer stands in for `namedIssuer`.
 * @returns {Promise<Child[]>}
 */
async function credentialView(asked, namedIssuer, revocation) {
  const fullId = fullDid(asked);
  const embedded = embeddedCredential(await lastDocumentOf(ownerOf(fullId)), fullId);
  const params = { id: fullId, issuer: plainDid(embedded && issuerOf(embedded.fields, ownerOf(fullId))) };
  /** @type {CredentialRecord} */
  let record = await call("did_resolveCredential", params);
  // Anyone can revoke any id, so a link's word on the issuer counts only where nothing else tells.
  if (!embedded && !record.transaction) {
    params.issuer = namedIssuer || (revocation ? await revokerIn(revocation, fullId) : undefined);
    if (params.issuer) record = await call("did_resolveCredential", params);
  }
  const { id, transaction: events = [] } = record;
  const declaration = events.find(({ operation }) => operation.header.operation === "declare");
  const credential = embedded ?? (declaration && payloadOf(declaration));
  const check = credential && (await checkCredential(credential, ownerOf(id)));
  const status = record.status === REVOKED ? "revoked" : (check?.status ?? "unknown");
  const places = [embedded && "in its owner's document", declaration && "by a declaration on the chain"];
  const published = places.filter(Boolean).join(", and ") || "no, so its claims are not known here";
  const facts = factList([
    ["Owner", didLink(ownerOf(id)), copyButton(ownerOf(id), "DID")],
    ...(credential ? issuanceFacts(credential.fields, ownerOf(id)) : []),
    !credential && !!params.issuer && ["Named as its issuer", didLink(params.issuer)],
    ["Published", sentence(published)],
    status === "valid" && ["Checked", "The issuer's signature and standing, the dates, and revocations."],
  ]);
  return [
    pageTitle("Credential", brief(id), copyButton(id, "credential id"), statusBadge(status)),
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
    status === "unknown" && privateCredentialCard(id, params.issuer ?? null),
    card("Details", facts),
    credential && card("Claims", claimList(credential.fields) || element("p", "It makes none.")),
    listCard(
      "On the chain",
      events.map((event) => credentialEventRow(id, event)),
    ),
    credential && signedCard("Credential", credential),
    curlCard("", rpcBody("did_resolveCredential", params)),
  ];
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
 * @param {Fields} credential
 * @param {string} owner
 * @returns {Fact[]}
 */
function issuanceFacts({ issuer, type, issuanceDate, expirationDate }, owner) {
  const did = fullDid(issuer ?? owner);
  return [
    [
      "Issuer",
      didLink(did),
      copyButton(did, "issuer"),
      isSameDid(did, owner) && badge("plain", "self-proclaimed"),
    ],
    ["Types", element("p.line", typeLinks("credential", type))],
    !!issuanceDate && ["Issued", fullTime(issuanceDate)],
    !!expirationDate && ["Expires", fullTime(expirationDate)],
  ];
}

/**
 * @param {Payload | undefined} published Its owner's document.
 * @param {string} id
 * @returns {Payload | undefined}
 */
function embeddedCredential(published, id) {
  if (!published) return undefined;
  const owner = fullDid(published.fields.id);
  const at = asList(published.fields.verifiableCredential).findIndex((credential) =>
    isSameId(absoluteId(owner, asFields(credential).id), id),
  );
  return at < 0 ? undefined : embeddedCredentialAt(published, at);
}

/**
 * @param {Payload} published
 * @param {number} at
 * @returns {Payload}
 */
function embeddedCredentialAt(published, at) {
  const text = rewriteSigned(published.text, ({ id, verifiableCredential }) => {
    const found = asFields(asList(verifiableCredential)[at]);
    // Inside a document, the owner may go without saying.
    return { ...found, credentialSubject: { id, ...asFields(found.credentialSubject) } };
  });
  return { text, fields: parseKeepingNumbers(text) };
}

/**
 * @param {Payload} credential
 * @param {string} owner
 * @returns {Promise<CredentialCheck>}
 */
async function checkCredential({ text }, owner) {
  try {
    const { subject } = await route("v1/credentials/verify", JSON.stringify({ credential: text }));
    // A genuine credential can be copied into anyone's document.
    return isSameDid(subject, owner) ? { status: "valid" } : { status: "not valid", subject };
  } catch (refusal) {
    if (!isRefusal(refusal, 400, 422)) return { status: "not checked", refusal };
    const hasExpired = refusal.details.some((detail) => detail.code === "CREDENTIAL_EXPIRED");
    const isForged = refusal.details.some((detail) => /SIGNATURE|KEY/.test(detail.code));
    return { status: hasExpired && !isForged ? "expired" : "not valid", refusal };
  }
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

/**
 * @param {string} id
 * @param {string | null} issuer
 */
function privateCredentialCard(id, issuer) {
  const [label, field] = labelledField("input", "Its issuer's DID", issuer ?? "");
  const form = element(
    "form.fields",
    label,
    element("div.actions", element("button", "Look for the issuer's revocation")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    go(queryOf({ vc: id, issuer: unwrapped(field.value) || null }));
  });
  const finding = issuer
    ? "Neither its owner nor that issuer has revoked it."
    : "Its owner has not revoked it. Name the issuer to see whether the issuer has.";
  return card(
    "Not published",
    element("p", `Most credentials stay in a wallet, so this one may well exist. ${finding}`),
    element("p", "If you have the credential itself, ", viewLink({ verify: "" }, "verify it"), "."),
    form,
  );
}
