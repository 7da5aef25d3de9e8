// The test wallet's forms: make a person, and issue a credential.

/**
 * @param {string} action The label of its button.
 * @param {HTMLElement[]} fields
 * @param {() => Promise<boolean>} submit Gives whether it worked.
 */
function walletForm(action, fields, submit) {
  const made = element("form.fields", fields, element("div.actions", element("button", action)));
  const form = /** @type {HTMLFormElement} */ (made);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await submit()) form.reset();
  });
  return form;
}

/** @param {Wallet} wallet */
function newPersonCard(wallet) {
  const [nameLabel, name] = labelledField("input", "Name", "");
  const [emailLabel, email] = labelledField("input", "Email (optional)", "");
  const [didLabel, did] = labelledField("input", "DID to register (optional)", "");
  withAttributes(name, { required: "", pattern: ".*\\S.*" });
  withAttributes(did, {
    pattern: "\\s*(did:elastos:)?[A-Za-z0-9]{1,64}\\s*",
    title: "Up to 64 letters and digits",
  });
  did.placeholder = "did:elastos:postoffice";
  const form = walletForm("Make", [nameLabel, emailLabel, didLabel], () => {
    /** @type {Fields[]} */
    const credentials = [{ type: "NameCredential", fragment: "name", claims: { name: name.value } }];
    if (email.value)
      credentials.push({ type: "EmailCredential", fragment: "email", claims: { email: email.value } });
    return wallet.change("Nobody was made", "", { name: unwrapped(did.value) || null, credentials });
  });
  return card(
    "Make a person",
    element("p.faint", "They get a published DID, and credentials of their own."),
    form,
  );
}

/**
 * @param {Person} holder
 * @param {Wallet} wallet
 */
function issueForm(holder, wallet) {
  const [typeLabel, type] = labelledField("input", "Type", "");
  const [claimsLabel, claims] = labelledField("input", "Claims, as JSON", "");
  const [issuerLabel, issuer] = labelledField("input", "Issuer's DID, unless it is their own", "");
  const [fragmentLabel, fragment] = labelledField("input", "Fragment of its id (optional)", "");
  type.required = true;
  type.placeholder = "EmailCredential";
  claims.placeholder = '{"email": "ada@example.com"}';
  claims.addEventListener("input", () => {
    const isJson = parsedOrNothing(claims.value || "{}") !== undefined;
    claims.setCustomValidity(isJson ? "" : `Write JSON, such as ${claims.placeholder}`);
  });
  return walletForm("Issue", [typeLabel, claimsLabel, issuerLabel, fragmentLabel], () =>
    wallet.change("Nothing was issued", `/${holder.did}/credentials`, {
      type: type.value.trim(),
      claims: parseKeepingNumbers(claims.value || "{}"),
      issuer: unwrapped(issuer.value) || null,
      fragment: fragment.value.trim().replace(/^#/, "") || null,
    }),
  );
}
