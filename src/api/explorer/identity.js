// The view of one DID, now or in a past version.

/** @typedef {{did: string, status: number, transaction?: Transaction[], next?: string}} Resolution */

const DID_STATUSES = ["valid", "expired", "deactivated", "unknown"];
const IDENTITY_TABS = { overview: "Overview", document: "Document", w3c: "W3C" };
const HISTORY_PAGE = 100;

/** @param {string} status Of a DID or a credential. */
function statusBadge(status) {
  if (status === "unknown" || status === "not checked") return badge("plain", status);
  if (status === "expired") return badge("warn", status);
  return badge(status === "valid" ? "good" : "bad", status);
}

/** @param {string} did */
function historyParams(did) {
  return { did, all: true, limit: HISTORY_PAGE };
}

/** @param {Resolution} resolution Gains the next page of its history. */
async function extendHistory(resolution) {
  const page = await call("resolvedid", { ...historyParams(resolution.did), cursor: resolution.next });
  resolution.transaction = [...(resolution.transaction ?? []), ...page.transaction];
  resolution.next = page.next;
}

/** @param {string} did In the node's dialect, a deactivation comes with the document before it. */
async function lastStateOf(did) {
  /** @type {Resolution} */
  const { status, transaction = [] } = await call("did_resolveDID", { did });
  return { status: DID_STATUSES[status], published: transaction.map(payloadOf).find(Boolean) };
}

/**
 * @param {Resolution} resolution
 * @param {string} txid
 */
async function findVersion(resolution, txid) {
  const wanted = txid.toLowerCase().replace(/^0x/, "");
  for (;;) {
    const found = resolution.transaction?.find((each) => each.txid.toLowerCase() === wanted);
    if (found || !resolution.next) return found;
    await extendHistory(resolution);
  }
}

/**
 * @param {string} asked
 * @param {string | null} version A txid.
 * @param {string | null} tab
 * @returns {Promise<Child[]>}
 */
async function identityView(asked, version, tab) {
  const params = historyParams(unwrapped(asked).split("#")[0] ?? "");
  /** @type {Resolution} */
  const resolution = await call("resolvedid", params);
  const { did, transaction: history = [] } = resolution;
  const status = DID_STATUSES[resolution.status] ?? "unknown";
  const curl = curlCard("", rpcBody("resolvedid", params));
  const lastPublished = history[status === "deactivated" ? 1 : 0];
  const shown = version ? await findVersion(resolution, version) : lastPublished;
  const isPast = version !== null && shown !== history[0];
  const standing = isPast ? badge("warn", "past version") : statusBadge(status);
  const title = pageTitle("Identity", brief(did), copyButton(did, "DID"), standing);
  if (status === "unknown") return [title, unknownIdentityCard(did), curl];
  if (version && !shown) {
    const cause = element("span", "No transaction in this DID's history has the txid ", code(version), ".");
    return [problemCard("h1", "No such version", [cause], [viewLink({ did }, "See its history")])];
  }
  const payload = shown && payloadOf(shown);
  const published = payload?.fields ?? {};
  const head = [
    title,
    isPast &&
      notice(
        `This version has been replaced. The DID is now ${status}. `,
        viewLink({ did }, "See it as it is"),
      ),
    !isPast &&
      status === "deactivated" &&
      notice("Its last document is shown. The DID can no longer sign or log in."),
    !payload && notice("There is no document that can be read."),
    identityTabs({ did, version }, tab),
  ];
  if (tab === "w3c") return [...head, ...(await w3cCards(did, version))];
  if (tab === "document") return [...head, payload && signedCard("Document", payload), curl];
  const wanted = remembered().transactions ?? 0;
  while (resolution.next && (resolution.transaction?.length ?? 0) < wanted) await extendHistory(resolution);
  const contents = element(
    "div",
    summaryCard(did, shown, published),
    payload && documentCards(payload, isPast ? version : null),
    !isPast && (await declaredCard(did)),
    !isPast && [controlledNamesCard(did), issuedCredentialsCard(did)],
  );
  return [...head, element("div.sided", contents, historyCard(resolution, shown)), curl];
}

/**
 * @param {Address} address
 * @param {string | null} chosen
 */
function identityTabs(address, chosen) {
  const current = chosen && Object.hasOwn(IDENTITY_TABS, chosen) ? chosen : "overview";
  const links = Object.entries(IDENTITY_TABS).map(([tab, label]) => {
    const link = viewLink(tab === "overview" ? address : { ...address, tab }, label);
    return tab === current ? withAttributes(link, { "aria-current": "page" }) : link;
  });
  return withAttributes(element("nav.tabs", links), { "aria-label": "Views of this identity" });
}

/** @param {string} did */
function unknownIdentityCard(did) {
  const check = looksLikeAddress(did.slice(DID_PREFIX.length))
    ? "An address must match in upper and lower case too, so paste it instead of typing it."
    : "Check the spelling.";
  const advice = "A wallet's new DID appears only once it has been published, and only on that network.";
  const steps = [button("Try again", show), viewLink({}, "See which network this is")];
  return problemCard("h2", "No transaction names this DID", [check, advice], steps);
}

/**
 * @param {string} did
 * @param {Transaction | undefined} shown
 * @param {Fields} published
 */
function summaryCard(did, shown, published) {
  return card(
    "Summary",
    factList([
      shown && ["Published", fullTime(shown.timestamp)],
      shown && ["Transaction", transactionLink(shown.txid, did), copyButton(shown.txid, "txid")],
      !!published.id && ["Expires", fullTime(published.expires ?? "never")],
    ]),
  );
}
