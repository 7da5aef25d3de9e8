// Finds the view for what was typed in the search box.

/** @typedef {{address: Address, label: string, isGuess?: boolean}} Meaning A guess counts only if nothing is found. */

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
  if (hasFragment(text) && addressByForm(ownerOf(text))?.did) {
    const [meaning] = await fragmentMeanings(text);
    return { redirect: meaning?.address ?? { vc: text } };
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

/**
 * @param {string} text
 * @returns {Promise<Meaning[]>}
 */
async function blockMeanings(text) {
  const block = blockNumberIn(text);
  if (!block) return [];
  const meaning = { address: { block }, label: `Block ${grouped(block)}` };
  try {
    await route(`v1/blocks/${block}`);
    return [meaning];
  } catch (error) {
    if (isRefusal(error, 404, 503)) return [{ ...meaning, isGuess: true }];
    throw error;
  }
}

/**
 * @param {string} text A fragment may name a key, a service or a credential.
 * @returns {Promise<Meaning[]>}
 */
async function fragmentMeanings(text) {
  if (!hasFragment(text)) return [];
  const [did, id] = [ownerOf(text), fullDid(text)];
  const { published } = await lastStateOf(did);
  if (!published) return [];
  const parts = [...keysOf(published.fields), ...asList(published.fields.service)];
  if (parts.some((part) => fragmentOf(part) === fragmentOf(id))) {
    return [{ address: { did }, label: `A key or a service of ${fullDid(did)}` }];
  }
  const isEmbedded = embeddedCredentials(published).some((each) => normalId(each.id) === normalId(id));
  const isGuess = !isEmbedded && !(await call("did_resolveCredential", { id })).transaction;
  return [{ address: { vc: text }, label: `The credential ${id}`, isGuess }];
}

/**
 * Other text may be a block, a credential, a DID's name, a type, and a person's name, email or key.
 * @param {string} typed
 * @returns {Promise<Outcome>}
 */
async function meaningsView(typed) {
  const [text, search] = [unwrapped(typed), peopleSearch(typed)];
  const batch = callAll([
    ["resolvedid", { did: text }],
    ["query", { service: text, limit: 1 }],
    ["query", { credential: text, limit: 1 }],
    ["query", { query: search.filter, limit: PAGE_SIZE }],
  ]);
  const others = [blockMeanings(text), fragmentMeanings(text)].map((each) => each.catch((error) => error));
  const declaring = fetchDeclared({ type: text }).catch((error) =>
    isRefusal(error, 400) ? { count: 0 } : undefined,
  );
  /** @type {any[]} */
  const answers = [...(await batch), ...(await Promise.all(others))];
  const [identity, services, credentials, people, ...byForm] = answers;
  const declared = await declaring;
  const ofType = [
    credentials.count > 0 && documentCount(credentials.count),
    !!declared?.count && declaredCount(declared.count),
  ]
    .filter(Boolean)
    .join(" and ");
  /** @type {(address: Address, label: string, page: {count: number}) => Meaning[]} */
  const ifFound = (address, label, { count }) =>
    count > 0 ? [{ address, label: `${label}, in ${documentCount(count)}` }] : [];
  const isIdentity = !(identity instanceof Refusal) && DID_STATUSES[identity.status] !== "unknown";
  /** @type {Meaning[]} */
  const candidates = [
    ...byForm.filter(Array.isArray).flat(),
    ...(isIdentity ? [{ address: { did: identity.did }, label: `The identity ${identity.did}` }] : []),
    ...ifFound({ service: text }, "A service type", services),
    ...(ofType ? [{ address: { credential: text }, label: `A credential type, in ${ofType}` }] : []),
    ...ifFound({ people: typed }, `A person's ${search.kind}`, people),
  ];
  const found = candidates.filter(({ isGuess }) => !isGuess);
  const meanings = found.length > 0 ? found : candidates;
  const failure = answers.find((answer) => answer instanceof Error && !isRefusal(answer, 400));
  const gap = !declared && notice("The types of declared credentials could not be searched.");
  const [first] = meanings;
  if (!first) {
    if (failure) throw failure;
    return [gap, ...nothingFoundCards(typed)];
  }
  // While the index fills, a node can still resolve a name, and no search can add to that.
  if (meanings.length === 1 && (!failure || failure.status === 503)) return { redirect: first.address };
  const rows = meanings.map(({ address, label }) => [viewLink(address, brief(label))]);
  return [
    pageTitle("Search", brief(text)),
    listCard("Which do you mean?", rows),
    failure && notice(`It may have other meanings, since one search failed. ${troubleTitle(failure)}.`),
    gap,
    ...(people.count > 0 ? await peopleCards(typed, search, { ...people, start: FIRST_PAGE }) : []),
  ];
}

/** @param {string} typed */
function nothingFoundCards(typed) {
  const [text, filter] = [unwrapped(typed), `{${typed.trim().replace(/^([^{]*)}$/, "$1")}}`];
  const isFilter = isFilterWithoutBraces(typed);
  const paragraphs = [
    element(
      "span",
      "No person, DID, service type or credential type matches ",
      code(isFilter ? typed : text),
      ".",
    ),
    isFilter
      ? element("span", "If that is a filter, it needs braces around it: ", jsonCode(filter))
      : "Check the spelling; a type or a key must match in upper and lower case too. A person is found only by what their current document holds.",
  ];
  const steps = [
    isFilter && viewLink({ query: filter }, "Search with the braces"),
    /^\d+:\d+$/.test(text) &&
      viewLink(
        { query: `{multisig: "${text}"}` },
        `Names that ${text.replace(":", " of ")} controllers must sign for`,
      ),
    hasFragment(text) && viewLink({ vc: text }, "Look for it as a credential's id"),
    /^[!-?A-~]{1,128}$/.test(text) && viewLink({ tx: text }, "Look for it as a txid"),
  ];
  return [problemCard("h1", "Nothing found", paragraphs, steps), searchHelpCard()];
}

function searchHelpCard() {
  return card(
    "What the search box takes",
    factList([
      ["A person", "A name or an email, a part of one, or a public key"],
      ["A DID or a name", code("did:elastos:i…")],
      ["A credential's id", code("did:elastos:i…#email")],
      ["A txid or a block's hash", "Hex digits, with or without ", code("0x")],
      ["A block's number", code("40000"), " or ", code("0x9c40")],
      ["A type", code("HiveVault"), " or ", code("EmailCredential")],
      ["A MongoDB filter", jsonCode(EMAIL_FILTER)],
    ]),
  );
}
