// The view of one credential: what it says, and whether it holds.

/** @typedef {{id: string, status: number, transaction?: Transaction[]}} CredentialRecord */

const REVOKED = 2;

/**
 * @param {string} asked
 * @param {string | null} namedIssuer Whose revocation counts, for a credential that is not published.
 * @returns {Promise<Child[]>}
 */
async function credentialView(asked, namedIssuer) {
  const fullId = asked.startsWith("did:") ? asked : DID_PREFIX + asked;
  const embedded = embeddedCredential(await lastDocumentOf(ownerOf(fullId)), fullId);
  const params = { id: fullId, issuer: plainDid(embedded?.fields.issuer) };
  /** @type {CredentialRecord} */
  let record = await call("did_resolveCredential", params);
  // Anyone can revoke any id, so a link's word on the issuer counts only where nothing else tells.
  if (namedIssuer && !embedded && !record.transaction) {
    params.issuer = namedIssuer;
    record = await call("did_resolveCredential", params);
  }
  const { id, transaction: events = [] } = record;
  const declaration = events.find(({ operation }) => operation.header.operation === "declare");
  const credential = embedded ?? (declaration && payloadOf(declaration));
  const [checked, reasons] = credential ? await checkCredential(credential, id) : ["unknown", undefined];
  const status = record.status === REVOKED ? "revoked" : checked;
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
    reasons,
    status === "revoked" &&
      !credential &&
      params.issuer &&
      notice("That holds only if the DID named below did issue it. The chain does not say who did."),
    status === "unknown" && privateCredentialCard(id, namedIssuer),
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
 * @param {Fields} credential
 * @param {string} owner
 * @returns {Fact[]}
 */
function issuanceFacts({ issuer, type, issuanceDate, expirationDate }, owner) {
  const did = asText(issuer ?? owner);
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
  const owner = asText(published.fields.id);
  const wanted = owner + id.slice(ownerOf(id).length);
  const text = rewriteSigned(published.text, ({ verifiableCredential }) => {
    const all = asList(verifiableCredential).map(asFields);
    const found = all.find((credential) => absoluteId(owner, credential.id) === wanted);
    // Inside a document, the owner may go without saying.
    return found
      ? { ...found, credentialSubject: { id: owner, ...asFields(found.credentialSubject) } }
      : null;
  });
  return text === "null" ? undefined : { text, fields: JSON.parse(text) };
}

/**
 * @param {Payload} credential
 * @param {string} id
 * @returns {Promise<[status: string, reasons: Child]>}
 */
async function checkCredential({ text }, id) {
  try {
    const { subject } = await route("v1/credentials/verify", JSON.stringify({ credential: text }));
    if (isSameDid(subject, ownerOf(id))) return ["valid", undefined];
    // A genuine credential can be copied into anyone's document.
    const cause = element("span", "It was issued to ", didLink(subject), ", and says nothing of this DID.");
    return ["not valid", problemCard("h2", "It is someone else's", [cause], [])];
  } catch (error) {
    if (!isRefusal(error, 400, 422)) return ["not checked", errorCard(error, { level: "h2" })];
    const hasExpired = error.details.some((detail) => detail.code === "CREDENTIAL_EXPIRED");
    const isForged = error.details.some((detail) => /SIGNATURE|KEY/.test(detail.code));
    return [hasExpired && !isForged ? "expired" : "not valid", reasonsCard("Why it does not hold", error)];
  }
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
