// A sandbox's test wallet: pick or make a person, and answer a login as them.

/** @typedef {{status: number, message?: string, details?: Detail[]}} Delivery */
/** @typedef {{token: string | null, redirect?: string, delivery?: Delivery}} WalletReply */
/** @typedef {{credentials?: string[], decline?: true}} Decision */
/**
 * @typedef {object} Wallet What the page's parts can do.
 * @property {number} now The sandbox's time.
 * @property {(person: Person, decision: Decision) => Promise<boolean>} answer
 * @property {(failure: string, path: string, body: object) => Promise<boolean>} change
 */

/**
 * @param {string} link A login's `url`, or nothing.
 * @returns {Promise<Child[]>}
 */
async function walletView(link) {
  const isShown = whileThisView();
  let people = await testIdentities();
  if (!people) {
    const advice = element("span", "Start one with ", code("did-resolver serve --sandbox"), ".");
    return [problemCard("h1", "Only a sandbox has a test wallet", [advice], [])];
  }
  const [linkLabel, linkField] = labelledField("input", "The login's link", link);
  const [soughtLabel, sought] = labelledField("input", "Find a person", remembered().sought ?? "");
  const [requestArea, peopleArea] = [element("div"), element("div")];
  const outcomeArea = withAttributes(element("div.verdict"), { tabindex: "-1" });
  const url = () => unwrapped(linkField.value);
  let [shownCount, latestListing, isBusy, lastApproval] = [remembered().people ?? PEOPLE_PAGE, 0, false, ""];

  const showRequest = () => patchChildren(requestArea, element("div", requestFacts(url(), wallet.now)));
  const readClock = async () => {
    wallet.now = await sandboxTime();
    showRequest();
  };
  const showPeople = async () => {
    const [listing, found] = [++latestListing, peopleWith(people ?? [], sought.value)];
    if (isShown()) remember({ people: shownCount, sought: sought.value });
    const revoked = await revokedAmong(found.slice(0, shownCount));
    if (listing !== latestListing) return;
    const rows = found.slice(0, shownCount).map((person) => personRow(person, revoked, wallet));
    const more = button(`Show more of the ${found.length}`, () => {
      shownCount += PEOPLE_PAGE;
      showPeople();
    });
    const nobody = element("p.faint", sought.value ? "Nobody matches." : "Nobody yet. Make a person.");
    peopleArea.replaceChildren(
      rows.length > 0 ? rowList(rows) : nobody,
      found.length > shownCount ? more : "",
    );
  };
  /**
   * One at a time, so that an impatient second press does nothing.
   * @param {string} failure
   * @param {() => Promise<Child>} action Gives what to tell of it.
   */
  const act = async (failure, action) => {
    if (isBusy) return false;
    isBusy = true;
    let hasWorked = true;
    const outcome = await action().catch((error) => {
      hasWorked = false;
      return isRefusal(error, 400, 403, 404, 413)
        ? reasonsCard(failure, error)
        : errorCard(error, { level: "h2" });
    });
    isBusy = false;
    outcomeArea.replaceChildren(outcome || "");
    if (outcome) outcomeArea.focus();
    return hasWorked;
  };
  /** @type {Wallet} */
  const wallet = {
    now: 0,
    change: (failure, path, body) =>
      act(failure, async () => {
        await route(`sandbox/identities${path}`, JSON.stringify(body));
        people = await testIdentities();
        if (path === "") sought.value = "";
        await showPeople();
        return undefined;
      }),
    answer: (person, decision) =>
      act("That login cannot be answered", async () => {
        const approval = JSON.stringify([url(), person.did, decision]);
        if (approval === lastApproval) return approvedCard(person);
        await readClock();
        if (hasLinkExpired(url(), wallet.now))
          return problemCard("h2", "The link has expired", ["Nothing was sent."], []);
        /** @type {WalletReply} */
        const reply = await route(
          `sandbox/identities/${person.did}/reply`,
          JSON.stringify({ url: url(), ...decision }),
        );
        if (reply.delivery && reply.delivery.status < 400) lastApproval = approval;
        return outcomeOf(reply, person);
      }),
  };

  linkField.addEventListener("input", () => {
    history.replaceState(history.state, "", queryOf({ wallet: url() }));
    showRequest();
    outcomeArea.replaceChildren();
  });
  sought.addEventListener("input", showPeople);
  await readClock();
  await showPeople();
  pollWhile(isShown, () => readClock().catch(() => {}));
  const view = element(
    "div.wallet",
    pageTitle("Sandbox", "Test wallet"),
    card("The login", element("div.fields", linkLabel, requestArea)),
    outcomeArea,
    element(
      "div.sided",
      card("People", element("div.fields", soughtLabel, peopleArea)),
      newPersonCard(wallet),
    ),
  );
  view.addEventListener("click", ignoreSecondClick, { capture: true });
  return [view];
}

/** @param {MouseEvent} event The first click may have moved another button under the pointer. */
function ignoreSecondClick(event) {
  if (event.detail < 2 || !(event.target instanceof Element && event.target.closest("button, a"))) return;
  event.preventDefault();
  event.stopPropagation();
}

/**
 * @param {WalletReply} reply
 * @param {Person} person
 */
function outcomeOf({ token, redirect, delivery }, person) {
  if (redirect !== undefined) {
    if (!/^https?:\/\//i.test(redirect)) return textCard("A wallet would open this", redirect);
    location.assign(redirect);
    return card("Going back to the app");
  }
  if (!delivery) {
    const posted = token ? { jwt: token } : { result: JSON.stringify({ did: null, presentation: null }) };
    return jsonCard("The login is another server's: post this to its callback", posted);
  }
  if (delivery.status < 400) return approvedCard(person);
  if (delivery.details?.[0]?.code === "LOGIN_DECLINED")
    return card("Declined", element("p", "The app will see that, and the login can still be approved."));
  return reasonsCard(
    "The reply was refused",
    new Refusal({ code: delivery.status, message: "", ...delivery }),
  );
}

/** @param {Person} person */
function approvedCard(person) {
  const next = element("p", "The app can now collect its verdict on ", didLink(person.did), ".");
  return element("section.card.verified", element("h2", "Approved"), next);
}
