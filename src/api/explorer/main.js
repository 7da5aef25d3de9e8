// Shows the view that the URL names. Every view has a URL, so each can be shared.

/** @typedef {Child[] | {redirect: Address}} Outcome */

/** @type {Record<string, (text: string, query: URLSearchParams) => Promise<Outcome>>} By the parameter that names each. */
const VIEWS = {
  did: (did, query) => identityView(did, query.get("version") || null, query.get("tab")),
  service: (type, query) => searchView("service", type, pageStartIn(query)),
  credential: (type, query) => searchView("credential", type, pageStartIn(query)),
  query: (filter, query) => searchView("query", filter, pageStartIn(query)),
  people: (text, query) => peopleView(text, pageStartIn(query)),
  vc: (id, query) => credentialView(fullDid(id), query),
  declared: (type, query) => declaredView("declared", type, pageStartIn(query)),
  issuedBy: (did, query) => declaredView("issuedBy", did, pageStartIn(query)),
  tx: (txid, query) => transactionView(txid, query.get("id")),
  block: (block, query) => blockView(block, query.get("cursor")),
  activity: (_, query) => activityView(query.get("cursor")),
  verify: verifyView,
  wallet: walletView,
  q: lookupView,
};
const searchField = /** @type {HTMLInputElement} */ (pagePart("text"));
const viewArea = pagePart("view");
let latestShowing = 0;

/** @returns {Promise<void>} */
async function show({ takesFocus = false } = {}) {
  const showing = ++latestShowing;
  const query = new URLSearchParams(location.search);
  const [name = "", view = homeView] = Object.entries(VIEWS).find(([name]) => query.has(name)) ?? [];
  searchField.value = name === "wallet" ? "" : (query.get(name) ?? "");
  pagePart("source").textContent = "";
  pagePart("source").removeAttribute("aria-live");
  viewArea.setAttribute("aria-busy", "true");
  const { place = { top: 0 } } = remembered();
  lateCards.length = 0;

  const outcome = await view(query.get(name) ?? "", query).catch((error) => [errorCard(error)]);
  // The place may be in a card that comes late, or below one.
  if (place.top > 0 || place.link) await untilCardsAreFilled();

  if (showing !== latestShowing) return;
  if ("redirect" in outcome) {
    history.replaceState(null, "", queryOf(outcome.redirect));
    return show({ takesFocus });
  }
  const hadFocus = viewArea.contains(document.activeElement);
  viewArea.replaceChildren(element("div", outcome));
  viewArea.setAttribute("aria-busy", "false");
  if (hadFocus || takesFocus) viewArea.focus({ preventScroll: true });
  returnTo(place);
  document.title = `${name ? `${viewArea.querySelector("h1")?.textContent} · ` : ""}Elastos DID explorer`;
}

/** @returns {() => boolean} Whether the view that is being built now is still the one on the page. */
function whileThisView() {
  const showing = latestShowing;
  return () => showing === latestShowing;
}

/** @param {string} url */
function go(url) {
  history.pushState(null, "", url);
  return show({ takesFocus: true });
}

pagePart("ask").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberPlace();
  const text = searchField.value.trim();
  if (isWalletLink(text)) return go(queryOf({ wallet: text }));
  const isLogin = holdsLogin(text);
  if (isLogin) loginDraft.text = text;
  return go(queryOf(isLogin ? { verify: "" } : { q: text }));
});
addEventListener("click", (event) => {
  const link = event.target instanceof Element ? event.target.closest("a") : null;
  if (link) rememberPlace(link);
  if (!link?.matches(".view") || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.getAttribute("href") ?? "?");
});
addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input, textarea");
  if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  searchField.focus();
  searchField.select();
});
addEventListener("scrollend", () => rememberPlace());
addEventListener("popstate", () => show());
show();
