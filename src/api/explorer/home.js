// The first page: the network, the state of the index, and what happened last.

const RECENT_SHOWN = 10;
const FAILED_POLLS_TOLERATED = 3;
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
  await refreshOverview(overview).catch((error) => {
    overview.failure = error;
  });
  const page = element("div", homeCards(overview));
  const redraw = () => patchChildren(page, element("div", homeCards(overview)));
  const counted = refreshTotals(overview).then(redraw);
  pollWhile(isShown, async () => {
    await counted;
    await pollOverview(overview);
    if (!isShown()) return;
    if (overview.health?.status === "ok") pagePart("source").textContent = "";
    redraw();
    await refreshTotals(overview);
    redraw();
  });
  return [page];
}

/**
 * @param {Overview} overview
 * @returns {Child[]}
 */
function homeCards({ health, height, transactions, totals, failure, failedPolls }) {
  if (!health) return [errorCard(failure)];
  const trouble = troubleCard(health);
  return [
    element(
      "div.title",
      element("h1", "Elastos identities"),
      element("p.faint", "Find a person or a DID, follow its history, check a credential or verify a login."),
    ),
    failedPolls >= FAILED_POLLS_TOLERATED &&
      notice("The resolver is not answering, so this may be out of date."),
    element("div.tiles", networkTile(health), heightTile(health, height), freshnessTile(health)),
    transactions && keyed("totals", totalsCard(totals)),
    trouble && keyed("trouble", trouble),
    failure ? keyed("failure", errorCard(failure, { level: "h2" })) : recentCard(health, transactions),
    isFilled(health) ? element("div.halves", sampleSearchesCard(), searchHelpCard()) : searchHelpCard(),
  ];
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
function networkTile({ status, sandbox, chainId, network, blocksChecked }) {
  if (sandbox) return tile("Network", "Sandbox", "A chain of your own, for tests");
  if (chainId !== undefined) {
    const note = `Chain id ${chainId}. Its blocks are ${blocksChecked ? "checked" : "not checked"}.`;
    return tile("Network", NETWORKS.get(network ?? "") ?? "Unknown chain", note);
  }
  if (status === "ok") return tile("Network", "Ledger file", "Imported; no chain is followed");
  return tile("Network", "None yet", "No chain has been read");
}

/**
 * @param {Health} health
 * @param {number | undefined} height
 */
function heightTile(health, height) {
  const { headBlock } = health;
  if (height === undefined) return tile("Height", "None", "No block is indexed");
  const value = isFilled(health) ? blockLink(height) : grouped(height);
  if (!headBlock || headBlock <= height) return tile("Height", value, "The newest indexed block");
  const progress = { value: String(height), max: String(headBlock), "aria-label": "Blocks indexed" };
  return tile("Height", value, `of ${grouped(headBlock)}`, withAttributes(element("progress"), progress));
}

/** @param {Health} health */
function freshnessTile({ status, sandbox, age, lag }) {
  const newest = typeof age === "number" && `Its newest block was made ${ago(age)}`;
  const behind = lag ? `${grouped(lag)} ${lag === 1 ? "block" : "blocks"} behind the chain` : undefined;
  const unchanging = sandbox ? "An operation shows at once" : "As of the last import";
  const [tone, label, note] = {
    ok: ["good", "Current", newest || unchanging],
    stale: ["warn", "Stale", newest || behind],
    syncing: ["warn", "Syncing", behind ?? "A first sync or a restore is under way"],
    empty: ["bad", "Empty", "Nothing has filled the store"],
  }[status];
  return tile("Freshness", element(`span.light.${tone}`, label), note);
}

/** @param {Health} health */
function troubleCard({ disagreements = [], stuck }) {
  const lines = disagreements.map(
    ({ node, block }) => `Node ${node} has another block ${grouped(block)} than the index.`,
  );
  if (stuck) lines.push(`The sync is stuck: ${stuck.cause}`);
  const paragraphs = lines.map((line) => element("p", line));
  return lines.length > 0 && card("This resolver needs attention", paragraphs);
}

/**
 * @param {Health} health
 * @param {Summary[] | undefined} transactions
 */
function recentCard({ status, sandbox }, transactions) {
  /** @type {(key: string, ...children: Child[]) => HTMLElement} */
  const recent = (key, ...children) => keyed(key, card("Recent activity", children));
  if (!transactions)
    return status === "empty" ? recent("empty", ...howToFill()) : recent("syncing", whileSyncing());
  if (transactions.length === 0) return recent("none", noActivity(sandbox));
  const more = pager(viewLink({ activity: "" }, "All transactions"));
  return recent("activity", activityTable(transactions.slice(0, RECENT_SHOWN)), more);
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
