// What a history entry remembers, so that Back or a reload shows the same rows at the same place.
// The view itself is built again, since a status that was kept could be out of date.

/** @typedef {{top: number, link?: {href: string, nth: number, top: number}}} Place With the link that led away. */

history.scrollRestoration = "manual";

/** @returns {{place?: Place, transactions?: number, declared?: number, people?: number, sought?: string}} */
function remembered() {
  return history.state ?? {};
}

/** @param {ReturnType<typeof remembered>} facts */
function remember(facts) {
  history.replaceState({ ...remembered(), ...facts }, "");
}

/** @param {string} href */
function linksTo(href) {
  return [...viewArea.querySelectorAll("a")].filter((link) => link.href === href);
}

/** @param {HTMLAnchorElement | null} [followed] */
function rememberPlace(followed) {
  // While a view loads, the page still shows that of another entry.
  if (viewArea.getAttribute("aria-busy") === "true") return;
  const link = followed
    ? {
        href: followed.href,
        nth: linksTo(followed.href).indexOf(followed),
        top: followed.getBoundingClientRect().top,
      }
    : undefined;
  remember({ place: { top: scrollY, link } });
}

/** @param {Place} place Its link goes back to where it was, even if rows have since been added above it. */
function returnTo({ top, link }) {
  const followed = link && linksTo(link.href)[link.nth];
  scrollTo(0, followed && top > 0 ? scrollY + followed.getBoundingClientRect().top - link.top : top);
  followed?.focus({ preventScroll: true });
}
