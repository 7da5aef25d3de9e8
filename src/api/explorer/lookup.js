// Finds the view for what was typed in the search box.

/** @typedef {{address: Address, label: string}} Meaning */

/**
 * @param {string} typed
 * @returns {Promise<Outcome>}
 */
async function lookupView(typed) {
  const text = unwrapped(typed);
  // A filter's strings may hold anything.
  const address = typed.trim().startsWith("{") ? { query: typed.trim() } : addressByForm(text);
  if (address || text === "") return { redirect: address ?? {} };
  if (/^(0x)?[\da-f]{64}$/i.test(text)) return { redirect: await blockOrTransaction(text) };
  const isEmail = !text.startsWith("did:") && emailIn(text);
  if (/^[\w:.%-]+([/?;][^#]*)?#./.test(text) && !/^https?:/i.test(text) && !isEmail) {
    return { redirect: await credentialOrOwner(text) };
  }
  return meaningsView(typed);
}

/** @param {string} text A block is tried first, since that takes one read. */
async function blockOrTransaction(text) {
  const hash = `0x${text.slice(-64)}`;
  try {
    await route(`v1/blocks/${hash}`);
    return { block: hash };
  } catch (error) {
    if (isRefusal(error, 404)) return { tx: text };
    throw error;
  }
}

/** @param {string} id A fragment may also name a key or a service. */
async function credentialOrOwner(id) {
  const did = ownerOf(id);
  const published = await lastDocumentOf(did);
  const parts = published ? [...keysOf(published.fields), ...asList(published.fields.service)] : [];
  return parts.some((part) => fragmentOf(part) === fragmentOf(id)) ? { did } : { vc: id };
}

/**
 * Other text may be a DID's name, a service type, a credential type, and a person's name, email or key.
 * @param {string} typed
 * @returns {Promise<Outcome>}
 */
async function meaningsView(typed) {
  const [text, search] = [unwrapped(typed), peopleSearch(typed)];
  /** @type {any[]} */
  const answers = await callAll([
    ["resolvedid", { did: text }],
    ["query", { service: text, limit: 1 }],
    ["query", { credential: text, limit: 1 }],
    ["query", { query: search.filter, limit: PAGE_SIZE }],
  ]);
  const [identity, services, credentials, people] = answers;
  /** @type {(address: Address, label: string, page: {count: number}) => Meaning[]} */
  const ifFound = (address, label, { count }) =>
    count > 0 ? [{ address, label: `${label}, in ${documentCount(count)}` }] : [];
  const isIdentity = !(identity instanceof Refusal) && DID_STATUSES[identity.status] !== "unknown";
  const meanings = [
    ...(isIdentity ? [{ address: { did: identity.did }, label: `The identity ${identity.did}` }] : []),
    ...ifFound({ service: text }, "A service type", services),
    ...ifFound({ credential: text }, "A credential type", credentials),
    ...ifFound({ people: typed }, `A person's ${search.kind}`, people),
  ];
  const failure = answers.find((answer) => answer instanceof Refusal && answer.status !== 400);
  const [first] = meanings;
  if (!first) {
    if (failure) throw failure;
    return nothingFoundCards(text);
  }
  // While the index fills, a node can still resolve a name, and no search can add to that.
  if (meanings.length === 1 && (!failure || failure.status === 503)) return { redirect: first.address };
  const rows = meanings.map(({ address, label }) => [viewLink(address, brief(label))]);
  return [
    pageTitle("Search", brief(text)),
    listCard("Which do you mean?", rows),
    failure && notice(`It may have other meanings, since one search failed. ${troubleTitle(failure)}.`),
    ...(people.count > 0 ? await peopleCards(typed, search, people) : []),
  ];
}

/** @param {string} text */
function nothingFoundCards(text) {
  const paragraphs = [
    element("span", "No person, DID, service type or credential type matches ", code(text), "."),
    "Check the spelling; a type or a key must match in upper and lower case too. A person is found only by what their current document holds.",
  ];
  const asTxid = /^[!-?A-~]{1,128}$/.test(text) && viewLink({ tx: text }, "Look for it as a txid");
  return [problemCard("h1", "Nothing found", paragraphs, [asTxid]), searchHelpCard()];
}

function searchHelpCard() {
  return card(
    "What the search box takes",
    factList([
      ["A person", "A name or a part of one, an email, or a public key"],
      ["A DID or a name", code("did:elastos:i…")],
      ["A credential's id", code("did:elastos:i…#email")],
      ["A txid or a block's hash", "Hex digits, with or without ", code("0x")],
      ["A block's number", code("40000"), " or ", code("0x9c40")],
      ["A type", code("HiveVault"), " or ", code("EmailCredential")],
      ["A MongoDB filter", jsonCode(EMAIL_FILTER)],
    ]),
  );
}
