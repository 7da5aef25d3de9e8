// The credentials that a DID has issued, as far as current documents hold them.

/** @typedef {{holder: string, credential: () => Payload}} IssuedCredential Cutting it out takes time. */

/** With no other cause than these, the issuer's signature has verified. */
const LAPSES = ["CREDENTIAL_EXPIRED", "CREDENTIAL_REVOKED", "CREDENTIAL_NOT_REVOCABLE"];

/** @param {string} did */
function issuedFilter(did) {
  const named = spellingsOf(did);
  // An omitted issuer is the subject, and an omitted subject is the document's own DID.
  return {
    $or: [
      { "credential.issuer": named },
      { credential: { issuer: null, subject: { id: named } } },
      { id: named, credential: { issuer: null, subject: { id: null } } },
    ],
  };
}

/** @param {string} did */
function issuedCredentialsCard(did) {
  const filter = issuedFilter(did);
  return lateCard("Issued credentials", async () => {
    const { count, document: holders } = await fetchPage({ query: filter }, null);
    // A resolution has the document as it was signed, which a search's answer does not.
    const found = (await resolveAll(holders)).flatMap((resolution) => {
      if (resolution instanceof Refusal) throw resolution;
      const published = resolution.transaction?.map(payloadOf)[0];
      return published ? credentialsNaming(did, published) : [];
    });
    // Its own are on the page already, so those of others go first.
    found.sort((one, other) => Number(isSameDid(one.holder, did)) - Number(isSameDid(other.holder, did)));
    const relations = await Promise.all(found.slice(0, PAGE_SIZE).map((each) => issuanceOf(each, did)));
    const scope =
      count > 0
        ? "These are inside current documents."
        : "No current document holds a credential from this DID.";
    return [
      element("p.faint", `${scope} Declared credentials cannot be searched by issuer.`),
      ...relationLists(relations),
      (count > holders.length || found.length > PAGE_SIZE) && fullSearchLink(filter, count),
    ];
  });
}

/**
 * @param {string} issuer
 * @param {Payload} published
 * @returns {IssuedCredential[]}
 */
function credentialsNaming(issuer, published) {
  const holder = fullDid(published.fields.id);
  return asList(published.fields.verifiableCredential).flatMap((each, at) =>
    isSameDid(issuerOf(asFields(each), holder), issuer)
      ? [{ holder, credential: () => embeddedCredentialAt(published, at) }]
      : [],
  );
}

/**
 * @param {IssuedCredential} issued
 * @param {string} issuer
 * @returns {Promise<Relation>}
 */
async function issuanceOf({ holder, credential }, issuer) {
  const payload = credential();
  const id = absoluteId(holder, payload.fields.id);
  const { status, refusal, subject } = await checkCredential(payload, holder);
  const causes = refusal instanceof Refusal ? refusal.details : [];
  const isTheHolders = isSameDid(subjectOf(payload.fields, holder), holder);
  const hasLapsed = isTheHolders && causes.length > 0 && causes.every(({ code }) => LAPSES.includes(code));
  const isRevoked = hasLapsed && causes.some(({ code }) => code === "CREDENTIAL_REVOKED");
  const isConfirmed = status === "valid" || hasLapsed;
  const doubt = subject ? "It was issued to someone else." : causes[0] && sentence(causes[0].message);
  const place = isSameDid(holder, issuer) ? "In its own document" : ["In the document of ", didLink(holder)];
  const row = [
    element(
      "p.line",
      element("strong", viewLink({ vc: id }, brief(fragmentOf(id)))),
      statusBadge(isRevoked ? "revoked" : status),
      typeLinks("credential", asList(payload.fields.type).slice(0, 6)),
    ),
    element("p.faint", place),
    !isConfirmed && element("p.faint", brief(doubt ?? "The resolver gave no verdict on it.")),
  ];
  return { row, isConfirmed };
}
