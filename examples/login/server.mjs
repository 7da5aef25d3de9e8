// An app that logs people in with Elastos. It needs Node.js 20, a resolver, and no package.

import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

const RESOLVER = (process.env.RESOLVER_URL || "http://127.0.0.1:8080").replace(/\/+$/, "");
const PORT = Number(process.env.PORT || 3000);
/** Where people open this app. It is also the realm. */
const ORIGIN = new URL(process.env.APP_URL || `http://127.0.0.1:${PORT}`).origin;
// "any" accepts a name that people give themselves. For a fact, list the issuers that you trust.
const requestedClaims = { credentials: [{ type: "NameCredential", issuers: "any", optional: true }] };

/** No other host can set a cookie with that prefix. */
const COOKIE = ORIGIN.startsWith("https:") ? "__Host-session" : "session";
const SESSION_SECONDS = 3600;
const MAX_SESSIONS = 10_000;
const MAX_BODY_BYTES = 256 * 1024;
const DECLINED = "The login was declined in the wallet.";

/** @typedef {{url: string, qr: string, returns: boolean, wasRefused: boolean, testWallet: string}} ShownLogin */
/** @typedef {{id: string, secret: string, shown: ShownLogin, jwt?: unknown, wasDeclined?: boolean, polling?: Promise<void> | undefined}} Login */
/** @typedef {{account: string, name: string}} Person */
/**
 * @typedef {object} Session
 * @property {string} cookie
 * @property {string} [earlierCookie]
 * @property {NodeJS.Timeout} [timer]
 * @property {Login | undefined} [login]
 * @property {Person | undefined} [person]
 * @property {object} [verdict]
 * @property {string | undefined} [message]
 */
/** @typedef {{person?: Person | undefined, login?: ShownLogin | undefined, message?: string | undefined, hasNewCookie?: boolean}} View */

/** @type {Map<string, Session>} By the value of the cookie, oldest first. */
const sessions = new Map();

/** @param {Session} session */
function giveNewCookie(session) {
  [session.earlierCookie, session.cookie] = [session.cookie, randomUUID()];
  sessions.set(session.cookie, session);
  // Anyone can start logins, which must neither fill the memory nor log other people out.
  const idle = sessions.size > MAX_SESSIONS && [...sessions.values()].find(({ person }) => !person);
  if (idle) endSession(idle);
}

/** @param {Session} session */
function prolong(session) {
  clearTimeout(session.timer);
  session.timer = setTimeout(() => endSession(session), SESSION_SECONDS * 1000).unref();
}

/** @param {Session} session */
function endSession(session) {
  clearTimeout(session.timer);
  for (const cookie of [session.cookie, session.earlierCookie]) sessions.delete(cookie ?? "");
  [session.cookie, session.login, session.person, session.message] = ["", undefined, undefined, undefined];
}

/** @param {{code: number, message: string, details?: {path: string, message: string}[]}} error */
function causeOf({ code, message, details = [] }) {
  // A 400 is the developer's to mend, who needs to know where.
  return details.map((it) => (code === 400 ? `${it.path} ${it.message}` : it.message)).join("; ") || message;
}

/**
 * It never throws. `status` is 0 if the resolver gave no answer, and `cause` explains any failure.
 * @param {string} path
 * @param {object | undefined} body
 * @returns {Promise<{status: number, json?: any, cause?: string}>}
 */
async function askResolver(path, body, seconds = 10) {
  const post = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const signal = AbortSignal.timeout(seconds * 1000);
  const response = await fetch(RESOLVER + path, { ...post, signal }).catch(() => undefined);
  /** @type {any} */
  const json = await response?.json().catch(() => undefined);
  if (!json && signal.aborted)
    return { status: 0, cause: `The resolver did not answer within ${seconds} seconds.` };
  if (!response) return { status: 0, cause: "The resolver cannot be reached." };
  const { ok, status } = response;
  if (ok && json) return { status, json };
  if (json?.error?.message)
    return { status, json, cause: `The resolver answered ${status}: ${causeOf(json.error)}` };
  // A proxy's own 404 or 502 says nothing of the login.
  return { status: 0, cause: `Something on the way to the resolver answered with HTTP ${status}.` };
}

/**
 * The first call. A second tab shares the login that is pending.
 * @param {Session} session
 * @param {boolean} returns Whether the wallet is to send the person's browser back here.
 */
async function startLogin(session, returns) {
  const pending = session.login?.shown;
  if (session.person || (pending?.returns === returns && !pending.wasRefused)) return;
  // The `#` keeps the token out of the path, which proxies log and limit.
  const redirectUrl = returns ? `${ORIGIN}/return#` : undefined;
  const [{ json, cause }, health] = await Promise.all([
    askResolver("/v1/logins", { realm: ORIGIN, appName: "Example app", requestedClaims, redirectUrl }),
    askResolver("/health", undefined, 3),
  ]);
  session.message = cause;
  // A code that still works stays, and one that was refused would hide the cause.
  if (session.login?.shown.wasRefused) session.login = undefined;
  if (cause || session.person) return;
  const { id, secret, url, qr } = json;
  const testWallet = health.json?.sandbox ? `${RESOLVER}/?wallet=${url}` : "";
  // The secret stays here, in this browser's session, so seeing the QR code logs nobody in.
  session.login = { id, secret, shown: { url, qr, returns, wasRefused: false, testWallet } };
  if (!session.cookie) giveNewCookie(session);
  prolong(session);
}

/**
 * The second call. The verdict is given only once, so this outwaits the resolver's own deadline.
 * @param {Session} session
 * @param {Login} login
 */
async function askForVerdict(session, login) {
  const { id, secret, jwt } = login;
  const { status, json, cause } = await askResolver(`/v1/logins/${id}/verdict`, { secret, jwt }, 30);
  if (session.login !== login) return;
  if (status === 0 || status === 429 || status >= 500) {
    session.message = `${cause} Trying again…`;
    return;
  }
  if (login.jwt === jwt) login.jwt = undefined;
  if (status === 200) return logIn(session, json);
  if (status === 404 || status === 410) {
    const hasExpired = json.error.details[0]?.code === "LOGIN_EXPIRED";
    session.message = hasExpired ? "The login has expired." : `The login was lost. ${cause}`;
    session.login = undefined;
  } else if (json.waitingForSource) {
    session.message = "The wallet has replied. The resolver is still checking that…";
  } else {
    // Anyone who saw the code can cause a refusal, so the login goes on.
    const refusal = json.error ?? json.lastRefusal;
    const wasDeclined = login.wasDeclined || refusal?.details[0]?.code === "LOGIN_DECLINED";
    session.message = wasDeclined
      ? DECLINED
      : refusal && `The wallet's reply was refused: ${causeOf(refusal)}`;
    login.shown.wasRefused = session.message !== undefined;
  }
}

/**
 * @param {Session} session
 * @param {{account: string, holder: string, key: string, publicKey: string, credentials: {claims: any}[]}} verdict
 */
function logIn(session, { account, holder, key, publicKey, credentials }) {
  const name = credentials.map(({ claims }) => claims.name).find((name) => typeof name === "string");
  // Key your records on `account`. A name is only what someone has said of the person.
  session.person = { account, name: name || holder };
  session.verdict = {
    account,
    key,
    publicKey,
    credentials: credentials.map((it) => ({ ...it, claims: {} })),
  };
  [session.login, session.message] = [undefined, undefined];
  giveNewCookie(session);
  prolong(session);
}

/** @param {Session} session Ends it once its key or a credential is withdrawn. An outage ends nothing. */
async function recheck(session) {
  session.message = undefined;
  const { status, json } = await askResolver("/v1/verdicts/recheck", session.verdict, 3);
  if (status !== 422) return;
  [session.person, session.message] = [undefined, `You were logged out: ${causeOf(json.error)}.`];
}

/** @param {Session} session */
async function check(session) {
  const { login } = session;
  if (!login) return;
  // Tabs share one request, or the one that lost the race would find the verdict gone.
  login.polling ??= askForVerdict(session, login).finally(() => {
    login.polling = undefined;
  });
  const isSlow = await Promise.race([login.polling, sleep(4000, true)]);
  if (isSlow) session.message ??= "The resolver is not answering yet. Still waiting…";
}

/** @type {Map<string, (session: Session, body: any) => Promise<unknown>>} */
const ACTIONS = new Map([
  ["/login", (session, body) => startLogin(session, body.returns === true)],
  ["/check", (session) => (session.person ? recheck(session) : check(session))],
  ["/return", (session, body) => comeBack(session, body.jwt)],
  ["/logout", async (session) => endSession(session)],
]);

/**
 * Only the browser that began a login can finish it. That is what defeats a site that relays the link.
 * @param {Session} session
 * @param {unknown} jwt
 */
async function comeBack(session, jwt) {
  if (!session.login?.shown.returns) {
    session.message = session.person
      ? "You were already logged in. To log in as someone else, log out first."
      : "That login has ended, or began in another browser. Please start again here.";
    return;
  }
  Object.assign(session.login, { jwt, wasDeclined: !jwt });
  session.message = "Checking the wallet's reply…";
  await check(session);
}

/** @param {import("node:http").IncomingMessage} request Gives nothing for a body that is too large or no JSON. */
async function readJson(request) {
  let text = "";
  for await (const chunk of request.setEncoding("utf8")) {
    text += chunk;
    if (text.length > MAX_BODY_BYTES) return undefined;
  }
  return new Response(text || "{}").json().catch(() => undefined);
}

/** @type {(request: import("node:http").IncomingMessage, response: import("node:http").ServerResponse) => Promise<unknown>} */
async function route(request, response) {
  const { method, url = "", headers } = request;
  const path = url.split("?")[0] ?? "";
  /** @type {(type: string, body: string | Buffer) => unknown} */
  const send = (type, body) =>
    response.writeHead(200, { "content-type": type, "cache-control": "no-store" }).end(body);
  // A cookie for localhost would not be sent when the wallet comes back to ORIGIN.
  if (path === "/" && headers.host === `localhost:${PORT}` && ORIGIN === `http://127.0.0.1:${PORT}`)
    return response.writeHead(302, { location: ORIGIN }).end();
  if (method === "GET" && (path === "/" || path === "/return"))
    return send("text/html", await readFile(new URL("index.html", import.meta.url)));
  if (path === "/page.js")
    return send("text/javascript", await readFile(new URL("page.js", import.meta.url)));
  const action = ACTIONS.get(path);
  if (method !== "POST" || !action) return response.writeHead(404).end();
  if ((headers["sec-fetch-site"] ?? "same-origin") !== "same-origin") return response.writeHead(403).end();
  const body = await readJson(request);
  if (!body) return response.writeHead(400).end();

  const cookie = new RegExp(`(?:^|; )${COOKIE}=([\\w-]+)`).exec(headers.cookie ?? "")?.[1] ?? "";
  const session = sessions.get(cookie) ?? { cookie: "" };
  // The cookie from before the login lasts until the new one is used, since a response can be lost.
  if (cookie === session.cookie) sessions.delete(session.earlierCookie ?? "");
  await action(session, body);
  const hasNewCookie = session.cookie !== "" && session.cookie !== cookie;
  const secure = COOKIE === "session" ? "" : "; Secure";
  if (hasNewCookie)
    response.setHeader(
      "set-cookie",
      `${COOKIE}=${session.cookie}; HttpOnly; SameSite=Strict; Path=/${secure}`,
    );
  /** @type {View} */
  const view = { person: session.person, login: session.login?.shown, message: session.message };
  return send("application/json", JSON.stringify(hasNewCookie && view.person ? { hasNewCookie } : view));
}

const server = createServer((request, response) =>
  route(request, response).catch((error) => {
    console.error(error);
    response.writeHead(500).end();
  }),
);
server.listen(PORT, process.env.HOST || "127.0.0.1", () => console.log(`Listening on ${ORIGIN}`));
