// A DID as W3C DID Resolution gives it.

/**
 * @param {string} did
 * @param {string | null} version
 * @returns {Promise<Child[]>}
 */
async function w3cCards(did, version) {
  const path = `1.0/identifiers/${did}${version ? queryOf({ versionId: version }) : ""}`;
  const { response, json } = await exchange(path);
  if (!json?.didResolutionMetadata) throw foreignAnswer(response);
  const { didDocument, didDocumentMetadata: metadata, didResolutionMetadata } = json;
  if (didResolutionMetadata.error)
    return [w3cProblemCard(response.status, didResolutionMetadata.error), curlCard(path)];
  /** @param {string} txid */
  const versionLink = (txid) => viewLink({ did, version: txid, tab: "w3c" }, code(txid));
  return [
    metadata.expired && notice("This DID has expired, so its document lists no key."),
    card(
      "Resolution",
      factList([
        ["URL", endpointLink(BASE_URL + path), copyButton(BASE_URL + path, "URL")],
        metadata.created && ["Created", fullTime(metadata.created)],
        metadata.updated && ["Updated", fullTime(metadata.updated)],
        metadata.versionId && ["Version", versionLink(metadata.versionId)],
        metadata.nextVersionId && ["Next version", versionLink(metadata.nextVersionId)],
        !didDocument && ["Document", "None, since the DID is deactivated"],
      ]),
    ),
    didDocument && jsonCard("DID document", didDocument),
    jsonCard("Document metadata", metadata),
    curlCard(path),
  ];
}

/**
 * @param {number} status
 * @param {{type: string, detail: string, trace_id: string}} problem
 */
function w3cProblemCard(status, { type, detail, trace_id }) {
  if (type.endsWith("#INTERNAL_ERROR")) {
    return errorCard(new Refusal({ code: status, message: detail, trace_id }), { level: "h2" });
  }
  const advice =
    "Only a document that proves itself is given in this form. The Document tab has it as it was published.";
  return problemCard("h2", "No W3C document", [brief(sentence(detail)), advice], []);
}
