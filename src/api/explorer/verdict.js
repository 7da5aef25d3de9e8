// What the resolver made of a login or a credential.

/** @typedef {{id: string, type: string[], issuer: string, claims: Fields}} CheckedCredential */
/** @typedef {{type?: string, fragment?: string, credential: string | null}} MetRequirement */
/** @typedef {{holder?: string, account?: string, key?: string, subject?: string, holderDocumentUsed?: true, claims?: Fields, credential?: CheckedCredential | null, credentials?: CheckedCredential[], unrequested?: string[], statements?: {type: string, attributeTag: string, credential: string}[], requirements?: MetRequirement[]}} Verified */

/** @type {[RegExp, string][]} The first that matches a cause's code. */
const REMEDIES = [
  [
    /^(REALM|NONCE)_MISMATCH/,
    "It answers another challenge. Check the realm and the nonce, or ask for a new login.",
  ],
  [/^AUDIENCE/, "Give the audience that the token was made for, or none if it has no aud claim."],
  [
    /^HOLDER_NOT_FOUND/,
    "Check the network. The holder must publish the DID, or send its document as holderDocument.",
  ],
  [/^ISSUER_NOT_FOUND/, "Check that the issuer's DID is published on this network."],
  [/^(HOLDER|ISSUER)_EXPIRED/, "Its owner must publish the DID again with a later expiry."],
  [/_DEACTIVATED/, "A deactivation is for good. Do not accept it."],
  [/^TOKEN_EXPIRED/, "Ask for a new login."],
  [/^CREDENTIAL_(EXPIRED|REVOKED)/, "The holder needs a new credential from the issuer."],
  [/^TOKEN_HAS_NO_EXPIRY/, "Ask for a token that expires, or for one that holds a presentation."],
  [/^CREDENTIAL_NOT_REVOCABLE/, "The holder needs a credential with a new id from the issuer."],
  [/NOT_YET_VALID/, "Check the clocks of the signer and the resolver."],
  [
    /SIGNATURE_INVALID/,
    "It was changed after it was signed, or is forged. Even rewriting a number breaks a signature.",
  ],
  [/KEY_NOT_AUTHORIZED/, "Look up the signer's DID to see which keys may sign for it."],
  [/^TOKEN_HAS_NO_PRESENTATION/, "Leave the realm and the nonce empty to check the token alone."],
  [
    /^(STATEMENT|REQUIREMENT)_NOT_MET/,
    "Ask the holder for a credential from one of the issuers that you named.",
  ],
  [/^LOGIN_(EXPIRED|ANSWERED|NOT_FOUND)/, "Start a new login in the app."],
  [/^MALFORMED/, "Get the whole of it again, just as it was issued."],
];

/**
 * @param {string} title
 * @param {Refusal} refusal
 */
function reasonsCard(title, { details, message }) {
  const rows = details.map((detail) => {
    const remedy = REMEDIES.find(([pattern]) => pattern.test(detail.code))?.[1];
    return [
      element("p.line", badge("bad", detail.code), element("span.faint", code(detail.path))),
      element("p", brief(detail.message)),
      remedy && element("p.faint", remedy),
    ];
  });
  return element("section.card.refused", element("h2", title), rowList(rows.length > 0 ? rows : [[message]]));
}

/**
 * @param {Verified} answer
 * @param {string} caveat
 */
function verifiedCard(answer, caveat) {
  const { holder, subject, credential, credentials = [], statements = [], requirements = [] } = answer;
  const did = holder ?? subject ?? "";
  const { presentation, ...claims } = answer.claims ?? {};
  return element(
    "section.card.verified",
    element("h2", "Verified"),
    caveat && notice(caveat),
    factList([
      [holder ? "Holder" : "Owner", didLink(did), copyButton(did, "DID")],
      answer.account !== undefined && [
        "Account",
        code(answer.account),
        copyButton(answer.account, "account"),
      ],
      answer.key !== undefined && ["Signed with", code(answer.key)],
      answer.holderDocumentUsed && ["Document", "The one that was sent, since the holder is on no chain"],
      ...(credential ? [credential] : credentials).map(credentialFact),
      ...(answer.unrequested ?? []).map(unrequestedFact),
      ...statements.map(statementFact),
      ...requirements.map(requirementFact),
      answer.claims && ["Token's claims", element("pre", colouredJson(JSON.stringify(claims, null, 2)))],
    ]),
  );
}

/**
 * @param {CheckedCredential} credential
 * @returns {Fact}
 */
function credentialFact({ id, type, issuer, claims }) {
  return [
    "Credential",
    viewLink({ vc: id, issuer }, code(id)),
    element("p.line", typeLinks("credential", type)),
    element("p", code(claims)),
    element("p.faint", issuer === ownerOf(id) ? "Self-proclaimed" : ["Issued by ", didLink(issuer)]),
  ];
}

/**
 * @param {string} id
 * @returns {Fact}
 */
function unrequestedFact(id) {
  return ["Not asked for", code(fragmentOf(id))];
}

/**
 * @param {{type: string, attributeTag: string, credential: string}} statement
 * @returns {Fact}
 */
function statementFact({ type, attributeTag, credential }) {
  return ["Statement met", code(attributeTag), ` (${type}), by `, code(fragmentOf(credential))];
}

/**
 * @param {MetRequirement} requirement
 * @returns {Fact}
 */
function requirementFact({ type, fragment, credential }) {
  const asked = code(type ?? `#${fragment}`);
  return credential
    ? ["Requirement met", asked, ", by ", code(fragmentOf(credential))]
    : ["Not shown", asked];
}
