// The credentials that a DID has issued, as far as current documents hold them or they are declared.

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
  return lateCard("Issued credentials", async (retry) => {
    const [inDocuments, onChain] = await Promise.allSettled([
      embeddedFrom(did),
      fetchDeclared({ issuer: did }),
    ]);
    const embedded = inDocuments.status === "fulfilled" ? inDocuments.value : undefined;
    const declared = onChain.status === "fulfilled" ? onChain.value : undefined;
    const [failure] = [inDocuments, onChain].flatMap((each) =>
      each.status === "rejected" ? [each.reason] : [],
    );
    if (!embedded && !declared) throw failure;
    const relations = await Promise.all(
      issuedRows(did, embedded?.credentials ?? [], declared?.credentials ?? []),
    );
    const missing = embedded ? "Declared credentials" : "Credentials inside documents";
    return [
      failure && element("p.faint", `${missing} cannot be listed now. ${troubleTitle(failure)}.`),
      failure && retry(),
      !failure &&
        relations.length === 0 &&
        element("p.faint", "No current document holds a credential from this DID, and none is declared."),
      ...relationLists(relations),
      declared?.next && pager(viewLink({ issuedBy: did }, `All ${declaredCount(declared.count)}`)),
      embedded?.hasMore && fullSearchLink(issuedFilter(did), embedded.count),
    ];
  });
}

/** @param {string} did */
async function embeddedFrom(did) {
  const { count, document: holders } = await fetchPage({ query: issuedFilter(did) });
  // A resolution has the document as it was signed, which a search's answer does not.
  const found = (await resolveAll(holders)).flatMap((resolution) => {
    if (resolution instanceof Refusal) throw resolution;
    const held = embeddedCredentials(resolution.transaction?.map(payloadOf)[0]);
    return held.filter(({ fields, holder }) => isSameDid(issuerOf(fields, holder), did));
  });
  // Its own are on the page already, so those of others go first.
  found.sort((one, other) => Number(isSameDid(one.holder, did)) - Number(isSameDid(other.holder, did)));
  const hasMore = count > holders.length || found.length > PAGE_SIZE;
  return { credentials: found.slice(0, PAGE_SIZE), count, hasMore };
}

/**
 * @param {string} issuer
 * @param {Published[]} embedded
 * @param {Published[]} declared One that is also embedded has only that row.
 */
function issuedRows(issuer, embedded, declared) {
  /** @type {(credential: Published, others: Published[]) => boolean} */
  const isAmong = (credential, others) => others.some((other) => isSameCredential(credential, other));
  const inDocuments = embedded.map((each) => {
    const place = isSameDid(each.holder, issuer)
      ? ["In its own document"]
      : ["In the document of ", didLink(each.holder)];
    return checkedRow(each, [[...place, isAmong(each, declared) && ", and declared"]]);
  });
  const onlyDeclared = declared.filter((each) => !isAmong(each, embedded));
  return [
    ...inDocuments,
    ...onlyDeclared.map((each) => checkedRow(each, [["Declared by ", didLink(each.holder)]])),
  ];
}
