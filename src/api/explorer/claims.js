// Where credentials keep a person's name and email. A filter cannot search at an unknown path.

const WHOLE_NAME_CLAIMS = ["name", "fullName", "profile.name", "nickname"];
const GIVEN_NAME_CLAIMS = ["givenName", "firstName", "name.first"];
const FAMILY_NAME_CLAIMS = ["familyName", "lastName", "name.last"];
const PART_NAME_CLAIMS = [...GIVEN_NAME_CLAIMS, ...FAMILY_NAME_CLAIMS];
const EMAIL_CLAIMS = ["email", "emailAddress", "emails", "contact.email", "profile.email"];

/** @param {string} claim */
function claimPath(claim) {
  return `verifiableCredential.credentialSubject.${claim}`;
}

/**
 * Goes through arrays, as a filter's path does.
 * @param {Fields} published
 * @param {string} path
 */
function textsAt(published, path) {
  /** @type {unknown[]} */
  let values = [published];
  for (const name of path.split(".")) values = values.flatMap((value) => asList(asFields(value)[name]));
  return values.filter((value) => typeof value === "string");
}

/**
 * @param {Fields} published
 * @returns {string | undefined} What the document says, which nobody has checked.
 */
function claimedName(published) {
  /** @param {string[]} claims */
  const first = (claims) =>
    claims.flatMap((claim) => textsAt(published, claimPath(claim))).find((text) => text.trim());
  const inParts = [first(GIVEN_NAME_CLAIMS), first(FAMILY_NAME_CLAIMS)].filter(Boolean).join(" ");
  return first(WHOLE_NAME_CLAIMS.filter((claim) => claim !== "nickname")) || inParts || first(["nickname"]);
}
