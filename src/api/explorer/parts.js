// What a document holds: controllers, keys, services and credentials.

/**
 * @param {Payload} payload
 * @param {string | null} version Its txid, if it has been replaced.
 */
function documentCards(payload, version) {
  const published = payload.fields;
  const keys = keysOf(published).map((key) => keyRow(key, published));
  const badgeFor = lateBadges();
  const credentials = embeddedCredentials(payload, version).map((each) =>
    credentialRow(
      each,
      badgeFor(async () => (await checkCredential(each)).status),
    ),
  );
  return [
    controllersCard(published),
    listCard("Keys", keys),
    listCard("Services", asList(published.service).map(asFields).map(serviceRow)),
    listCard("Credentials", credentials, version && "Each status is today's."),
  ];
}

/** @param {Fields} published */
function controllersCard({ controller, multisig }) {
  const rows = asList(controller).map((each) => [didLink(each), copyButton(asText(each), "DID")]);
  const quorum = quorumIn(multisig);
  const title = multisig ? `Controllers (${asText(multisig).slice(0, 20)})` : "Controllers";
  return listCard(title, rows, quorum && `${quorum} each document.`);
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
 * @param {Published} credential
 * @param {HTMLElement} standing
 */
function credentialRow(credential, standing) {
  const { fields, holder } = credential;
  const [issuer, subject] = [issuerOf(fields, holder), subjectOf(fields, holder)];
  const isTheHolders = isSameDid(subject, holder);
  return [
    element("p.line", credentialLink(credential), standing, typeLinks("credential", fields.type)),
    element(
      "p.faint",
      isTheHolders && isSameDid(issuer, holder)
        ? "Self-proclaimed"
        : ["Names as its issuer ", didLink(issuer)],
    ),
    !isTheHolders && element("p.faint", "It is about someone else: ", didLink(subject)),
    claimList(fields),
  ];
}

/** @param {Fields} credential */
function claimList(credential) {
  const claims = Object.entries(asFields(credential.credentialSubject)).filter(([name]) => name !== "id");
  return claims.length > 0 && factList(claims.map(([name, value]) => [name, brief(value)]));
}
