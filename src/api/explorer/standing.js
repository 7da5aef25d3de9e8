// Whether a credential holds. Publishing one proves nothing, so each that is shown is verified.

/**
 * @typedef {object} CredentialCheck
 * @property {string} status
 * @property {boolean} isGenuine Whether its issuer did sign it for its holder, even if it has lapsed since.
 * @property {string} [subject] If it is another DID's.
 * @property {unknown} [refusal]
 */

const EXPIRIES = ["CREDENTIAL_EXPIRED", "HOLDER_EXPIRED", "ISSUER_EXPIRED"];
/** With no other cause than these, the issuer's signature has verified. */
const LAPSES = ["CREDENTIAL_EXPIRED", "CREDENTIAL_REVOKED", "CREDENTIAL_NOT_REVOCABLE"];
const ROWS_CHECKED_UNSEEN = 20;
const CHECKS_AT_ONCE = 4;

/**
 * @param {Published} credential
 * @returns {Promise<CredentialCheck>}
 */
async function checkCredential({ text, fields, holder }) {
  // A genuine credential can be copied into anyone's document.
  const subject = isSameDid(subjectOf(fields, holder), holder) ? undefined : subjectOf(fields, holder);
  try {
    await route("v1/credentials/verify", JSON.stringify({ credential: text() }));
    return { status: subject ? "not valid" : "valid", isGenuine: !subject, subject };
  } catch (refusal) {
    if (!isRefusal(refusal, 400, 422)) return { status: "not checked", isGenuine: false, refusal };
    const causes = refusal.details.map(({ code }) => code);
    /** @param {string[]} codes */
    const isOnly = (codes) => !subject && causes.length > 0 && causes.every((code) => codes.includes(code));
    const status = causes.includes("CREDENTIAL_REVOKED")
      ? "revoked"
      : isOnly(EXPIRIES)
        ? "expired"
        : "not valid";
    return { status, isGenuine: isOnly(LAPSES), subject, refusal };
  }
}

/**
 * Makes one list's badges. Each takes a request, so those of a long list wait until they near the screen.
 * @returns {(statusOf: () => Promise<string>) => HTMLElement}
 */
function lateBadges() {
  const isShown = whileThisView();
  const lanes = Array.from({ length: CHECKS_AT_ONCE }, () => Promise.resolve());
  let count = 0;
  return (statusOf) => {
    const slot = element("span.late", badge("plain", "checking…"));
    const fill = async () => {
      if (!isShown()) return;
      slot.replaceChildren(statusBadge(await statusOf().catch(() => "not checked")));
      slot.setAttribute("aria-busy", "false");
    };
    const enqueue = () => {
      slot.setAttribute("aria-busy", "true");
      lanes.push((lanes.shift() ?? Promise.resolve()).then(fill));
    };
    if (++count <= ROWS_CHECKED_UNSEEN) enqueue();
    else whenNearScreen(slot, enqueue);
    return slot;
  };
}

/**
 * A credential in a list of what strangers may have published.
 * @param {Published} credential
 * @param {Child[][]} lines On where it was found.
 * @returns {Promise<Relation>}
 */
async function checkedRow(credential, lines) {
  const { status, isGenuine, refusal, subject } = await checkCredential(credential);
  const cause = refusal instanceof Refusal && refusal.details.find(({ code }) => !LAPSES.includes(code));
  const doubt = subject ? "It was issued to someone else." : cause && sentence(cause.message);
  const types = typeLinks("credential", asList(credential.fields.type).slice(0, 6));
  const row = [
    element("p.line", credentialLink(credential), statusBadge(status), types),
    ...lines.map((line) => element("p.faint", line)),
    !isGenuine && element("p.faint", brief(doubt || "The resolver gave no verdict on it.")),
  ];
  return { row, isConfirmed: isGenuine };
}
