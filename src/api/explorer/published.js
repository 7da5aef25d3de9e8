// Credentials as they were published. Several may have one id, so each knows the address that leads to it.

/**
 * @typedef {object} Published
 * @property {string} id
 * @property {string} holder Whose document it is in, or who declared it.
 * @property {Fields} fields
 * @property {() => string} text What to verify.
 * @property {Address} address
 */

/**
 * @param {Payload | undefined} published A document.
 * @param {string | null} [version] Its txid, if it has been replaced.
 * @returns {Published[]}
 */
function embeddedCredentials(published, version) {
  if (!published?.fields.verifiableCredential) return [];
  const holder = fullDid(published.fields.id);
  /** @type {Map<string, number>} */
  const counts = new Map();
  return itemTexts(published.text, "verifiableCredential").map((text) => {
    const fields = asFields(parseKeepingNumbers(text));
    const id = absoluteId(holder, fields.id);
    const nth = counts.get(normalId(id)) ?? 0;
    counts.set(normalId(id), nth + 1);
    const address = {
      vc: id,
      holder: isSameDid(ownerOf(id), holder) ? null : holder,
      version,
      nth: nth > 0 ? String(nth) : null,
    };
    return { id, holder, fields, text: () => withSubject(text, fields, holder), address };
  });
}

/**
 * @param {string} text
 * @param {string} [knownId]
 * @returns {Published}
 */
function declaredCredential(text, knownId) {
  const fields = asFields(parseKeepingNumbers(text));
  const id = knownId ?? absoluteId(subjectOf(fields, ""), fields.id);
  const holder = ownerOf(id);
  return { id, holder, fields, text: () => withSubject(text, fields, holder), address: declaredAddress(id) };
}

/** @param {string} id */
function declaredAddress(id) {
  return { vc: id, from: "declaration" };
}

/** @param {CredentialRecord} record */
function declarationIn({ id, transaction = [] }) {
  const declaration = transaction.find(({ operation }) => operation.header.operation === "declare");
  const payload = declaration && payloadOf(declaration);
  return payload && declaredCredential(payload.text, id);
}

/**
 * Where it is published, a credential's subject may go without saying.
 * @param {string} text
 * @param {Fields} fields
 * @param {string} id
 */
function withSubject(text, fields, id) {
  if (asFields(fields.credentialSubject).id !== undefined) return text;
  return rewriteSigned(text, (all) => ({
    ...all,
    credentialSubject: { id, ...asFields(all.credentialSubject) },
  }));
}

/**
 * A document may hold a short form of what a declaration has in full.
 * @param {Published} one
 * @param {Published | undefined} other
 */
function isSameCredential(one, other) {
  /** @type {(name: string, value: unknown) => unknown} */
  const sorted = (_, value) =>
    asFields(value) === value && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(asFields(value)).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  /** @param {Published} credential */
  const gistOf = ({ id, holder, fields }) => {
    const ids = [id, holder, issuerOf(fields, holder), subjectOf(fields, holder)].map(normalId);
    const claims = { ...asFields(fields.credentialSubject), id: undefined };
    const { type, issuanceDate, expirationDate, proof } = fields;
    const rest = [asList(type).map(asText).sort(), issuanceDate, expirationDate, asFields(proof).signature];
    return JSON.stringify([ids, claims, rest], sorted);
  };
  return !!other && normalId(one.id) === normalId(other.id) && gistOf(one) === gistOf(other);
}

/** @param {Published} credential */
function credentialLink({ id, address }) {
  return element("strong", viewLink(address, brief(fragmentOf(id))));
}
