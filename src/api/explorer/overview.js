// What the first page shows, and how it is kept current with few requests.

/** @typedef {{status: "ok" | "stale" | "syncing" | "empty", sandbox?: true, chainId?: number, network?: string | null, blocksChecked?: boolean, disagreements?: {node: number, block: number}[], stuck?: {cause: string}, indexedBlock?: number, headBlock?: number, age?: number, lag?: number}} Health */
/**
 * @typedef {object} Overview
 * @property {Health} [health]
 * @property {number} [height]
 * @property {Summary[]} [transactions] Absent until the index can answer.
 * @property {Totals} [totals]
 * @property {string} [countedActivity] The transactions that were newest when the totals were counted.
 * @property {unknown} [failure] Why the page could not load. A poll's failure is not shown.
 * @property {number} failedPolls In a row.
 */

/** @param {Health} health */
function isFilled({ status }) {
  return status === "ok" || status === "stale";
}

/** @param {Overview} overview */
async function refreshOverview(overview) {
  /** @type {Health} */
  const health = await route("health");
  overview.health = health;
  const hasOwnHeight = health.chainId !== undefined || health.status !== "ok";
  if (hasOwnHeight) overview.height = health.indexedBlock ?? undefined;
  const transactions = await newestTransactions(health);
  const hasChanged = JSON.stringify(transactions) !== JSON.stringify(overview.transactions);
  // A store with no numbered block gives 0.
  if (!hasOwnHeight && hasChanged) overview.height = Number(await call("eth_blockNumber", [])) || undefined;
  overview.transactions = transactions;
  overview.failure = undefined;
}

/**
 * @param {Health} health
 * @returns {Promise<Summary[] | undefined>}
 */
async function newestTransactions(health) {
  try {
    return (await route("v1/transactions")).transactions;
  } catch (error) {
    if (isRefusal(error, 503) && !isFilled(health)) return undefined;
    throw error;
  }
}

/** @param {Overview} overview Keeps what it has if the poll fails. */
async function pollOverview(overview) {
  // The banner of a stale index gives its age, which a screen reader would read out at each change.
  pagePart("source").setAttribute("aria-live", "off");
  try {
    await refreshOverview(overview);
    overview.failedPolls = 0;
  } catch {
    overview.failedPolls++;
  }
}

/** @param {Overview} overview Searches cost more than the other requests, so they wait for a change. */
async function refreshTotals(overview) {
  if (!overview.transactions || overview.failedPolls > 0) return;
  const activity = JSON.stringify(overview.transactions);
  if (activity === overview.countedActivity) return;
  const totals = await fetchTotals();
  if (!isWorthCountingAgain(totals)) overview.countedActivity = activity;
  // A count that fails leaves the last one standing.
  overview.totals = totals.map((total, at) =>
    total instanceof Refusal ? (overview.totals?.[at] ?? total) : total,
  );
}
