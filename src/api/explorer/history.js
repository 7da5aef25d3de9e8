// A DID's transactions, and what each of them changed.

/**
 * @param {Resolution} resolution
 * @param {Transaction | undefined} shown The one whose document the page shows.
 * @returns {HTMLElement}
 */
function historyCard(resolution, shown) {
  const { did, transaction: history = [] } = resolution;
  const documents = history.map((transaction) => payloadOf(transaction)?.fields);
  const steps = history.map((transaction, at) => {
    const version = viewLink({ did, version: transaction.txid }, "See this version");
    return element(
      transaction === shown ? "li.shown" : "li",
      element(
        "p.line",
        operationBadge(transaction.operation.header.operation),
        element("span.faint", timeAgo(transaction.timestamp)),
      ),
      element("p", transactionLink(transaction.txid, did), copyButton(transaction.txid, "txid")),
      effectOf(did, transaction, documents[at], documents[at + 1]),
      documents[at] && transaction !== shown && element("p", version),
    );
  });
  const made = card("History", element("ol.timeline", steps));
  const longer = async () => {
    remember({ transactions: history.length + 1 });
    await extendHistory(resolution);
    return historyCard(resolution, shown);
  };
  if (resolution.next) made.append(moreButton("Show older transactions", made, longer));
  return made;
}

/**
 * @param {string} did
 * @param {Transaction} transaction
 * @param {Fields | undefined} after
 * @param {Fields | undefined} before
 */
function effectOf(did, { operation }, after, before) {
  const kind = operation.header.operation;
  if (kind === "deactivate") {
    return element("p", "Deactivated by ", signerLink(absoluteId(did, operation.proof.verificationMethod)));
  }
  const base = kind === "create" ? {} : before;
  if (!after) return element("p", "Its document cannot be read.");
  if (!base) return element("p", "The transaction before it is not shown.");
  const changes = changesBetween(base, after).map(({ how, what }) => {
    const controller = /^controller (did:.*)/.exec(what)?.[1];
    return element(
      "li",
      element(`span.${how}`, how),
      " ",
      controller ? ["controller ", didLink(controller)] : brief(what),
    );
  });
  return changes.length > 0 ? element("ul", changes) : element("p", "Signed again, with no change.");
}
