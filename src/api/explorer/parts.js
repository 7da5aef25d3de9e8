// What a document holds: controllers, keys, services and credentials.

const DECLARED_PAGE = 10;

/**
 * @param {string} did
 * @param {Fields} published
 */
function documentCards(did, published) {
  const controllers = asList(published.controller).map((each) => [
    didLink(each),
    copyButton(asText(each), "DID"),
  ]);
  const keys = keysOf(published).map((key) => keyRow(key, published));
  const credentials = asList(published.verifiableCredential).map((each) =>
    credentialRow(did, asFields(each)),
  );
  return [
    listCard(
      published.multisig ? `Controllers (${asText(published.multisig).slice(0, 20)})` : "Controllers",
      controllers,
    ),
    listCard("Keys", keys),
    listCard("Services", asList(published.service).map(asFields).map(serviceRow)),
    listCard("Credentials", credentials),
  ];
}

/**
 * @param {Fields} key
 * @param {Fields} published
 */
function keyRow(key, published) {
  /** @param {unknown} relationship */
  const isUnder = (relationship) =>
    asList(relationship).some((entry) => fragmentOf(entry) === fragmentOf(key));
  const isForeign = key.controller !== undefined && key.controller !== published.id;
  const id = asText(key.id);
  const isOwn = !isForeign && (!id.startsWith("did:") || isSameDid(ownerOf(id), asText(published.id)));
  return [
    element(
      "p.line",
      element("strong", brief(fragmentOf(key))),
      isUnder(published.authentication) && isOwn && badge("plain", "authentication"),
      isUnder(published.authorization) && badge("plain", "recovery"),
    ),
    element("p", code(key.publicKeyBase58), copyButton(asText(key.publicKeyBase58), "public key")),
    isForeign && element("p.faint", "Controlled by ", didLink(key.controller)),
  ];
}

/** @param {Fields} service */
function serviceRow(service) {
  const endpoints = asList(service.serviceEndpoint).map((endpoint) =>
    element("p", endpointLink(endpoint), copyButton(asText(endpoint), "endpoint")),
  );
  const name = element("strong", brief(fragmentOf(service)));
  return [element("p.line", name, typeLinks("service", service.type)), ...endpoints];
}

/**
 * @param {string} did
 * @param {Fields} credential
 */
function credentialRow(did, credential) {
  const name = viewLink({ vc: absoluteId(did, credential.id) }, brief(fragmentOf(credential)));
  const isOwn = isSameDid(issuerOf(credential, did), subjectOf(credential, did));
  return [
    element("p.line", element("strong", name), typeLinks("credential", credential.type)),
    element("p.faint", isOwn ? "Self-proclaimed" : ["Names as its issuer ", didLink(credential.issuer)]),
    claimList(credential),
  ];
}

/** @param {Fields} credential */
function claimList(credential) {
  const claims = Object.entries(asFields(credential.credentialSubject)).filter(([name]) => name !== "id");
  return claims.length > 0 && factList(claims.map(([name, value]) => [name, brief(value)]));
}

/**
 * The credentials that the DID has declared, newest first.
 * @param {string} did
 * @param {Child[][]} earlierRows
 * @returns {Promise<Child>}
 */
async function declaredCard(did, earlierRows = []) {
  try {
    /** @type {{credentials: string[]}} */
    const { credentials } = await call("did_listCredentials", {
      did,
      skip: earlierRows.length,
      limit: DECLARED_PAGE + 1,
    });
    const rows = [
      ...earlierRows,
      ...(await Promise.all(credentials.slice(0, DECLARED_PAGE).map(declaredRow))),
    ];
    const made = listCard("Declared on the chain", rows);
    if (made && credentials.length > DECLARED_PAGE) {
      made.append(moreButton("Show older credentials", made, () => declaredCard(did, rows)));
    }
    return made;
  } catch (error) {
    return errorCard(error, { level: "h2" });
  }
}

/** @param {string} id */
async function declaredRow(id) {
  const answer = await call("did_resolveCredential", { id }).catch(() => undefined);
  const standing = answer ? answer.status === REVOKED && statusBadge("revoked") : statusBadge("not checked");
  return [element("p.line", element("strong", viewLink({ vc: id }, brief(fragmentOf(id)))), standing)];
}

/**
 * Replaces a card with a longer one, and leaves the keyboard at the first new row.
 * @param {string} label
 * @param {HTMLElement} current
 * @param {() => Promise<Child>} longer
 */
function moreButton(label, current, longer) {
  const ROWS = ":scope > :is(ul, ol) > li";
  const shown = current.querySelectorAll(ROWS).length;
  const more = button(label, async () => {
    more.remove();
    const next = await longer();
    current.replaceWith(next || "");
    if (next instanceof HTMLElement) next.querySelectorAll(ROWS)[shown]?.querySelector("a")?.focus();
  });
  return more;
}
