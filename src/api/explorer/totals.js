// How many current documents there are, of several kinds.

/** @typedef {(number | Refusal)[]} Totals In the order of `TOTALS`. */

const TOTALS = [
  { label: "Identities", filter: "{}" },
  { label: "Names", filter: "{controller: {$type: 'string'}}" },
  { label: "With credentials", filter: "{'credential.id': {$exists: true}}" },
  { label: "With services", filter: "{'service.id': {$exists: true}}" },
];

/** @returns {Promise<Totals>} */
async function fetchTotals() {
  const pages = await callAll(TOTALS.map(({ filter }) => ["query", { query: filter, limit: 1 }]));
  return pages.map((page) => (page instanceof Refusal ? page : page.count));
}

/** @param {Totals} totals A search that met a limit would only meet it again. */
function isWorthCountingAgain(totals) {
  return totals.some((total) => total instanceof Refusal && total.status !== 413);
}

/** @param {Totals | undefined} totals */
function totalsCard(totals) {
  const items = TOTALS.map(({ label, filter }, at) => {
    const total = totals?.[at];
    const value =
      typeof total === "number"
        ? viewLink({ query: filter }, grouped(total))
        : element("span.faint", total ? "Not known" : "…");
    return element("div", element("dt", label), element("dd", value));
  });
  return element("section.card.totals", element("h2.unseen", "Totals"), element("dl", items));
}
