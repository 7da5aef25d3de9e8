// The first page: the network, the state of the index, and what happened last.

/** @typedef {{status: "ok" | "stale" | "syncing" | "empty", sandbox?: true, chainId?: number, network?: string | null, blocksChecked?: boolean, disagreements?: {node: number, block: number}[], stuck?: {cause: string}, indexedBlock?: number, headBlock?: number, age?: number, lag?: number}} Health */

const RECENT_SHOWN = 10;
const NETWORKS = new Map([
  ["mainnet", "EID mainnet"],
  ["testnet", "EID testnet"],
  ["private", "Private chain"],
]);

/** @returns {Promise<Child[]>} */
async function homeView() {
  /** @type {Health} */
  const health = await route("health");
  const isFilled = health.status === "ok" || health.status === "stale";
  const [height, recent] = await Promise.all([heightOf(health), recentCard(health)]);
  return [
    element(
      "div.title",
      element("h1", "Elastos identities"),
      element("p.faint", "Look up a DID, follow its history, check a credential or verify a login."),
    ),
    element("div.tiles", networkTile(health), heightTile(health, height, isFilled), freshnessTile(health)),
    troubleCard(health),
    recent,
    isFilled ? element("div.halves", sampleSearchesCard(), searchHelpCard()) : searchHelpCard(),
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
 * @returns {Promise<number | undefined>}
 */
async function heightOf(health) {
  if (health.chainId !== undefined || health.status !== "ok") return health.indexedBlock ?? undefined;
  // A store with no numbered block gives 0.
  return Number(await call("eth_blockNumber", [])) || undefined;
}

/**
 * @param {Health} health
 * @param {number | undefined} height
 * @param {boolean} isFilled
 */
function heightTile({ headBlock }, height, isFilled) {
  if (height === undefined) return tile("Height", "None", "No block is indexed");
  const value = isFilled ? blockLink(height) : grouped(height);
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

/** @param {Health} health */
async function recentCard(health) {
  const title = "Recent activity";
  try {
    /** @type {Activity} */
    const { transactions } = await route("v1/transactions");
    if (transactions.length === 0) return card(title, noActivity(health.sandbox));
    const more = pager(viewLink({ activity: "" }, "All transactions"));
    return card(title, activityTable(transactions.slice(0, RECENT_SHOWN)), more);
  } catch (error) {
    if (!isRefusal(error, 503) || health.status === "stale") return errorCard(error, { level: "h2" });
    return card(title, health.status === "empty" ? howToFill() : whileSyncing());
  }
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
    "Activity, blocks and searches wait for the index. If a fresh node is at hand, DIDs, credentials and logins can be checked meanwhile.";
  return [element("p", text), element("div.actions", button("Check again", show))];
}

function sampleSearchesCard() {
  return listCard("Searches to try", [
    [viewLink({ service: "HiveVault" }, "Everyone with a Hive vault")],
    [viewLink({ credential: "SelfProclaimedCredential" }, "Everyone with a self-proclaimed credential")],
    [viewLink({ query: EMAIL_FILTER }, "Everyone who published an email address")],
  ]);
}
