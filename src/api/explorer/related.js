// Lists of what other documents say about a DID. Anyone can write those, so each row is checked.

/** @typedef {{row: Child[], isConfirmed: boolean}} Relation */

/**
 * @param {Relation[]} relations
 * @returns {Child[]}
 */
function relationLists(relations) {
  const confirmed = relations.filter(({ isConfirmed }) => isConfirmed).map(({ row }) => row);
  const claimed = relations.filter(({ isConfirmed }) => !isConfirmed).map(({ row }) => row);
  return [
    confirmed.length > 0 && rowList(confirmed),
    claimed.length > 0 && element("h3", "Claimed, but not confirmed"),
    claimed.length > 0 && rowList(claimed),
  ];
}

/**
 * @param {object} filter
 * @param {number} count
 */
function fullSearchLink(filter, count) {
  return pager(
    viewLink({ query: JSON.stringify(filter) }, `Full search: ${documentCount(count)}, unchecked`),
  );
}
