// Asks who issued a credential that is not published. A wrong answer would pass for "not revoked".

/** @typedef {{typed: string, did?: string, problem?: Child[]}} NamedIssuer */

/**
 * @param {string} typed
 * @returns {Promise<NamedIssuer>}
 */
async function namedIssuer(typed) {
  const text = unwrapped(typed);
  if (text === "") return { typed };
  const asPerson = ["If it is someone's name, ", viewLink({ people: typed }, "look for their DID"), "."];
  if (/^\S*#/.test(text)) {
    const advice = ownerOf(text) ? ["Give only what stands before the #: ", code(ownerOf(text))] : [];
    return { typed, problem: ["That is the id of a key or a credential, and not a DID. ", ...advice] };
  }
  try {
    /** @type {Resolution} */
    const { did, status } = await call("did_resolveDID", { did: text });
    if (DID_STATUSES[status] !== "unknown") return { typed, did };
    const advice = "Check the spelling, in upper and lower case too. ";
    const mayBePerson = !text.startsWith("did:") && !/\d/.test(text);
    return {
      typed,
      problem: ["No transaction names the DID ", code(did), `. ${advice}`, ...(mayBePerson ? asPerson : [])],
    };
  } catch (error) {
    if (!isRefusal(error, 400)) throw error;
    return {
      typed,
      problem: [
        "That is not an Elastos DID, such as ",
        code("did:elastos:i…"),
        ". ",
        ...(text.startsWith("did:") ? [] : asPerson),
      ],
    };
  }
}

/**
 * @param {string} id
 * @param {NamedIssuer} named
 * @param {string | undefined} issuer Whose revocation was looked for.
 */
function privateCredentialCard(id, { typed, problem }, issuer) {
  const [label, field] = labelledField("input", "Its issuer's DID", typed || (issuer ?? ""));
  if (problem) withAttributes(field, { "aria-invalid": "true", "aria-describedby": "issuer-problem" });
  const form = element(
    "form.fields",
    label,
    problem && withAttributes(element("p.bad", problem), { id: "issuer-problem", role: "alert" }),
    element("div.actions", element("button", "Look for the issuer's revocation")),
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await go(queryOf({ vc: id, issuer: field.value.trim() || null }));
    if (document.getElementById("issuer-problem")) viewArea.querySelector("input")?.focus();
  });
  const finding = issuer
    ? [
        "Neither its owner nor ",
        didLink(issuer),
        " has revoked it. If another DID issued it, that one may have.",
      ]
    : ["No revocation by its owner is published. Name the issuer to see whether there is one by the issuer."];
  return card(
    "Not published",
    element("p", "Most credentials stay in a wallet, so this one may well exist. ", finding),
    element("p", "If you have the credential itself, ", viewLink({ verify: "" }, "verify it"), "."),
    form,
  );
}
