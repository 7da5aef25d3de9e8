// Turns typed text into a regular expression that the resolver and the browser read alike.

/** The resolver takes 1,024 bytes in one expression, and 16 KiB in a filter that may have 16 of them. */
const PATTERN_BYTES = 900;
/** The resolver's `\s` is ASCII only. */
const ANY_SPACE = "[\\s\u00a0\u3000]";
/** @type {[typed: RegExp, pattern: string][]} What keyboards and case folding do not keep apart. */
const ALIKE = [
  [/^\s/, `${ANY_SPACE}+`],
  [/^['‘’ʼ]$/, "['‘’ʼ]"],
  [/^[iIıİ]$/, "(?:İ|I\u0307|[iı])"],
  [/^(ß|ẞ|ss)$/i, "(?:ß|ss)"],
];

/** @param {string} text */
function escapedForPattern(text) {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

/** @param {string} letter With its accents, which a document may hold composed or decomposed. */
function letterPattern(letter) {
  const alike = ALIKE.find(([typed]) => typed.test(letter))?.[1];
  if (alike) return alike;
  const [composed, decomposed] = [escapedForPattern(letter), escapedForPattern(letter.normalize("NFD"))];
  return composed === decomposed ? composed : `(?:${composed}|${decomposed})`;
}

/**
 * @param {string} text
 * @returns {{source: string, isCut: boolean}} A text that is too long is matched by its start.
 */
function literalPattern(text) {
  let source = "";
  for (const letter of text.normalize("NFC").match(/\s+|ss|.\p{M}{0,8}/gisu) ?? []) {
    const longer = source + letterPattern(letter);
    if (new TextEncoder().encode(JSON.stringify(longer)).length > PATTERN_BYTES)
      return { source, isCut: true };
    source = longer;
  }
  return { source, isCut: false };
}

/** @param {string} source */
function inAnyCase(source) {
  return { $regex: source, $options: "i" };
}

/** @param {string} did A condition on a member that names it, with or without the method. */
function spellingsOf(did) {
  const id = did.slice(DID_PREFIX.length);
  if (looksLikeAddress(id)) return { $in: [did, id] };
  return inAnyCase(`^(?:${DID_PREFIX})?${escapedForPattern(id)}$`);
}
