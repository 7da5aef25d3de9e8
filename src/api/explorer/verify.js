// The page on which a login is pasted. A login is a secret, so it stays in memory and out of the URL.

/** @typedef {typeof loginDraft} LoginDraft */

const loginDraft = { text: "", realm: "", nonce: "", audience: "" };

/**
 * @param {keyof LoginDraft} name
 * @param {string} label
 */
function draftField(name, label) {
  const [labelled, field] = labelledField(name === "text" ? "textarea" : "input", label, loginDraft[name]);
  field.required = name === "text";
  field.addEventListener("input", () => {
    loginDraft[name] = field.value;
  });
  return labelled;
}

/** Only the demo's page holds a sample, since no other store has its identities. */
function sampleButton() {
  const sample = document.getElementById("sample-login");
  if (!(sample instanceof HTMLTemplateElement)) return undefined;
  return button("Try a sample login", async () => {
    Object.assign(loginDraft, { text: sample.content.textContent, realm: "", nonce: "", audience: "" });
    await show();
    viewArea.querySelector("form")?.requestSubmit();
  });
}

/** @returns {Promise<Child[]>} */
async function verifyView() {
  const verdictArea = withAttributes(element("div.verdict"), { tabindex: "-1" });
  const form = element(
    "form.fields",
    draftField("text", "Token, presentation, credential, or a whole request as JSON"),
    element(
      "div.thirds",
      draftField("realm", "Realm that you asked for"),
      draftField("nonce", "Nonce that you asked for"),
      draftField("audience", "Audience, if the token has one"),
    ),
    element("div.actions", element("button", "Verify"), sampleButton()),
  );
  let latestAttempt = 0;
  /** @param {boolean} takesOwnChallenge */
  const verify = async (takesOwnChallenge) => {
    const attempt = ++latestAttempt;
    verdictArea.replaceChildren(element("p.faint", "Verifying…"));
    const verdict = await verdictOn(loginDraft, takesOwnChallenge, verify);
    if (attempt !== latestAttempt) return;
    verdictArea.replaceChildren(verdict);
    verdictArea.focus();
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    verify(false);
  });
  // A verdict must not stand beside a text that it is not about.
  form.addEventListener("input", () => {
    latestAttempt++;
    verdictArea.replaceChildren();
  });
  const privacy = element("p.faint", "It goes only to this resolver, which neither keeps nor logs it.");
  return [
    pageTitle("Verification", "Verify a login"),
    card("What the wallet sent", privacy, form),
    verdictArea,
  ];
}

/**
 * @param {LoginDraft} draft
 * @param {boolean} takesOwnChallenge
 * @param {(takesOwnChallenge: boolean) => unknown} verifyAgain
 */
async function verdictOn(draft, takesOwnChallenge, verifyAgain) {
  const evidence = evidenceIn(draft.text);
  if (!evidence) return unrecognisedCard(draft.text);
  const { kind, request } = evidence;
  const members = asFields(JSON.parse(request));
  const own = ownChallenge(members);
  const filledIn = Object.entries({ realm: draft.realm, nonce: draft.nonce }).filter(([, text]) => text);
  const typed = filledIn.length > 0 ? Object.fromEntries(filledIn) : undefined;
  const challenge = takesOwnChallenge ? own : typed;
  if (own && !challenge && !members.verificationRequest) return challengeCard(own, () => verifyAgain(true));
  /** @type {Fields} */
  const added = {};
  if (challenge && kind !== "credential")
    added.verificationRequest = { ...asFields(members.verificationRequest), ...challenge };
  if (draft.audience && kind === "token") added.audience = draft.audience;
  const body =
    Object.keys(added).length > 0 ? rewriteSigned(request, (sent) => ({ ...sent, ...added })) : request;
  try {
    const unchecked = [
      kind === "credential" && typed && "A credential has no realm or nonce, so those were not checked.",
      kind !== "token" && draft.audience && "Only a token has an audience, so that was not checked.",
    ];
    const caveats = [caveatFor(kind, own !== undefined, takesOwnChallenge), ...unchecked];
    return verifiedCard(await route(`v1/${kind}s/verify`, body), caveats.filter(Boolean).join(" "));
  } catch (error) {
    if (isRefusal(error, 400, 413, 422))
      return reasonsCard(error.status === 422 ? "Not verified" : "It cannot be checked", error);
    return errorCard(error, { level: "h2", retry: () => verifyAgain(takesOwnChallenge) });
  }
}

/**
 * @param {string} kind
 * @param {boolean} hasChallenge
 * @param {boolean} tookOwnChallenge
 */
function caveatFor(kind, hasChallenge, tookOwnChallenge) {
  if (kind === "credential") return "A credential alone says nothing of who showed it.";
  if (!hasChallenge) return "This token answers no challenge, so whoever has it can replay it.";
  return tookOwnChallenge && "The realm and the nonce were its own, so it may be a replay of another login.";
}

/**
 * The realm and the nonce that a login says it answers.
 * @param {Fields} request
 */
function ownChallenge({ token, presentation }) {
  const claims = decodePayload(asText(token).split(".")[1] ?? "")?.fields;
  const shown = presentation ?? claims?.presentation;
  const { realm, nonce } = asFields(
    asFields(typeof shown === "string" ? parsedOrNothing(shown) : shown).proof,
  );
  return typeof realm === "string" && typeof nonce === "string" ? { realm, nonce } : undefined;
}

/**
 * @param {{realm: string, nonce: string}} own
 * @param {() => unknown} verifyWithOwn
 */
function challengeCard({ realm, nonce }, verifyWithOwn) {
  const paragraphs = [
    "Fill in the realm and the nonce that your app asked for. Without them, anyone could replay this login.",
    element("span", "It says that it was made for ", code(realm), " with the nonce ", code(nonce), "."),
  ];
  return problemCard("h2", "Which challenge should it answer?", paragraphs, [
    button("Verify with its own", verifyWithOwn),
  ]);
}

/** @param {string} text */
function unrecognisedCard(text) {
  const isBrokenJson = unwrapped(text).startsWith("{") && parsedOrNothing(text) === undefined;
  const cause = isBrokenJson
    ? "It starts like JSON, but is not. It may be cut short, or have a comment or curly quotes."
    : "A token is three parts joined by dots, and starts with eyJ. A presentation or a credential is JSON with a proof.";
  const advice = "Paste the whole of what the wallet sent.";
  return problemCard("h2", "That is no token, presentation or credential", [cause, advice], []);
}
