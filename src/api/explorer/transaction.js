// The view of one transaction.

/** @type {Record<string, string>} */
const STANDING_NOTES = {
  void: "The chain holds this transaction, but it has no effect: it follows a deactivation, or is someone else's.",
  orphaned: "Its block has left the chain, so it has no effect.",
};

/**
 * @param {string} txid
 * @param {string | null} subject Whose it is likely to be.
 * @returns {Promise<Child[]>}
 */
async function transactionView(txid, subject) {
  const [id, path] = [plainSubject(subject), transactionPath(txid, subject)];
  try {
    return [...transactionCards(await route(path)), curlCard(path)];
  } catch (error) {
    return [missingTransactionCard(error, txid, id)];
  }
}

/** @param {string | null} subject That of a transaction that cannot be decoded may be any text. */
function plainSubject(subject) {
  return subject && /^did:elastos:[a-z\d]{1,200}(#[!-~]{1,200})?$/i.test(subject) ? subject : null;
}

/**
 * @param {string} txid
 * @param {string | null} subject
 */
function transactionPath(txid, subject) {
  const query = queryOf({ id: plainSubject(subject) }).replace(/^\?$/, "");
  return `v1/transactions/${encodeURIComponent(txid)}${query}`;
}

/**
 * @param {unknown} error
 * @param {string} txid
 * @param {string | null} id
 */
function missingTransactionCard(error, txid, id) {
  const toSubject =
    id &&
    viewLink(
      id.includes("#") ? { vc: id, revocation: txid } : { did: id },
      "See the history that it is part of",
    );
  const isAbsent = error instanceof Refusal && error.status === 404;
  if (!isAbsent) return errorCard(error, { steps: [toSubject] });
  const paragraphs = [
    element(
      "span",
      "No indexed ID transaction has the txid ",
      code(txid),
      ", or is in a block of that hash.",
    ),
    "Payments and contract calls are not indexed. Check the network; if it was just sent, try again in a moment.",
  ];
  const asName = viewLink({ did: txid }, "Look for it as a name");
  return problemCard("h1", "Transaction not found", paragraphs, [button("Try again", show), asName]);
}

/** @param {Summary & Transaction} transaction */
function transactionCards(transaction) {
  const { txid, id, kind, standing, blockNumber, blockHash, operation } = transaction;
  const { previousTxid } = operation.header;
  const payload = payloadOf(transaction);
  const isCredentials = kind === "declare" || kind === "revoke";
  const isVersion = payload && !isCredentials && standing === "canonical";
  const note = STANDING_NOTES[standing];
  const signer = absoluteId(ownerOf(id), operation.proof.verificationMethod);
  return [
    pageTitle("Transaction", code(txid), copyButton(txid, "txid"), standingBadge(transaction)),
    note && notice(note),
    kind === "revoke" &&
      !note &&
      notice(
        "Anyone can publish a revocation. It counts if it is the owner's or the issuer's. ",
        viewLink({ vc: id, revocation: txid }, "See its status, taking the signer for the issuer"),
      ),
    card(
      "Details",
      factList([
        ["Operation", operationBadge(kind)],
        [
          isCredentials ? "Credential" : "DID",
          subjectLink(transaction),
          copyButton(id, isCredentials ? "id" : "DID"),
        ],
        isVersion && [
          "Version",
          viewLink({ did: id, version: txid }, "The document as it was published here"),
        ],
        ["Time", fullTime(transaction.timestamp)],
        ["Block", placeOf(transaction)],
        !!(blockNumber && blockHash) && [
          "Block hash",
          viewLink({ block: blockHash }, code(blockHash)),
          copyButton(blockHash, "block hash"),
        ],
        !!previousTxid && ["Follows", transactionLink(previousTxid, id)],
        ["Names as its signer", signerLink(signer)],
      ]),
    ),
    payload && signedCard("Payload", payload),
    jsonCard("Operation", operation),
  ];
}

/** @param {Summary} transaction */
function placeOf({ blockNumber, blockHash, standing }) {
  // An orphan's number now belongs to another block.
  if (blockNumber && standing !== "orphaned") return blockLink(blockNumber);
  if (blockHash) return viewLink({ block: blockHash }, blockNumber ? grouped(blockNumber) : code(blockHash));
  return element("span.faint", "Its ledger did not say");
}
