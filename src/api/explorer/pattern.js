// Turns typed text into a regular expression that the resolver and the browser read alike.

/** @typedef {{source: string, isCut: boolean}} Pattern A text that is too long is matched by its start. */

/** The resolver takes 1,024 bytes in one expression, and 16 KiB in a filter that may have 16 of them. */
const PATTERN_BYTES = 880;
/** Only four of a filter's expressions are this long. */
const WORDS_PATTERN_BYTES = 1024;
const MOST_WORDS = 6;

/** @param {string} text */
function escapedForPattern(text) {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
}

/** @param {string} letter With its accents, which a document may hold composed or decomposed. */
function letterPattern(letter) {
  const [composed, decomposed] = [escapedForPattern(letter), escapedForPattern(letter.normalize("NFD"))];
  return composed === decomposed ? composed : `(?:${composed}|${decomposed})`;
}

/** @param {string} source */
function bytesInFilter(source) {
  return new TextEncoder().encode(JSON.stringify(source)).length;
}

/**
 * @param {string[]} letters The pattern of each.
 * @returns {Pattern}
 */
function asManyAsFit(letters) {
  let source = "";
  for (const letter of letters) {
    if (bytesInFilter(source + letter) > PATTERN_BYTES) return { source, isCut: true };
    source += letter;
  }
  return { source, isCut: false };
}

/** @param {string} text */
function literalPattern(text) {
  return asManyAsFit((text.normalize("NFC").match(/.\p{M}{0,8}/gsu) ?? []).map(letterPattern));
}

/** @param {string} word Gives the pattern of each letter, with any accents or none. */
function namePatterns(word) {
  const letters = (withoutAccents(word) || word).slice(0, PATTERN_BYTES).match(/ae|oe|ss|th|.\p{M}{0,8}/gsu);
  // People leave out the apostrophe of O'Neil.
  return (letters ?? []).map((letter, at) => accentedPattern(letter) + (at === 0 ? "['’]?" : ""));
}

/**
 * @param {string[]} items
 * @returns {string[][]}
 */
function ordersOf(items) {
  if (items.length < 2) return [items];
  return items.flatMap((item, at) =>
    ordersOf(items.filter((_, other) => other !== at)).map((rest) => [item, ...rest]),
  );
}

/**
 * A text that holds all the words, in any order. There is no lookahead to say that with.
 * @param {string[]} words
 * @returns {Pattern}
 */
function wordsPattern(words) {
  const letters = words.slice(0, MOST_WORDS).map(namePatterns);
  const exact =
    letters.length <= 3 &&
    ordersOf(letters.map((word) => word.join("")))
      .map((order) => order.join(".*"))
      .join("|");
  if (exact && bytesInFilter(exact) <= WORDS_PATTERN_BYTES) return { source: exact, isCut: false };
  // Counting takes less room, but a word that stands twice counts twice. So a short one must start a word.
  const starts = words.map((word) => (/^[a-z.]{1,3}$/.test(withoutAccents(word)) ? "(?:^|[^a-zß-ÿ])" : ""));
  const longest = Math.max(...letters.map((word) => word.length));
  for (let kept = Math.min(longest, 100); ; kept--) {
    const choices = letters.map((word, at) => starts[at] + word.slice(0, kept).join(""));
    const source = `(?:(?:${choices.join("|")}).*){${choices.length}}`;
    if (bytesInFilter(source) <= WORDS_PATTERN_BYTES)
      return { source, isCut: kept < longest || words.length > MOST_WORDS };
  }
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
