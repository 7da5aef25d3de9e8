// The view of a search by type or by filter, and the page of results that every search has.

/** @typedef {{params: object, start: PageStart, count: number, document: Fields[], next?: string}} SearchPage */

const EMAIL_FILTER = "{credential: {subject: {email: {$exists: true}}}}";
const SEARCH_NAMES = { service: "Service type", credential: "Credential type", query: "Filter" };

/** @param {number} count */
function documentCount(count) {
  return count === 1 ? "1 document" : `${grouped(count)} documents`;
}

/** @param {number} count */
function matchCount(count) {
  return `${documentCount(count)} ${count === 1 ? "matches" : "match"}`;
}

/**
 * @param {keyof typeof SEARCH_NAMES} kind
 * @param {string} text
 * @param {PageStart} start
 * @returns {Promise<Outcome>}
 */
async function searchView(kind, text, start) {
  const page = await fetchPage({ [kind]: text }, start);
  const advice =
    "Check the spelling, upper and lower case included, or ask for less. Deactivated DIDs are not searched.";
  if (kind === "credential" && page.count === 0) {
    const declared = await fetchDeclared({ type: text }).catch(() => undefined);
    if (declared?.count) return { redirect: { declared: text } };
  }
  return [
    pageTitle(SEARCH_NAMES[kind], matchCount(page.count), kind === "query" ? jsonCode(text) : code(text)),
    page.document.some(claimedName) &&
      element("p.faint", "Each name is the document's own claim. Anyone can claim any name."),
    await resultsCard({ [kind]: text }, page, advice, typeChips),
    kind === "credential" && start === FIRST_PAGE && declaredOfTypeCard(text),
    curlCard("", rpcBody("query", page.params)),
  ];
}

/**
 * @param {object} selector
 * @param {PageStart} start
 * @returns {Promise<SearchPage>}
 */
async function fetchPage(selector, start = FIRST_PAGE) {
  const params = { ...selector, cursor: start.cursor, skip: start.skip, limit: PAGE_SIZE };
  return { ...(await call("query", params)), params, start };
}

/**
 * @param {Fields[]} documents
 * @returns {Promise<(Resolution | Refusal)[]>}
 */
function resolveAll(documents) {
  return callAll(documents.map(({ id }) => ["resolvedid", { did: id }]));
}

/**
 * @param {Address} address The search's, for the links to its other pages.
 * @param {SearchPage} page
 * @param {string} advice For when nothing matches.
 * @param {(published: Fields) => Child} detailOf
 */
async function resultsCard(address, page, advice, detailOf) {
  const resolutions = await resolveAll(page.document);
  const rows = page.document.map((published, at) => [
    ...matchRow(published, resolutions[at]),
    detailOf(published),
  ]);
  return pageCard(address, page, rows, advice);
}

/**
 * @param {Fields} published
 * @param {Resolution | Refusal | undefined} resolution
 */
function matchRow(published, resolution) {
  const status = resolution && !(resolution instanceof Refusal) && DID_STATUSES[resolution.status];
  const name = claimedName(published);
  // The status stands by the DID, since it says nothing of the name.
  return [
    name ? element("p", element("strong", brief(name))) : element("p.faint", "No name"),
    element(
      "p",
      didLink(published.id),
      copyButton(asText(published.id), "DID"),
      " ",
      statusBadge(status || "not checked"),
    ),
  ];
}

/** @param {Fields} published */
function typeChips(published) {
  /** @param {unknown} items */
  const typesIn = (items) =>
    [...new Set(asList(items).flatMap((item) => asList(asFields(item).type)))].slice(0, 6);
  return element(
    "p.line",
    typeLinks("service", typesIn(published.service)),
    typeLinks("credential", typesIn(published.verifiableCredential)),
  );
}
