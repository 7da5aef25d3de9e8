// What a login's link asks of the test wallet.

const WALLET_LINK = "https://did.elastos.net/requestcredentials/";
const WALLET_LINKS = [WALLET_LINK, "https://did.web3essentials.io/requestcredentials/"];

/** @param {string} text */
function isWalletLink(text) {
  return WALLET_LINKS.some((start) => text.startsWith(start));
}

/** @param {string} link */
function linkClaims(link) {
  return isWalletLink(link) ? decodePayload(link.split("/")[4]?.split(".")[1] ?? "")?.fields : undefined;
}

/** The sandbox's clock can be stopped or moved on, so the browser's does not tell. */
async function sandboxTime() {
  return Date.parse((await route("sandbox/clock", JSON.stringify({ advance: 0 }))).now);
}

/**
 * @param {string} link
 * @param {number} now
 */
function hasLinkExpired(link, now) {
  const expires = linkClaims(link)?.exp;
  return typeof expires === "number" && now >= expires * 1000;
}

/**
 * @param {string} link
 * @param {number} now
 * @returns {Child[]}
 */
function requestFacts(link, now) {
  const claims = linkClaims(link);
  if (!claims) return [element("p.faint", "Paste the url of a login. It starts with ", code(WALLET_LINK))];
  const request = asFields(claims.request);
  const choices = asList(request.claims).map(asFields).map(choiceLine);
  return [
    hasLinkExpired(link, now) && notice("This link has expired. Start a new login in the app."),
    factList([
      ["App", brief(claims.appPackageId ?? "No name given")],
      ["Realm", code(request.realm)],
      ["Asks for", ...(choices.length > 0 ? choices : ["Only the DID"])],
      claims.redirecturl !== undefined && ["Sends you back to", code(claims.redirecturl)],
    ]),
  ];
}

/** @param {Fields} choice */
function choiceLine({ reason, min, claims }) {
  const lists = asList(claims).map((claim) => asFields(claim).issuers);
  const issuers = lists.flatMap(asList).flatMap((issuer, at) => [at > 0 && " or ", didLink(issuer)]);
  const from = lists.includes(undefined) ? ["any issuer"] : issuers;
  return element("p", brief(reason), min === 0 && " (optional)", " from ", from);
}
