// Reads published documents, which may have any shape, and compares them.

/** @typedef {Record<string, unknown>} Fields */
/** @typedef {{text: string, fields: Fields}} Payload */
/** @typedef {{header: {operation: string, previousTxid?: string}, payload: string, proof: {verificationMethod: string}}} Operation */
/** @typedef {{txid: string, timestamp: string, operation: Operation}} Transaction */
/** @typedef {{how: "added" | "removed" | "changed", what: string}} Change */

const DID_PREFIX = "did:elastos:";

/** @param {unknown} value */
function asList(value) {
  return value === undefined || value === null ? [] : /** @type {unknown[]} */ ([value].flat());
}

/** @param {unknown} value */
function asFields(value) {
  return /** @type {Fields} */ (typeof value === "object" && value !== null ? value : {});
}

/** @param {unknown} item An id, or something that has one. */
function fragmentOf(item) {
  const id = asText(typeof item === "string" ? item : asFields(item).id);
  return `#${id.slice(id.indexOf("#") + 1)}`;
}

/** @param {string} id What follows `did:elastos:`. */
function looksLikeAddress(id) {
  return /^i[a-z\d]{32,34}$/i.test(id);
}

/**
 * @param {string} one
 * @param {string} other
 */
function isSameDid(one, other) {
  return normalId(one) === normalId(other);
}

/** @param {unknown} value A DID, which a document may write without its method. */
function fullDid(value) {
  const text = asText(value);
  return text.startsWith("did:") ? text : DID_PREFIX + text;
}

/** @param {unknown} value Kept only if the resolver is sure to take it as a DID. */
function plainDid(value) {
  return typeof value === "string" && /^did:elastos:[a-z\d]{1,200}$/i.test(value) ? value : undefined;
}

/** @param {string} id A DID URL. */
function ownerOf(id) {
  return id.split(/[#/?;]/)[0] ?? "";
}

/**
 * @param {string} did
 * @param {unknown} id Which may be relative to `did`, as `#primary` and `primary` are.
 */
function absoluteId(did, id) {
  const text = asText(id);
  if (text.startsWith("did:")) return text;
  return /^[#/?;]/.test(text) ? did + text : `${did}#${text}`;
}

/** @param {string} id A DID or a DID URL. A name is the same in any letter case, and an address is not. */
function normalId(id) {
  const did = ownerOf(id);
  const isAddress = looksLikeAddress(did.slice(DID_PREFIX.length));
  return (isAddress ? did : did.toLowerCase()) + id.slice(did.length).normalize("NFC");
}

/**
 * @param {Fields} credential
 * @param {string} holder Whose document it is in.
 */
function subjectOf(credential, holder) {
  return fullDid(asFields(credential.credentialSubject).id ?? holder);
}

/**
 * @param {Fields} credential
 * @param {string} holder
 */
function issuerOf(credential, holder) {
  return fullDid(credential.issuer ?? subjectOf(credential, holder));
}

/** @param {string} text */
function parsedOrNothing(text) {
  try {
    return /** @type {unknown} */ (JSON.parse(text));
  } catch {
    return undefined;
  }
}

/**
 * @param {string} base64
 * @returns {Payload | undefined}
 */
function decodePayload(base64) {
  try {
    const binary = atob(base64.replaceAll("-", "+").replaceAll("_", "/"));
    const text = new TextDecoder().decode(Uint8Array.from(binary, (character) => character.charCodeAt(0)));
    return { text, fields: asFields(parseKeepingNumbers(text)) };
  } catch {
    return undefined;
  }
}

/** @param {Transaction} transaction */
function payloadOf({ operation }) {
  return decodePayload(operation.payload);
}

/**
 * Changes JSON and keeps the spelling of its numbers, since a signature covers that: `1.0` is not `1`.
 * @param {string} json
 * @param {(fields: Fields) => unknown} change Sees each number as a string.
 * @param {number} [indent]
 */
function rewriteSigned(json, change, indent) {
  const mark = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const quoted = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    token.startsWith('"') ? token : `"${mark}:${token}"`,
  );
  const changed = JSON.stringify(change(asFields(JSON.parse(quoted))), null, indent);
  return changed.replace(new RegExp(`"${mark}:([^"]*)"`, "g"), "$1");
}

/** @param {Fields} published Keys may also be written out under a relationship. */
function keysOf(published) {
  const listed = [published.publicKey, published.authentication, published.authorization];
  return listed
    .flatMap(asList)
    .filter((key) => typeof key === "object")
    .map(asFields);
}

/** @param {unknown} multisig Such as `2:3`. */
function quorumIn(multisig) {
  const [, needed, all] = /^(\d{1,9}):(\d{1,9})$/.exec(asText(multisig)) ?? [];
  return needed && `${needed} of the ${all} controllers must sign`;
}

/**
 * Every part that a transaction can change, by a name for people.
 * @param {Fields} published
 */
function partsOf(published) {
  /** @type {Map<string, string>} */
  const parts = new Map();
  for (const key of keysOf(published)) parts.set(`key ${fragmentOf(key)}`, asText(key.publicKeyBase58));
  for (const key of asList(published.authentication)) parts.set(`authentication by ${fragmentOf(key)}`, "");
  for (const key of asList(published.authorization)) parts.set(`recovery by ${fragmentOf(key)}`, "");
  for (const did of asList(published.controller)) parts.set(`controller ${asText(did)}`, "");
  for (const item of asList(published.service)) parts.set(`service ${fragmentOf(item)}`, asText(item));
  for (const item of asList(published.verifiableCredential))
    parts.set(`credential ${fragmentOf(item)}`, asText(item));
  const quorum = quorumIn(published.multisig);
  if (published.multisig) parts.set("multisig", asText(published.multisig) + (quorum ? ` (${quorum})` : ""));
  if (published.expires) parts.set("expiry", asText(published.expires));
  return parts;
}

/**
 * @param {Fields} before
 * @param {Fields} after
 */
function changesBetween(before, after) {
  const [old, current] = [partsOf(before), partsOf(after)];
  /** @type {Change[]} */
  const changes = [];
  for (const [name, value] of current) {
    const what = name === "expiry" || name === "multisig" ? `${name} ${value}` : name;
    if (old.get(name) !== value) changes.push({ how: old.has(name) ? "changed" : "added", what });
  }
  for (const what of old.keys()) if (!current.has(what)) changes.push({ how: "removed", what });
  return changes;
}
