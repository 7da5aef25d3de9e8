// The first page: the network, the state of the index, and what happened last.

const RECENT_SHOWN = 10;
const NETWORKS = new Map([
  ["mainnet", "EID mainnet"],
  ["testnet", "EID testnet"],
  ["private", "Private chain"],
]);

/** @returns {Promise<Child[]>} */
async function homeView() {
  const isShown = whileThisView();
  /** @type {Overview} */
  const overview = { failedPolls: 0 };
  const page = element("div");
  const redraw = () => {
    if (!isShown()) return;
    // The banner is about the index's answers, and no longer holds once they are current or have ended.
    if (overview.health?.status === "ok" || overview.activity instanceof Refusal)
      pagePart("source").textContent = "";
    patchChildren(page, element("div", homeCards(overview)));
  };
  const pollAgain = () => {
    // The banner gives the index's age, which a screen reader would read out at each change.
    pagePart("source").setAttribute("aria-live", "off");
    return pollOverview(overview, redraw);
  };
  await new Promise((drawn) => {
    pollOverview(overview, () => drawn(redraw())).then(() => pollWhile(isShown, pollAgain));
  });
  return [page];
}

/**
 * @param {Overview} overview
 * @returns {Child[]}
 */
function homeCards({ health, height, activity, totals, outage }) {
  if (!health) return [errorCard(outage)];
  const trouble = troubleCard(health);
  const freshness = outage
    ? tile("Freshness", element("span.light.bad", "Unknown"), "The last check failed")
    : freshnessTile(health);
  return [
    element(
      "div.title",
      element("h1", "Elastos identities"),
      element("p.faint", "Find a person or a DID, follow its history, check a credential or verify a login."),
    ),
    !!outage && outageNotice(outage),
    element("div.tiles", networkTile(health), heightTile(health, height), freshness),
    trouble && keyed("trouble", trouble),
    Array.isArray(activity) && keyed("totals", totalsCard(totals)),
    activity && recentCard(health, activity),
    isFilled(health) ? element("div.halves", sampleSearchesCard(), searchHelpCard()) : searchHelpCard(),
  ];
}

/** @param {unknown} error */
function outageNotice(error) {
  const state = isRefusal(error, 0) ? "is not answering" : "is failing";
  const cause = error instanceof Refusal && brief(sentence(error.message));
  return notice(`The resolver ${state}, so this may be out of date. `, cause);
}

/**
 * @param {string} label
 * @param {Child} value
 * @param {...Child} notes
 */
function tile(label, value, ...notes) {
  return element(
    "section.card.tile",
    element("h2", label),
    element("p.value", value),
    element("p.faint", notes),
  );
}

/** @param {Health} health */
function networkTile(health) {
  const { sandbox, chainId, network, blocksChecked } = health;
  if (sandbox) return tile("Network", "Sandbox", "A chain of your own, for tests");
  if (chainId !== undefined) {
    const note = `Chain id ${chainId}. Its blocks are ${blocksChecked ? "checked" : "not checked"}.`;
    return tile("Network", NETWORKS.get(network ?? "") ?? "Unknown chain", note);
  }
  if (isFilled(health)) return tile("Network", "Ledger file", "Imported; no chain is followed");
  return tile("Network", "None yet", "No chain has been read");
}

/**
 * @param {Health} health
 * @param {number | undefined} height
 */
function heightTile(health, height) {
  const { headBlock } = health;
  if (height === undefined && health.status === "stale") return tile("Height", "Unknown");
  if (height === undefined) return tile("Height", "None", "No block is indexed");
  const value = isFilled(health) ? blockLink(height) : grouped(height);
  if (!headBlock || headBlock <= height) return tile("Height", value, "The newest indexed block");
  const progress = { value: String(height), max: String(headBlock), "aria-label": "Blocks indexed" };
  return tile("Height", value, `of ${grouped(headBlock)}`, withAttributes(element("progress"), progress));
}

/** @param {Health} health */
function freshnessTile(health) {
  const [tone, label, note] = freshnessOf(health);
  return tile("Freshness", element(`span.light.${tone}`, label), note);
}

/**
 * @param {Health} health
 * @returns {[tone: string, label: string, note: string]}
 */
function freshnessOf({ status, sandbox, migrating, chainId, stuck, disagreements = [], age, lag }) {
  const newest = typeof age === "number" && `Its newest block was made ${ago(age)}`;
  const behind = !!lag && `${grouped(lag)} ${lag === 1 ? "block" : "blocks"} behind the chain`;
  if (status === "empty") return ["bad", "Empty", "Nothing has filled the store"];
  if (status === "ok")
    return ["good", "Current", newest || (sandbox ? "An operation shows at once" : "As of the last import")];
  if (status === "stale") {
    const disputed = disagreements.some(({ outvoted }) => !outvoted) && "The nodes dispute its chain";
    return ["warn", "Stale", [disputed, behind, newest].filter(Boolean).join(". ")];
  }
  if (stuck) return ["bad", "Stuck", behind || "The index is not filling"];
  if (migrating) return ["warn", "Migrating", "The store is not in this release's format yet"];
  if (chainId === undefined) return ["warn", "Waiting", "For a node to answer, or an import to finish"];
  return ["warn", "Syncing", behind || "A first sync or a restore has not finished"];
}

/** @param {Health} health */
function troubleCard({ disagreements = [], stuck }) {
  const paragraphs = disagreements.map(({ node, block, outvoted }) =>
    element(
      "p",
      `Node ${node} has another block ${grouped(block)} than the index.`,
      outvoted && " Most nodes confirm the index.",
    ),
  );
  if (stuck) {
    const since = element("p.faint", "Since ", fullTime(stuck.since));
    paragraphs.push(element("p", `The sync is stuck: ${stuck.cause}`), since);
  }
  return (
    paragraphs.length > 0 &&
    element("section.card.problem", element("h2", "This resolver needs attention"), paragraphs)
  );
}

/**
 * @param {Health} health
 * @param {Summary[] | Refusal} activity
 */
function recentCard(health, activity) {
  /** @type {(key: string, ...children: Child[]) => HTMLElement} */
  const recent = (key, ...children) => keyed(key, card("Recent activity", children));
  if (activity instanceof Refusal) {
    if (activity.status !== 503 || isFilled(health)) {
      return keyed(`failure ${activity.traceId}`, errorCard(activity, { level: "h2" }));
    }
    return health.status === "empty" ? recent("empty", ...howToFill()) : recent("syncing", whileSyncing());
  }
  if (activity.length === 0) return recent("none", noActivity(health.sandbox));
  const more = pager(viewLink({ activity: "" }, "All transactions"));
  return recent("activity", activityTable(activity.slice(0, RECENT_SHOWN)), more);
}

function howToFill() {
  return [
    element("p", "The store is empty. Start the resolver in one of these ways:"),
    factList([
      ["Sample identities", code("did-resolver serve --demo")],
      ["A chain", code("did-resolver serve --node URL")],
      ["A ledger file", code("did-resolver import FILE"), ", then ", code("did-resolver serve")],
    ]),
  ];
}

function whileSyncing() {
  const text =
    "Activity, blocks and searches wait for the index, and this page fills in when it is ready. If a fresh node is at hand, DIDs, credentials and logins can be checked meanwhile.";
  return element("p", text);
}

function sampleSearchesCard() {
  return listCard("Searches to try", [
    [viewLink({ service: "HiveVault" }, "Everyone with a Hive vault")],
    [viewLink({ credential: "SelfProclaimedCredential" }, "Everyone with a self-proclaimed credential")],
    [viewLink({ query: EMAIL_FILTER }, "Everyone who published an email address")],
  ]);
}
