// Parts that fill in after their view is shown, so that a slow or failed request does not hold it back.

const LATE_PATIENCE_MILLISECONDS = 5000;

/** @type {Promise<void>[]} Of the view that is being built. */
const lateCards = [];

/**
 * @param {string} title
 * @param {(retry: () => HTMLElement) => Promise<Child[] | undefined>} contents Nothing hides the card.
 */
function lateCard(title, contents) {
  const slot = withAttributes(element("div.late"), { tabindex: "-1" });
  const retry = () => button("Try again", () => fill().then(() => slot.focus()));
  const fill = async () => {
    slot.setAttribute("aria-busy", "true");
    const children = await contents(retry).catch((error) => [
      element("p.faint", `This list cannot be shown now. ${troubleTitle(error)}.`),
      retry(),
    ]);
    slot.replaceChildren(children ? card(title, children) : "");
    slot.setAttribute("aria-busy", "false");
  };
  lateCards.push(fill());
  return slot;
}

function untilCardsAreFilled() {
  return Promise.race([Promise.all(lateCards), pause(LATE_PATIENCE_MILLISECONDS)]);
}

/**
 * @param {HTMLElement} target
 * @param {() => void} act
 */
function whenNearScreen(target, act) {
  /** @type {IntersectionObserverCallback} */
  const look = (entries, observer) => {
    if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
    observer.disconnect();
    act();
  };
  new IntersectionObserver(look, { rootMargin: "100% 0%" }).observe(target);
}
