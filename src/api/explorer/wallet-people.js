// The test wallet's people, and what each of them holds.

/** @typedef {{id: string, type: string[], issuer: string, expirationDate: string, credentialSubject: Fields}} HeldCredential */
/** @typedef {{did: string, credentials: HeldCredential[]}} Person */

const PEOPLE_PAGE = 20;
const CALLS_PER_BATCH = 100;
const IMPLIED_TYPES = ["VerifiableCredential", "SelfProclaimedCredential"];

/** @returns {Promise<Person[] | undefined>} Newest first. Nothing outside a sandbox. */
async function testIdentities() {
  try {
    return (await route("sandbox/identities")).identities;
  } catch (error) {
    if (isRefusal(error, 404)) return undefined;
    throw error;
  }
}

/** @param {Person} person */
function nameOf({ did, credentials }) {
  const name = credentials.map((each) => each.credentialSubject.name).find(Boolean);
  return asText(name ?? did).slice(0, 60);
}

/**
 * @param {Person[]} people
 * @param {string} text A part of a DID, a type or a claim.
 */
function peopleWith(people, text) {
  /** @param {Person} person */
  const textOf = ({ did, credentials }) =>
    [did, ...credentials.flatMap((each) => [...each.type, ...Object.values(each.credentialSubject)])]
      .map((value) => asText(value).slice(0, 200))
      .join("\n");
  const sought = text.trim().toLowerCase();
  return sought ? people.filter((person) => textOf(person).toLowerCase().includes(sought)) : people;
}

/**
 * The ids of those among these people's credentials that are revoked.
 * @param {Person[]} people
 */
async function revokedAmong(people) {
  const held = people.flatMap((person) => person.credentials);
  /** @type {{status: number}[]} */
  const answers = [];
  for (let at = 0; at < held.length; at += CALLS_PER_BATCH) {
    const batch = held.slice(at, at + CALLS_PER_BATCH);
    answers.push(
      ...(await callAll(batch.map(({ id, issuer }) => ["did_resolveCredential", { id, issuer }]))),
    );
  }
  return new Set(held.filter((_, at) => answers[at]?.status === REVOKED).map(({ id }) => id));
}

/**
 * @param {Person} person
 * @param {Set<string>} revoked
 * @param {Wallet} wallet
 * @returns {Child[]}
 */
function personRow(person, revoked, wallet) {
  const ticks = person.credentials.map(({ id }) => {
    const tick = checkbox("Send");
    withAttributes(tick[1], { "aria-description": fragmentOf(id) });
    return tick;
  });
  const [choiceLabel, choice] = checkbox("Choose which to send");
  const showTicks = () => {
    for (const [label] of ticks) label.hidden = !choice.checked;
  };
  choice.addEventListener("change", showTicks);
  showTicks();
  const chosen = () => person.credentials.filter((_, at) => ticks[at]?.[1].checked).map(({ id }) => id);
  const issuing = element("details", element("summary", "Issue a credential"));
  issuing.addEventListener("toggle", () => issuing.append(issueForm(person, wallet)), { once: true });
  return [
    element("p", didLink(person.did)),
    ...person.credentials.map((credential, at) =>
      element("p.line", ticks[at]?.[0], heldCredential(credential, revoked.has(credential.id), wallet)),
    ),
    element(
      "div.actions",
      button(`Approve as ${nameOf(person)}`, () =>
        wallet.answer(person, choice.checked ? { credentials: chosen() } : {}),
      ),
      button("Decline", () => wallet.answer(person, { decline: true })),
      ticks.length > 0 && choiceLabel,
    ),
    issuing,
  ];
}

/**
 * @param {HeldCredential} credential
 * @param {boolean} isRevoked
 * @param {Wallet} wallet
 * @returns {Child[]}
 */
function heldCredential({ id, type, issuer, expirationDate, credentialSubject }, isRevoked, wallet) {
  const claims = Object.entries(credentialSubject).filter(([name]) => name !== "id");
  const revoke = () => wallet.change("It was not revoked", `/${issuer}/revoke`, { id });
  return [
    ...type.filter((name) => !IMPLIED_TYPES.includes(name)).map((name) => element("span.chip", brief(name))),
    brief(claims.map(([name, value]) => `${name}: ${asText(value)}`).join(", ")),
    issuer !== ownerOf(id) && element("span.faint", "from ", didLink(issuer)),
    Date.parse(expirationDate) < wallet.now && statusBadge("expired"),
    isRevoked ? statusBadge("revoked") : button("Revoke", revoke),
  ];
}

/**
 * @param {string} label
 * @returns {[HTMLElement, HTMLInputElement]}
 */
function checkbox(label) {
  const box = /** @type {HTMLInputElement} */ (withAttributes(element("input"), { type: "checkbox" }));
  return [element("label.tick", box, label), box];
}
