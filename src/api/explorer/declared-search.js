// Searches of declared credentials, by their issuer or their type.

/** @typedef {{path: string, start: PageStart, count: number, next?: string, credentials: Published[]}} DeclaredPage */

/** @param {number} count */
function declaredCount(count) {
  return `${grouped(count)} declared ${count === 1 ? "credential" : "credentials"}`;
}

/**
 * @param {{issuer: string} | {type: string}} selector
 * @param {PageStart} start
 * @returns {Promise<DeclaredPage>}
 */
async function fetchDeclared(selector, start = FIRST_PAGE) {
  const path = `v1/credentials${queryOf({ ...selector, limit: String(PAGE_SIZE), cursor: start.cursor })}`;
  const { text, json } = accepted(await exchange(path));
  const credentials = itemTexts(text, "credentials").map((each) => declaredCredential(each));
  return { path, start: start.cursor ? start : FIRST_PAGE, count: json.count, next: json.next, credentials };
}

/** @param {Published[]} credentials */
function declaredRows(credentials) {
  return Promise.all(
    credentials.map(async (credential) => {
      const { holder, fields } = credential;
      const issuer = issuerOf(fields, holder);
      const origin = isSameDid(issuer, holder)
        ? ["Self-proclaimed"]
        : ["Names as its issuer ", didLink(issuer)];
      return (await checkedRow(credential, [["Declared by ", didLink(holder)], origin])).row;
    }),
  );
}

/**
 * @param {"issuedBy" | "declared"} kind
 * @param {string} text A DID or a type.
 * @param {PageStart} start
 * @returns {Promise<Child[]>}
 */
async function declaredView(kind, text, start) {
  const isByIssuer = kind === "issuedBy";
  const page = await fetchDeclared(isByIssuer ? { issuer: text } : { type: text }, start);
  const advice = "Check the spelling, upper and lower case included. Most credentials are never declared.";
  return [
    pageTitle(isByIssuer ? "Named as the issuer" : "Credential type", declaredCount(page.count), code(text)),
    element("p.faint", "Anyone can declare a credential and name any issuer, so mind each one's status."),
    pageCard({ [kind]: text }, page, await declaredRows(page.credentials), advice),
    curlCard(page.path),
  ];
}

/** @param {string} type */
function declaredOfTypeCard(type) {
  return lateCard("Declared credentials", async () => {
    const { count, next, credentials } = await fetchDeclared({ type });
    if (count === 0) return undefined;
    return [
      rowList(await declaredRows(credentials)),
      next && pager(viewLink({ declared: type }, `All ${declaredCount(count)}`)),
    ];
  });
}
