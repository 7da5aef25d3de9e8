// Builds the page from text alone: nothing here parses markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {[label: string, ...value: Child[]] | false | null | undefined} Fact */

/** Indenting can make a document a hundred times as long, and the browser must lay out every line. */
const INDENTED_CHARACTERS = 1_000_000;

/**
 * @param {string} name An element's name, then any classes, as in `p.faint`.
 * @param {...(Child | Child[])} children
 */
function element(name, ...children) {
  const [tag = "div", ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  for (const child of children.flat()) if (child) made.append(child);
  return made;
}

/**
 * @param {HTMLElement} target
 * @param {Record<string, string>} attributes
 */
function withAttributes(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  return target;
}

/** @param {string} id Of a part of `page.html`. */
function pagePart(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {unknown} value Anything that a document may hold. */
function asText(value) {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

/** @param {unknown} value */
function brief(value) {
  return excerpt(asText(value), typeof value !== "string");
}

/**
 * @param {string} text
 * @param {boolean} isJson
 */
function excerpt(text, isJson) {
  const start = text.slice(0, 300);
  return element(
    "bdi",
    isJson ? colouredJson(start) : start,
    start !== text && `… (${text.length} characters)`,
  );
}

/** @param {string} json */
function jsonCode(json) {
  return element("code", excerpt(json, true));
}

/** @param {unknown} value */
function code(value) {
  return element("code", brief(value));
}

/**
 * @param {string} label
 * @param {() => unknown} act
 */
function button(label, act) {
  const made = withAttributes(element("button.quiet", label), { type: "button" });
  made.addEventListener("click", () => act());
  return made;
}

/**
 * @param {"input" | "textarea"} kind
 * @param {string} label
 * @param {string} value
 * @returns {[HTMLElement, HTMLInputElement]}
 */
function labelledField(kind, label, value) {
  const plain = { autocomplete: "off", autocapitalize: "off", autocorrect: "off", spellcheck: "false" };
  const field = /** @type {HTMLInputElement} */ (withAttributes(element(kind), plain));
  field.value = value;
  return [element("label", label, field), field];
}

/**
 * @param {"good" | "warn" | "bad" | "plain"} tone
 * @param {Child} label
 */
function badge(tone, label) {
  return element(`span.badge.${tone}`, label);
}

/**
 * @param {string} kind What the page is about.
 * @param {Child} name
 * @param {...Child} beside
 */
function pageTitle(kind, name, ...beside) {
  return element("div.title", element("p.kind", kind), element("div", element("h1", name), beside));
}

/**
 * @param {string} title
 * @param {...(Child | Child[])} children
 */
function card(title, ...children) {
  return element("section.card", element("h2", title), ...children);
}

/**
 * @param {string} title
 * @param {Child[][]} rows
 * @param {Child} [note]
 */
function listCard(title, rows, note) {
  return rows.length > 0 && card(title, note && element("p.faint", note), rowList(rows));
}

/** @param {Child[][]} rows */
function rowList(rows) {
  return element(
    "ul.rows",
    rows.map((row) => element("li", row)),
  );
}

/** @param {Fact[]} facts */
function factList(facts) {
  const pairs = facts.flatMap((fact) =>
    fact ? [element("dt", brief(fact[0])), element("dd", fact.slice(1))] : [],
  );
  return element("dl", pairs);
}

/** @param {...Child} children Something to know before reading on. */
function notice(...children) {
  return element("p.notice", children);
}

/**
 * @param {string} title
 * @param {string} text
 * @param {Child} [shown] The same text, in colour.
 */
function textCard(title, text, shown = text) {
  const heading = element("div.heading", element("h2", title), copyButton(text, title));
  return element("section.card", heading, element("pre", shown));
}

/**
 * @param {string} title
 * @param {unknown} value
 */
function jsonCard(title, value) {
  const text = JSON.stringify(value, null, 2);
  return textCard(title, text, colouredJson(text));
}

/**
 * @param {string} title
 * @param {Payload} payload Whose copy must still verify.
 */
function signedCard(title, { text }) {
  const indented = rewriteSigned(text, (fields) => fields, 2);
  const shown = indented.length > INDENTED_CHARACTERS ? text : indented;
  return textCard(title, shown, colouredJson(shown));
}
