// Reads JSON without respelling its numbers, and shows it in colour.

/** The groups are a string, the colon that makes it a name, a number and a literal. */
const JSON_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*"?)(\s*:)?|(-?\b\d[\d.eE+-]*)|\b(true|false|null)\b/g;
/** Each token is an element, and a document can have a quarter of a million. The rest stays plain. */
const COLOURED_TOKENS = 5000;

/** @param {string} text */
function colouredJson(text) {
  const coloured = document.createDocumentFragment();
  let [end, count] = [0, 0];
  for (const { 0: whole, 1: string, 2: colon, 3: number, index } of text.matchAll(JSON_TOKEN)) {
    if (++count > COLOURED_TOKENS) break;
    const token = string ?? whole;
    const kind = colon ? "name" : string ? "string" : number ? "number" : "literal";
    coloured.append(text.slice(end, index), element(`span.json-${kind}`, token));
    end = index + token.length;
  }
  coloured.append(text.slice(end));
  return coloured;
}

/**
 * Where the browser can, a number that parsing would change, such as `1.0`, is written back as it came.
 * @param {string} text
 * @returns {any}
 */
function parseKeepingNumbers(text) {
  const { rawJSON } = /** @type {{rawJSON?: (text: string) => object}} */ (JSON);
  /** @type {(name: string, value: unknown, context?: {source: string}) => unknown} */
  const keep = (_, value, context) =>
    rawJSON && context && typeof value === "number" && context.source !== String(value)
      ? rawJSON(context.source)
      : value;
  try {
    return JSON.parse(text, keep);
  } catch {
    // A reviver runs out of stack on nesting that the parser itself can take.
    return JSON.parse(text);
  }
}

/**
 * The items of a list in an object, each as it was written, since a signature covers that.
 * @param {string} json An object.
 * @param {string} name A member that is no list counts as one item.
 */
function itemTexts(json, name) {
  const members = childTexts(json);
  const at = members.map((text, at) => at % 2 === 0 && JSON.parse(text)).lastIndexOf(name);
  const value = members[at + 1];
  if (at < 0 || !value || value === "null") return [];
  return value.startsWith("[") ? childTexts(value) : [value];
}

/** @param {string} json An array, or an object, whose names and values then alternate. */
function childTexts(json) {
  const texts = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g)) {
    if (token.length > 1) continue;
    if (depth === 1 && ",:]}".includes(token)) texts.push(json.slice(start, index).trim());
    if (depth === 0 || (depth === 1 && ",:".includes(token))) start = index + 1;
    if ("[{".includes(token)) depth++;
    if ("]}".includes(token)) depth--;
  }
  return texts.filter(Boolean);
}
