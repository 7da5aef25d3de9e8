// Long lists. Pages follow the API's cursor, so a write between two of them repeats or hides no match.

/** @typedef {{cursor?: string, skip?: number, before: number}} PageStart `before` only numbers the rows. */

const PAGE_SIZE = 10;
/** @type {PageStart} */
const FIRST_PAGE = { before: 0 };
/** @type {Map<string, Address>} The page that led to each cursor, since a cursor leads only forwards. */
const earlierPages = new Map();

/**
 * @param {URLSearchParams} query
 * @returns {PageStart}
 */
function pageStartIn(query) {
  /** @param {string} name */
  const count = (name) => Math.max(0, Number.parseInt(query.get(name) ?? "", 10) || 0);
  const [cursor, skip] = [query.get("cursor"), count("skip")];
  if (cursor) return { cursor, before: count("seen") };
  return skip > 0 ? { skip, before: skip } : FIRST_PAGE;
}

/**
 * @param {Address} search
 * @param {PageStart} start
 * @returns {Address}
 */
function pageAddress(search, { cursor, skip, before }) {
  return { ...search, cursor, seen: cursor && String(before), skip: skip ? String(skip) : null };
}

/**
 * @param {Address} search
 * @param {{start: PageStart, count: number, next?: string}} page
 * @param {Child[][]} rows
 * @param {string} advice For when nothing matches.
 */
function pageCard(search, { start, count, next }, rows, advice) {
  const end = start.before + rows.length;
  if (next) earlierPages.set(next, pageAddress(search, start));
  const earlier = start.cursor && earlierPages.get(start.cursor);
  const pages = pager(
    earlier ? viewLink(earlier, "Previous page") : start !== FIRST_PAGE && viewLink(search, "First page"),
    next && viewLink(pageAddress(search, { cursor: next, before: end }), "Next page"),
  );
  if (rows.length > 0) return card(`${start.before + 1} to ${end}`, rowList(rows), pages);
  return card(
    "Nothing to show",
    element("p", count > 0 ? "This page is past the last of them." : advice),
    pages,
  );
}

/**
 * Replaces a card with a longer one, and leaves the keyboard at the first new row.
 * @param {string} label
 * @param {HTMLElement} current Stays if the longer one cannot be had.
 * @param {() => Promise<HTMLElement>} longer
 */
function moreButton(label, current, longer) {
  const ROWS = ":scope > :is(ul, ol) > li";
  const shown = current.querySelectorAll(ROWS).length;
  const slot = element("div.more");
  const grow = async () => {
    slot.replaceChildren();
    try {
      const next = await longer();
      current.replaceWith(next);
      next.querySelectorAll(ROWS)[shown]?.querySelector("a")?.focus();
    } catch (error) {
      slot.append(errorCard(error, { level: "h2", retry: grow }));
    }
  };
  slot.append(button(label, grow));
  return slot;
}
