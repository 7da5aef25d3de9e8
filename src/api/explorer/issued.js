// The credentials that a DID has issued, as far as current documents hold them.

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
    const { count, document: holders } = await fetchPage({ query: filter });
    // A resolution has the document as it was signed, which a search's answer does not.
    const found = (await resolveAll(holders)).flatMap((resolution) => {
      if (resolution instanceof Refusal) throw resolution;
      const held = embeddedCredentials(resolution.transaction?.map(payloadOf)[0]);
      return held.filter(({ fields, holder }) => isSameDid(issuerOf(fields, holder), did));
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
 * @param {Published} credential
 * @param {string} issuer
 * @returns {Promise<Relation>}
 */
async function issuanceOf(credential, issuer) {
  const { holder, fields } = credential;
  const { status, isGenuine, refusal, subject } = await checkCredential(credential);
  const cause = refusal instanceof Refusal && refusal.details.find(({ code }) => !LAPSES.includes(code));
  const doubt = subject ? "It was issued to someone else." : cause && sentence(cause.message);
  const place = isSameDid(holder, issuer) ? "In its own document" : ["In the document of ", didLink(holder)];
  const row = [
    element(
      "p.line",
      credentialLink(credential),
      statusBadge(status),
      typeLinks("credential", asList(fields.type).slice(0, 6)),
    ),
    element("p.faint", place),
    !isGenuine && element("p.faint", brief(doubt || "The resolver gave no verdict on it.")),
  ];
  return { row, isConfirmed: isGenuine };
}
