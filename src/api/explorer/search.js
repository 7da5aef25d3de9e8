// The view of a search by type or by filter.

const PAGE_SIZE = 10;
const EMAIL_FILTER = "{credential: {subject: {email: {$exists: true}}}}";
const SEARCH_NAMES = { service: "Service type", credential: "Credential type", query: "Filter" };

/** @param {number} count */
function documentCount(count) {
  return count === 1 ? "1 document" : `${grouped(count)} documents`;
}

/**
 * @param {keyof typeof SEARCH_NAMES} kind
 * @param {string} text
 * @param {string | null} skipped
 * @returns {Promise<Child[]>}
 */
async function searchView(kind, text, skipped) {
  const skip = Math.max(0, Number.parseInt(skipped ?? "", 10) || 0);
  const params = { [kind]: text, skip, limit: PAGE_SIZE };
  /** @type {{count: number, document: Fields[], next?: string}} */
  const page = await call("query", params);
  const end = skip + page.document.length;
  /** @type {(to: number, label: string) => HTMLElement} */
  const pageLink = (to, label) => viewLink({ [kind]: text, skip: String(to) }, label);
  const pages = pager(
    skip > 0 && pageLink(Math.max(0, Math.min(skip, page.count) - PAGE_SIZE), "Previous page"),
    page.next && pageLink(end, "Next page"),
  );
  const advice =
    page.count > 0
      ? "This page is past the last of them."
      : "Check the spelling, upper and lower case included, or ask for less. Deactivated DIDs are not searched.";
  return [
    pageTitle(
      SEARCH_NAMES[kind],
      `${documentCount(page.count)} ${page.count === 1 ? "matches" : "match"}`,
      code(text),
    ),
    end > skip
      ? card(`${skip + 1} to ${end}`, rowList(page.document.map(matchRow)), pages)
      : card("Nothing to show", element("p", advice), pages),
    curlCard("", rpcBody("query", params)),
  ];
}

/** @param {Fields} published */
function matchRow(published) {
  /** @param {unknown} items */
  const typesIn = (items) =>
    [...new Set(asList(items).flatMap((item) => asList(asFields(item).type)))].slice(0, 6);
  return [
    element("p", didLink(published.id), copyButton(asText(published.id), "DID")),
    element(
      "p.line",
      typeLinks("service", typesIn(published.service)),
      typeLinks("credential", typesIn(published.verifiableCredential)),
    ),
  ];
}
