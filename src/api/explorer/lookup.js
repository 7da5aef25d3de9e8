// Finds the view for what was typed in the search box.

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
  if (/^[\w:.%-]+([/?;][^#]*)?#./.test(text) && !/^https?:/i.test(text)) {
    return { redirect: await credentialOrOwner(text) };
  }
  return meaningsView(text);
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
 * A bare word may be a name, a service type or a credential type.
 * @param {string} text
 * @returns {Promise<Outcome>}
 */
async function meaningsView(text) {
  /** @param {"service" | "credential"} kind */
  const asType = async (kind) => {
    const { count } = await call("query", { [kind]: text, limit: 1 });
    return count > 0 && { address: { [kind]: text }, label: `A ${kind} type, in ${documentCount(count)}` };
  };
  const asName = async () => {
    const { did, status } = await call("resolvedid", { did: text });
    return DID_STATUSES[status] !== "unknown" && { address: { did }, label: `The identity ${did}` };
  };
  const answers = await Promise.allSettled([asName(), asType("service"), asType("credential")]);
  const meanings = answers.flatMap((answer) => (answer.status === "fulfilled" && answer.value) || []);
  if (meanings.length > 1) {
    const rows = meanings.map(({ address, label }) => [viewLink(address, brief(label))]);
    return [pageTitle("Search", brief(text)), listCard("Which do you mean?", rows)];
  }
  if (meanings[0]) return { redirect: meanings[0].address };
  for (const answer of answers) {
    if (answer.status === "rejected" && !isRefusal(answer.reason, 400)) throw answer.reason;
  }
  const paragraphs = [
    element("span", "No name, service type or credential type is ", code(text), "."),
    "Check the spelling; a type must match in upper and lower case too.",
  ];
  const asTxid = /^[!-~]{1,128}$/.test(text) && viewLink({ tx: text }, "Look for it as a txid");
  return [problemCard("h1", "Nothing found", paragraphs, [asTxid]), searchHelpCard()];
}

function searchHelpCard() {
  return card(
    "What the search box takes",
    factList([
      ["A DID or a name", code("did:elastos:i…")],
      ["A credential's id", code("did:elastos:i…#email")],
      ["A txid or a block's hash", "Hex digits, with or without ", code("0x")],
      ["A block's number", code("40000"), " or ", code("0x9c40")],
      ["A type", code("HiveVault"), " or ", code("EmailCredential")],
      ["A MongoDB filter", code(EMAIL_FILTER)],
    ]),
  );
}
