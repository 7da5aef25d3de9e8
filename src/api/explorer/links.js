// Links to the page's other views, and out of it.

/** @typedef {Record<string, string | null | undefined>} Address A view's query. What is not text is left out. */

/** @param {Address} address */
function queryOf(address) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(address)) if (typeof value === "string") query.set(name, value);
  return `?${query}`;
}

/**
 * @param {Address} address
 * @param {Child} label
 */
function viewLink(address, label) {
  return withAttributes(element("a.view", label), { href: queryOf(address) });
}

/** @param {unknown} did */
function didLink(did) {
  return viewLink({ did: asText(did) }, code(did));
}

/**
 * A revocation goes along, since nothing else may tell who issued the credential.
 * @param {Summary} transaction
 */
function subjectLink({ id, kind, txid }) {
  if (!id.includes("#")) return didLink(id);
  if (kind === "declare") return viewLink(declaredAddress(id), code(id));
  return viewLink({ vc: id, revocation: kind === "revoke" ? txid : null }, code(id));
}

/** @param {string} id A key's, which leads to the DID that has the key. */
function signerLink(id) {
  return viewLink({ did: ownerOf(id) }, code(id));
}

/**
 * @param {string} txid
 * @param {string} subject Saves the resolver a search.
 */
function transactionLink(txid, subject) {
  const label = txid.length > 20 ? `${txid.slice(0, 10)}…${txid.slice(-6)}` : txid;
  return withAttributes(viewLink({ tx: txid, id: subject }, element("code.whole", label)), { title: txid });
}

/** @param {number | string} number A number or a Quantity. */
function blockLink(number) {
  return viewLink({ block: String(Number(number)) }, grouped(number));
}

/**
 * @param {"service" | "credential"} kind
 * @param {unknown} types
 */
function typeLinks(kind, types) {
  return asList(types).map((type) => element("span.chip", viewLink({ [kind]: asText(type) }, brief(type))));
}

/** @param {unknown} endpoint Becomes a link only if it is an http(s) URL. */
function endpointLink(endpoint) {
  if (typeof endpoint !== "string" || !/^https?:\/\/\S+$/i.test(endpoint)) return brief(endpoint);
  return withAttributes(element("a", brief(endpoint)), {
    href: endpoint,
    rel: "noopener noreferrer nofollow",
  });
}

/** @param {...Child} links */
function pager(...links) {
  return links.some(Boolean) && withAttributes(element("nav.pager", links), { "aria-label": "More" });
}
