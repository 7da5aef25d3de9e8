// Lists of what other documents say about a DID. Anyone can write those, so each row is checked.

/** @typedef {{row: Child[], isConfirmed: boolean}} Relation */

/**
 * Fills in after the identity is shown, so that a slow or failed search does not hold it back.
 * @param {string} title
 * @param {() => Promise<Child[] | undefined>} contents Nothing if there is no need for the card.
 */
function lateCard(title, contents) {
  const slot = withAttributes(element("div.late"), { tabindex: "-1" });
  const fill = async () => {
    slot.setAttribute("aria-busy", "true");
    const children = await contents().catch((error) => [
      element("p.faint", `This list cannot be shown now. ${troubleTitle(error)}.`),
      button("Try again", () => fill().then(() => slot.focus())),
    ]);
    slot.replaceChildren(children ? card(title, children) : "");
    slot.setAttribute("aria-busy", "false");
  };
  fill();
  return slot;
}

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
