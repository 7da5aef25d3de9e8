// Says what went wrong, and what to do next.

/** @type {Record<number, [title: string, advice: string]>} */
const TROUBLES = {
  0: ["No answer from the resolver", "Check your connection, and that the resolver is still running."],
  400: ["That cannot be looked up", "Correct it in the search box, and search again."],
  413: ["That is too much for one request", "Ask for less, as the message says."],
  503: ["The index cannot answer yet", "That does not mean there is nothing."],
};
/** @type {[title: string, advice: string]} */
const OTHER_TROUBLE = ["The resolver failed", "If it happens again, give the trace id to whoever runs it."];

/**
 * @param {"h1" | "h2"} level `h1` if it is the whole page.
 * @param {string} title
 * @param {Child[]} paragraphs
 * @param {Child[]} steps What to do next.
 */
function problemCard(level, title, paragraphs, steps) {
  const made = element(
    "section.card.problem",
    element(level, title),
    paragraphs.map((paragraph) => paragraph && element("p", paragraph)),
    steps.some(Boolean) && element("div.actions", steps),
  );
  return withAttributes(made, { role: "alert" });
}

/**
 * @param {unknown} error
 * @param {{level?: "h1" | "h2", retry?: () => unknown, steps?: Child[]}} options
 */
function errorCard(error, { level = "h1", retry = show, steps = [] } = {}) {
  if (!(error instanceof Refusal)) {
    const advice = "The answer has a form that this page does not expect. Reload the page.";
    return problemCard(level, "This cannot be shown", [advice, code(String(error))], steps);
  }
  const [title, advice] = TROUBLES[error.status] ?? OTHER_TROUBLE;
  const causes = error.details.map(({ path, message }) => `${path.replace("params.", "")}: ${message}`);
  const mayPass = error.status === 0 || error.status >= 500;
  return problemCard(
    level,
    title,
    [
      ...(causes.length > 0 ? causes : [sentence(error.message)]).map(brief),
      advice,
      error.status === 500 && error.traceId && traceLine(error.traceId),
    ],
    [
      mayPass && button("Try again", retry),
      ...steps,
      error.status === 503 && location.search !== "" && viewLink({}, "See how far the index is"),
    ],
  );
}

/** @param {unknown} error */
function troubleTitle(error) {
  return ((error instanceof Refusal && TROUBLES[error.status]) || OTHER_TROUBLE)[0];
}

/** @param {string} traceId */
function traceLine(traceId) {
  return element("span.faint", "Trace id ", code(traceId), copyButton(traceId, "trace id"));
}

/** @param {string} text */
function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, ".");
}
