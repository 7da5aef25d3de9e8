// The names that a DID controls.

/** @param {string} did */
function controlledNamesCard(did) {
  const filter = { controller: spellingsOf(did) };
  return lateCard("Controlled names", async () => {
    const { count, document: claimants } = await fetchPage({ query: filter });
    if (count === 0) return undefined;
    const relations = await Promise.all(claimants.map(({ id }) => controlOver(fullDid(id), did)));
    return [...relationLists(relations), count > claimants.length && fullSearchLink(filter, count)];
  });
}

/**
 * The W3C route gives only a document that its rightful controllers have signed.
 * @param {string} name
 * @param {string} did
 * @returns {Promise<Relation>}
 */
async function controlOver(name, did) {
  const answer = await exchange(`1.0/identifiers/${encodeURIComponent(name)}`).catch(() => undefined);
  const { didDocument, didDocumentMetadata, didResolutionMetadata } = answer?.json ?? {};
  const controllers = asList(didDocument?.controller).map(fullDid);
  if (!controllers.some((controller) => isSameDid(controller, did))) {
    const isChecked = didDocument || didResolutionMetadata?.error?.type?.endsWith("#INVALID_DID_DOCUMENT");
    const cause = isChecked
      ? "Its document names this DID as a controller, but does not prove it."
      : "The resolver gave no verdict on its document.";
    const standing = statusBadge(isChecked ? "not proved" : "not checked");
    return {
      isConfirmed: false,
      row: [element("p.line", didLink(name), standing), element("p.faint", cause)],
    };
  }
  const role =
    controllers.length === 1
      ? "This DID is its only controller, and signed its document."
      : `This DID is one of ${controllers.length} controllers. The others may have listed it without asking.`;
  const standing = statusBadge(didDocumentMetadata.expired ? "expired" : "valid");
  return { isConfirmed: true, row: [element("p.line", didLink(name), standing), element("p.faint", role)] };
}
