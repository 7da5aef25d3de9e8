// Lists of transactions: the newest of all, and those of one block.

/** @typedef {{txid: string, timestamp: string, blockNumber: string | null, blockHash: string | null, id: string, kind: string, standing: string}} Summary */
/** @typedef {{transactions: Summary[], next?: string}} Activity */
/** @typedef {Activity & {blockNumber: string | null, blockHash: string | null, timestamp: string | null, canonical: boolean, earlier: string | null, later: string | null}} Block */

/** @param {string} kind */
function operationBadge(kind) {
  if (kind === "create" || kind === "declare") return badge("good", kind);
  return badge(kind === "deactivate" || kind === "revoke" ? "bad" : "plain", brief(kind));
}

/** @param {Summary} transaction */
function standingBadge({ standing }) {
  return standing !== "canonical" && badge("warn", standing);
}

/** @param {Summary[]} transactions */
function activityTable(transactions) {
  const headings = ["Operation", "DID or credential", "Txid", "Block", "Age"].map((name) =>
    element("th", name),
  );
  const rows = transactions.map(activityRow);
  return element("table", element("thead", element("tr", headings)), element("tbody", rows));
}

/** @param {Summary} transaction */
function activityRow(transaction) {
  const { txid, id, kind, blockNumber, timestamp } = transaction;
  const row = element(
    "tr",
    element("td.operation", operationBadge(kind), standingBadge(transaction)),
    element("td.subject", subjectLink(transaction)),
    element("td.txid", transactionLink(txid, id), copyButton(txid, "txid")),
    element("td.block", blockNumber && blockLink(blockNumber)),
    element("td.age.faint", timeAgo(timestamp)),
  );
  return keyed(`${txid} ${id}`, row);
}

/** @param {boolean} [isSandbox] */
function noActivity(isSandbox) {
  return isSandbox
    ? element(
        "p",
        "Nothing is published yet. Point an SDK's simulator adapter here, or use ",
        code("POST /idtx"),
        ".",
      )
    : element("p", "No transaction with a block number is indexed. Any others can be found by DID or txid.");
}

/**
 * @param {string} path
 * @param {string | null} cursor
 */
function withCursor(path, cursor) {
  return cursor ? path + queryOf({ cursor }) : path;
}

/**
 * @param {string | null} cursor
 * @returns {Promise<Child[]>}
 */
async function activityView(cursor) {
  const path = withCursor("v1/transactions", cursor);
  /** @type {Activity} */
  const { transactions, next } = await route(path);
  return [
    pageTitle("Activity", "Transactions"),
    card(
      cursor ? "Older" : "Newest",
      transactions.length > 0 ? activityTable(transactions) : noActivity(),
      pager(
        cursor && viewLink({ activity: "" }, "Newest"),
        next && viewLink({ activity: "", cursor: next }, "Older"),
      ),
    ),
    curlCard(path),
  ];
}

/**
 * @param {string} name A number or a hash.
 * @param {string | null} cursor
 * @returns {Promise<Child[]>}
 */
async function blockView(name, cursor) {
  const path = withCursor(`v1/blocks/${encodeURIComponent(name)}`, cursor);
  try {
    return [...blockCards(await route(path), name, cursor), curlCard(path)];
  } catch (error) {
    if (!isRefusal(error, 404)) throw error;
    const advice = "Check that it is a block of this network. If it is new, try again in a moment.";
    const steps = [
      button("Try again", show),
      viewLink({}, "See the newest indexed block"),
      /^\d+$/.test(name) && viewLink({ did: name }, "Look for it as a name"),
    ];
    return [problemCard("h1", "Block not found", [sentence(error.message), advice], steps)];
  }
}

/**
 * @param {Block} block
 * @param {string} name
 * @param {string | null} cursor
 */
function blockCards(
  { blockNumber, blockHash, timestamp, canonical, earlier, later, transactions, next },
  name,
  cursor,
) {
  const title = blockNumber ? `Block ${grouped(blockNumber)}` : "A block with no number";
  const number = String(Number(blockNumber));
  return [
    pageTitle("Activity", title, !canonical && badge("warn", "orphaned")),
    !canonical && notice("This block has left the chain, so nothing in it has any effect."),
    card(
      "Details",
      factList([
        !!blockNumber && ["Number", number, copyButton(number, "block number")],
        !!blockHash && ["Hash", code(blockHash), copyButton(blockHash, "block hash")],
        !!timestamp && ["Time", fullTime(timestamp)],
        !!earlier && ["Earlier activity", blockLink(earlier)],
        !!later && ["Later activity", blockLink(later)],
      ]),
    ),
    card(
      "ID transactions",
      transactions.length > 0
        ? activityTable(transactions)
        : element("p", "The index has none in this block."),
      pager(
        cursor && viewLink({ block: name }, "First page"),
        next && viewLink({ block: name, cursor: next }, "Next page"),
      ),
    ),
  ];
}
