// Finds people by the name, the email or the public key that their documents hold.

/** @typedef {{path: string, source: string} | {path: string, exactly: string}} Clue A value to find, and where. */
/** @typedef {{kind: string, text: string, filter: object, clues: Clue[], isCut?: boolean}} PeopleSearch */

const KEY_PATHS = ["publicKey", "authentication", "authorization"].map((list) => `${list}.publicKeyBase58`);
const BASE58_KEY = /^[1-9A-HJ-NP-Za-km-z]{43,45}$/;
/** A Chinese, Japanese or Korean name has no space after the family name. */
const UNSPACED_NAME = /^[\p{sc=Han}\p{sc=Hangul}]{2,4}$/u;
const WHOLE_EMAIL = /^[^\s@]+@[^\s@]+\.[^\s@.]+$/;

/**
 * @param {string} typed
 * @returns {PeopleSearch}
 */
function peopleSearch(typed) {
  const key = unwrapped(typed).replace(/\s/g, "");
  // A long name can be Base58 too, once its spaces are gone.
  if (BASE58_KEY.test(key) && (/\d/.test(key) || key === unwrapped(typed))) return keySearch(key);
  const email = emailIn(typed);
  return email ? emailSearch(email) : nameSearch(personalName(typed));
}

/** @param {string} key */
function keySearch(key) {
  const clues = KEY_PATHS.map((path) => ({ path, exactly: key }));
  return { kind: "public key", text: key, filter: anyOf(clues), clues };
}

/** @param {string} email A whole address must match whole. A part, such as `@example.com`, may be anywhere. */
function emailSearch(email) {
  const { source, isCut } = literalPattern(email);
  const whole = WHOLE_EMAIL.test(email) && !isCut && `^\\s*(?:mailto:)?${source}\\s*$`;
  // Nicknames such as `@ada` look like a part of an address.
  const clues = claimClues([...EMAIL_CLAIMS, ...WHOLE_NAME_CLAIMS], whole || source);
  return { kind: "email", text: email, filter: anyOf(clues), clues, isCut };
}

/** @param {string} name */
function nameSearch(name) {
  const words = name.match(/[^ ,，、・]+/g) ?? [name];
  const [word = name] = words;
  if (words.length > 1) return wordsSearch(name, words, [word, words.at(-1) ?? ""]);
  const unspaced = UNSPACED_NAME.test(word) && /^(..(?=..)|.)(.+)$/u.exec(word);
  if (unspaced) return wordsSearch(name, words, unspaced.slice(1));
  // One word may be two that a hyphen joins, as in Mary-Jane.
  const letters = namePatterns(word).map((letter, at) => (at === 0 ? letter : `-?${letter}`));
  const [asName, asEmail] = [asManyAsFit(letters), literalPattern(word)];
  const clues = [
    ...claimClues([...WHOLE_NAME_CLAIMS, ...PART_NAME_CLAIMS], asName.source),
    // Most numbers are a part of someone's address.
    ...claimClues(blockNumberIn(word) ? [] : EMAIL_CLAIMS, asEmail.source),
  ];
  return { kind: "name or email", text: name, filter: anyOf(clues), clues, isCut: asName.isCut };
}

/**
 * Its filter has the 16 regular expressions that the resolver allows.
 * @param {string} name
 * @param {string[]} words All must be in a whole name.
 * @param {string[]} ends Or else each of these two in a given or a family name.
 */
function wordsSearch(name, words, ends) {
  /** @type {(claims: string[], word: string) => Clue[]} */
  const cluesTo = (claims, word) => claimClues(claims, asManyAsFit(namePatterns(word)).source);
  const { source, isCut } = wordsPattern(words);
  const parts = ends.map((word) => cluesTo(PART_NAME_CLAIMS, word));
  const filter = { $or: [anyOf(claimClues(WHOLE_NAME_CLAIMS, source)), { $and: parts.map(anyOf) }] };
  // The browser backtracks, so it looks for single words: the whole pattern could take it minutes.
  const clues = [...ends.flatMap((word) => cluesTo(WHOLE_NAME_CLAIMS, word)), ...parts.flat()];
  return { kind: "name", text: name, filter, clues, isCut };
}

/**
 * @param {string[]} claims
 * @param {string} source
 * @returns {Clue[]}
 */
function claimClues(claims, source) {
  return claims.map((claim) => ({ path: claimPath(claim), source }));
}

/** @param {Clue[]} clues */
function anyOf(clues) {
  return {
    $or: clues.map((clue) => ({ [clue.path]: "exactly" in clue ? clue.exactly : inAnyCase(clue.source) })),
  };
}

/**
 * The first value that each clue finds in a document.
 * @param {Fields} published
 * @param {Clue[]} clues
 */
function matchedValues(published, clues) {
  /** @type {Map<string, string>} */
  const matched = new Map();
  for (const clue of clues) {
    const value = textsAt(published, clue.path).find((text) =>
      "exactly" in clue ? text === clue.exactly : new RegExp(clue.source, "iu").test(text),
    );
    if (value) matched.set(clue.path.replace(claimPath(""), "").replace(/\.publicKeyBase58$/, ""), value);
  }
  return factList([...matched].map(([label, value]) => [label, element("mark", brief(value))]));
}

/**
 * @param {string} typed
 * @param {PageStart} start
 * @returns {Promise<Outcome>}
 */
async function peopleView(typed, start) {
  const search = peopleSearch(typed);
  if (search.text === "") return { redirect: {} };
  const page = await fetchPage({ query: search.filter }, start);
  return [
    pageTitle(`People by ${search.kind}`, matchCount(page.count), code(search.text)),
    ...(await peopleCards(typed, search, page)),
    curlCard("", rpcBody("query", page.params)),
  ];
}

/**
 * @param {string} typed
 * @param {PeopleSearch} search
 * @param {SearchPage} page
 */
async function peopleCards(typed, { kind, clues, isCut }, page) {
  const caveat =
    kind === "public key"
      ? "Anyone can list any key. A match does not show that this DID holds the private key."
      : `Anyone can claim any ${kind}. A match does not show who is behind the DID.`;
  const advice = "Only what current documents hold is searched, and most people publish no name or email.";
  return [
    isCut && notice("That text is long, so only the start of its longest words was looked for."),
    page.count > 0 && notice(caveat),
    await resultsCard({ people: typed }, page, advice, (published) => matchedValues(published, clues)),
  ];
}
