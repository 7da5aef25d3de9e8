// Shows what this app's server says of the session. The page keeps nothing of its own, so a reload
// or a second tab shows the same login.

/** @typedef {import("./server.mjs").View} View */

const POLL_MILLISECONDS = 2000;
/** Longer than the server waits for the resolver, so that the server can name the cause. */
const TIMEOUT_MILLISECONDS = 15_000;

/** @type {View} */
let shown = {};
let latestRequest = 0;
let wasReplaced = false;

const part = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {View} view
 * @param {boolean} isBusy
 */
function show(view, isBusy = false) {
  const { person, login, message } = view;
  const waiting = wasReplaced
    ? "Another tab has replaced the login. Approve this one instead."
    : "Waiting for the wallet…";
  shown = view;
  part("heading").textContent = person ? `Hello, ${person.name}` : "Example app";
  part("status").textContent =
    message ?? (person ? `Your account is ${person.account}` : login ? waiting : "");
  part("log-out").hidden = !person;
  const isOpen = login !== undefined && !login.wasRefused;
  part("start").hidden = isOpen || person !== undefined || isBusy;
  part("scan").hidden = !isOpen || login.returns;
  part("tap").hidden = !isOpen || !login.returns;
  part("ways").hidden = !isOpen;
  if (!login) return;
  part("qr").setAttribute("src", `data:image/svg+xml,${encodeURIComponent(login.qr)}`);
  const modules = Number(/viewBox="0 0 (\d+)/.exec(login.qr)?.[1]);
  part("qr").style.setProperty("--step", `${modules / devicePixelRatio}px`);
  part("link").setAttribute("href", login.url);
  part("switch").textContent = `My wallet is on ${login.returns ? "another" : "this"} device`;
  part("test-wallet").hidden = !login.testWallet;
  part("test-wallet").setAttribute("href", login.testWallet ?? "");
  part("test-wallet").setAttribute("target", login.returns ? "_self" : "_blank");
}

/** @type {(path: string, body: object) => Promise<View>} */
async function post(path, body) {
  const signal = AbortSignal.timeout(TIMEOUT_MILLISECONDS);
  const response = await fetch(path, { method: "POST", body: JSON.stringify(body), signal }).catch(() => {
    throw new Error("This app's server did not answer.");
  });
  if (!response.ok)
    throw new Error(`This app's server answered with HTTP ${response.status}.`, { cause: response.status });
  return response.json();
}

/**
 * Makes a request, and then polls while a login is pending. A later call takes over.
 * @param {"/check" | "/login" | "/return" | "/logout"} path
 * @param {object} body
 */
async function follow(path, body = {}) {
  const request = ++latestRequest;
  wasReplaced = false;
  while (request === latestRequest) {
    const view = await post(path, body).catch((/** @type {Error} */ error) => error);
    if (request !== latestRequest) return;
    if (!(view instanceof Error)) {
      // Only now, so that a reload before it would have sent the wallet's token again.
      history.replaceState(null, "", "/");
      [path, body] = ["/check", {}];
      // Using the cookie of a new session at once retires the one from before it.
      if (view.hasNewCookie) continue;
      wasReplaced ||= Boolean(shown.login && view.login && view.login.url !== shown.login.url);
      show(view);
      if (!view.login) return;
    } else if (path === "/login" || (path === "/return" && [400, 413].includes(Number(view.cause)))) {
      return show({ ...shown, message: view.message });
    } else {
      // The person may be approving right now, so a failure ends nothing.
      show({ ...shown, message: `${view.message} Trying again…` }, path === "/return");
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

/** @param {boolean} returns Whether the wallet is on this device, and so can send the person back. */
function logIn(returns) {
  show({ message: "Starting the login…" }, true);
  follow("/login", { returns });
}

/** The wallet comes back to `/return#/TOKEN`, or to `/return#?result=…` if the person declined. */
function resume() {
  const [isBack, jwt] = /^#(?:\/([\w.-]+)|\?result=)/.exec(location.hash) ?? [];
  if (!isBack) return follow("/check");
  show({ message: "Checking the wallet's reply…" }, true);
  return follow("/return", { jwt });
}

part("start").addEventListener("click", () =>
  logIn(matchMedia("(pointer: coarse), (max-width: 30rem)").matches),
);
part("switch").addEventListener("click", () => logIn(!shown.login?.returns));
part("cancel").addEventListener("click", () => follow("/logout"));
part("log-out").addEventListener("click", () => follow("/logout"));
// The first tap of a double one can put another control under the finger.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);
// Another tab may have logged in or out, and a phone stops a page's timers while the wallet is open.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && (shown.person || shown.login)) follow("/check");
});
resume();
