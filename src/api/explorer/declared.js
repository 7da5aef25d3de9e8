// The credentials that a DID has declared, newest first.

/** The most that the resolver gives. The method has no cursor, so the fewer requests, the better. */
const DECLARED_IDS_AT_ONCE = 256;

/**
 * @param {string} did
 * @returns {Promise<Child>}
 */
async function declaredCard(did) {
  const badgeFor = lateBadges();
  /** @type {Set<string>} A declaration between two requests moves the others on, which repeats one. */
  const ids = new Set();
  /** @type {Child[][]} */
  const rows = [];
  let [skip, hasAll] = [0, false];
  /** @type {(wanted: number) => Promise<HTMLElement>} */
  const cardOf = async (wanted) => {
    while (!hasAll && ids.size <= wanted) {
      /** @type {{credentials: string[]}} */
      const { credentials } = await call("did_listCredentials", { did, skip, limit: DECLARED_IDS_AT_ONCE });
      for (const id of credentials) ids.add(id);
      [skip, hasAll] = [skip + credentials.length, credentials.length < DECLARED_IDS_AT_ONCE];
    }
    for (const id of [...ids].slice(rows.length, wanted)) {
      const name = element("strong", viewLink(declaredAddress(id), brief(fragmentOf(id))));
      rows.push([
        element(
          "p.line",
          name,
          badgeFor(() => declaredStatus(id)),
        ),
      ]);
    }
    const made = card("Declared on the chain", rowList(rows));
    const longer = () => {
      remember({ declared: wanted + PAGE_SIZE });
      return cardOf(wanted + PAGE_SIZE);
    };
    if (ids.size > wanted) made.append(moreButton("Show older credentials", made, longer));
    return made;
  };
  try {
    const made = await cardOf(remembered().declared ?? PAGE_SIZE);
    return rows.length > 0 && made;
  } catch (error) {
    return errorCard(error, { level: "h2" });
  }
}

/** @param {string} id */
async function declaredStatus(id) {
  /** @type {CredentialRecord} */
  const record = await call("did_resolveCredential", { id });
  if (record.status === REVOKED) return "revoked";
  const credential = declarationIn(record);
  return credential ? (await checkCredential(credential)).status : "unknown";
}
