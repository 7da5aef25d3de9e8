// What the first page shows, and how it is kept current with few requests.

/** @typedef {{status: "ok" | "stale" | "syncing" | "empty", revision: number, migrating?: true, sandbox?: true, chainId?: number, network?: string | null, blocksChecked?: boolean, disagreements?: {node: number, block: number, outvoted: boolean}[], stuck?: {since: string, cause: string}, indexedBlock?: number, headBlock?: number, age?: number, lag?: number}} Health */
/**
 * @typedef {object} Overview
 * @property {Health} [health]
 * @property {number} [height]
 * @property {Summary[] | Refusal} [activity] The newest transactions, or why the resolver gives none.
 * @property {string} [contents] Changes whenever what the store holds may have.
 * @property {Totals} [totals]
 * @property {string} [counted] The `contents` that the totals are of.
 * @property {boolean} [isCounting]
 * @property {unknown} [outage] Why all of this may be out of date.
 * @property {number} failedPolls In a row.
 */

/** A lost request or two is no outage. */
const FAILED_POLLS_TOLERATED = 2;
const OVERDUE_SECONDS = 10;

/** @param {Health} health */
function isFilled({ status }) {
  return status === "ok" || status === "stale";
}

/**
 * A poll that is overdue is reported and still awaited, since its answer may name the cause.
 * @param {Overview} overview Keeps what it has if the poll fails.
 * @param {() => void} onChange
 */
async function pollOverview(overview, onChange) {
  const overdue = setTimeout(() => {
    overview.outage ??= silence(OVERDUE_SECONDS);
    onChange();
  }, OVERDUE_SECONDS * 1000);
  try {
    await refreshOverview(overview);
    Object.assign(overview, { outage: undefined, failedPolls: 0 });
    refreshTotals(overview).then(onChange);
  } catch (error) {
    const mayBeChance = ++overview.failedPolls <= FAILED_POLLS_TOLERATED && isRefusal(error, 0);
    if (!mayBeChance || !overview.activity) overview.outage = error;
  }
  clearTimeout(overdue);
  onChange();
}

/** @param {Overview} overview */
async function refreshOverview(overview) {
  /** @type {Health} */
  const health = await route("health");
  overview.health = health;
  const hasOwnHeight = health.chainId !== undefined || !isFilled(health);
  if (hasOwnHeight) overview.height = health.indexedBlock ?? undefined;
  const activity = await newestActivity(overview.activity);
  // A sandbox's reset can bring an earlier revision back.
  const contents = JSON.stringify([health.revision, health.status, activity]);
  if (!hasOwnHeight && Array.isArray(activity) && contents !== overview.contents) {
    // A store with no numbered block gives 0.
    overview.height = Number(await call("eth_blockNumber", [])) || undefined;
  }
  Object.assign(overview, { activity, contents });
}

/**
 * @param {Overview["activity"]} before A refusal that is repeated stays, so that its trace id can be read.
 * @returns {Promise<Summary[] | Refusal>}
 */
async function newestActivity(before) {
  try {
    return (await route("v1/transactions")).transactions;
  } catch (error) {
    if (!(error instanceof Refusal) || error.status === 0) throw error;
    return before instanceof Refusal && before.message === error.message ? before : error;
  }
}

/** @param {Overview} overview Searches cost more than the other requests, so they wait for a change. */
async function refreshTotals(overview) {
  const { activity, contents, counted, isCounting } = overview;
  if (activity instanceof Refusal) {
    Object.assign(overview, { totals: undefined, counted: undefined });
  } else if (contents !== counted && !isCounting) {
    overview.isCounting = true;
    const totals = await fetchTotals();
    Object.assign(overview, {
      totals,
      counted: isWorthCountingAgain(totals) ? undefined : contents,
      isCounting: false,
    });
  }
}
