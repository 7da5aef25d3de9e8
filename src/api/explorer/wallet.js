// A sandbox's test wallet: pick or make a person, and approve a login as them.

/** @typedef {{id: string, type: string[], issuer: string, credentialSubject: Fields}} HeldCredential */
/** @typedef {{did: string, credentials: HeldCredential[]}} Person */
/** @typedef {{token: string, delivery?: {status: number, message?: string, details?: Detail[]}}} WalletReply */

const WALLET_LINK = "https://did.elastos.net/requestcredentials/";
const PEOPLE_SHOWN = 50;
const IMPLIED_TYPES = ["VerifiableCredential", "SelfProclaimedCredential"];

/**
 * @param {string} link A login's `url`, or nothing.
 * @returns {Promise<Child[]>}
 */
async function walletView(link) {
  const people = await testIdentities();
  if (!people) {
    const advice = element("span", "Start one with ", code("did-resolver serve --sandbox"), ".");
    return [problemCard("h1", "Only a sandbox has a test wallet", [advice], [])];
  }
  const outcomeArea = withAttributes(element("div.verdict"), { tabindex: "-1" });
  /** @param {HTMLElement} outcome */
  const showOutcome = (outcome) => {
    outcomeArea.replaceChildren(outcome);
    outcomeArea.focus();
  };
  const [linkLabel, linkField] = labelledField("input", "The login's link", link);
  const requestArea = element("div", requestFacts(link));
  linkField.addEventListener("input", () => {
    history.replaceState(null, "", queryOf({ wallet: linkField.value.trim() }));
    requestArea.replaceChildren(requestFacts(linkField.value.trim()));
    outcomeArea.replaceChildren();
  });
  /** @param {Person} person */
  const approve = async (person) => showOutcome(await approvalBy(person, linkField.value.trim()));
  return [
    pageTitle("Sandbox", "Test wallet"),
    card("The login", element("div.fields", linkLabel, requestArea)),
    outcomeArea,
    element("div.sided", peopleCard(people, approve), newPersonCard(showOutcome)),
  ];
}

/** @returns {Promise<Person[] | undefined>} Nothing outside a sandbox. */
async function testIdentities() {
  try {
    return (await route("sandbox/identities")).identities;
  } catch (error) {
    if (isRefusal(error, 404)) return undefined;
    throw error;
  }
}

/** @param {string} link */
function requestFacts(link) {
  const claims =
    link.startsWith(WALLET_LINK) && decodePayload(link.slice(WALLET_LINK.length).split(".")[1] ?? "");
  if (!claims) return element("p.faint", "Paste the url of a login. It starts with ", code(WALLET_LINK));
  const request = asFields(claims.fields.request);
  const choices = asList(request.claims).map(asFields);
  const asked = choices.map(({ reason, min }) => `${asText(reason)}${min === 0 ? " (optional)" : ""}`);
  return factList([
    ["App", brief(claims.fields.appPackageId ?? "No name given")],
    ["Realm", code(request.realm)],
    ["Asks for", brief(asked.join(", ") || "Only the DID")],
  ]);
}

/**
 * @param {Person[]} people
 * @param {(person: Person) => unknown} approve
 */
function peopleCard(people, approve) {
  const rows = people
    .slice(0, PEOPLE_SHOWN)
    .map((person) => [
      element("p", didLink(person.did)),
      ...person.credentials.map(heldCredentialLine),
      button(`Approve as ${nameOf(person)}`, () => approve(person)),
    ]);
  const more =
    people.length > PEOPLE_SHOWN && element("p.faint", `These are the newest of ${people.length}.`);
  return card(
    "People",
    rows.length > 0 ? rowList(rows) : element("p.faint", "Nobody yet. Make a person."),
    more,
  );
}

/** @param {Person} person */
function nameOf({ did, credentials }) {
  const name = credentials.map((each) => each.credentialSubject.name).find(Boolean);
  return asText(name ?? did).slice(0, 60);
}

/** @param {HeldCredential} credential */
function heldCredentialLine({ id, type, issuer, credentialSubject }) {
  const claims = Object.entries(credentialSubject).filter(([name]) => name !== "id");
  return element(
    "p.line",
    type.filter((name) => !IMPLIED_TYPES.includes(name)).map((name) => element("span.chip", brief(name))),
    brief(claims.map(([name, value]) => `${name}: ${asText(value)}`).join(", ")),
    issuer !== ownerOf(id) && element("span.faint", "from ", didLink(issuer)),
  );
}

/** @param {(outcome: HTMLElement) => void} showOutcome */
function newPersonCard(showOutcome) {
  const [nameLabel, name] = labelledField("input", "Name", "");
  const [emailLabel, email] = labelledField("input", "Email (optional)", "");
  name.required = true;
  const form = element(
    "form.fields",
    nameLabel,
    emailLabel,
    element("div.actions", element("button", "Make")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    /** @type {Fields[]} */
    const credentials = [{ type: "NameCredential", fragment: "name", claims: { name: name.value } }];
    if (email.value)
      credentials.push({ type: "EmailCredential", fragment: "email", claims: { email: email.value } });
    route("sandbox/identities", JSON.stringify({ credentials })).then(show, (error) =>
      showOutcome(walletErrorCard("Nobody was made", error)),
    );
  });
  return card(
    "Make a person",
    element("p.faint", "They get a published DID, and credentials of their own."),
    form,
  );
}

/**
 * @param {Person} person
 * @param {string} url
 */
async function approvalBy(person, url) {
  try {
    /** @type {WalletReply} */
    const { token, delivery } = await route(
      `sandbox/identities/${person.did}/reply`,
      JSON.stringify({ url }),
    );
    if (!delivery)
      return jsonCard("The login is another server's: post this to its callback", { jwt: token });
    if (delivery.status >= 400)
      return reasonsCard(
        "The reply was refused",
        new Refusal({ code: delivery.status, message: "", ...delivery }),
      );
    const next = element("p", "The app can now collect its verdict on ", didLink(person.did), ".");
    return element("section.card.verified", element("h2", "Approved"), next);
  } catch (error) {
    return walletErrorCard("That login cannot be answered", error);
  }
}

/**
 * @param {string} title
 * @param {unknown} error
 */
function walletErrorCard(title, error) {
  return isRefusal(error, 400, 403, 404, 413) ? reasonsCard(title, error) : errorCard(error, { level: "h2" });
}
