// An app that logs people in with Elastos. It needs Node.js 20, a resolver, and no package.

import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";

const RESOLVER = (process.env.RESOLVER_URL ?? "http://127.0.0.1:8080").replace(/\/$/, "");
const PORT = Number(process.env.PORT ?? 3000);
const REALM = `http://127.0.0.1:${PORT}`;
const SESSION_SECONDS = 3600;
// "any" accepts a name that people give themselves. For a fact, list the issuers that you trust.
const requestedClaims = { credentials: [{ type: "NameCredential", issuers: "any", optional: true }] };

/** @typedef {{login?: {id: string, secret: string}, person?: {account: string, name: string}}} Session */
/** @typedef {import("node:http").ServerResponse} ServerResponse */

/** @type {Map<string, Session>} By the value of the cookie. */
const sessions = new Map();

/** @type {(path: string, body: object) => Promise<{status: number, json: any}>} */
async function askResolver(path, body) {
  const response = await fetch(RESOLVER + path, { method: "POST", body: JSON.stringify(body) });
  return { status: response.status, json: await response.json() };
}

/** @type {(response: ServerResponse, session: Session) => void} Always under a new cookie. */
function startSession(response, session) {
  const cookie = randomUUID();
  sessions.set(cookie, session);
  setTimeout(() => sessions.delete(cookie), SESSION_SECONDS * 1000).unref();
  response.setHeader("set-cookie", `session=${cookie}; HttpOnly; SameSite=Strict; Path=/`);
}

/** @type {(response: ServerResponse) => Promise<object>} The first call. */
async function startLogin(response) {
  const body = { realm: REALM, appName: "Example app", requestedClaims };
  const { status, json } = await askResolver("/v1/logins", body);
  if (status !== 201) throw new Error(`The resolver answered ${status}: ${json.error?.message}`);
  // The secret stays here, in this browser's session, so seeing the QR code logs nobody in.
  startSession(response, { login: { id: json.id, secret: json.secret } });
  const { sandbox } = await (await fetch(`${RESOLVER}/health`)).json();
  return { url: json.url, qr: json.qr, testWallet: sandbox && `${RESOLVER}/?wallet=${json.url}` };
}

/** @type {(response: ServerResponse, cookie: string) => Promise<object>} The second call. */
async function checkLogin(response, cookie) {
  const { login, person } = sessions.get(cookie) ?? {};
  if (!login) return { person };
  const { status, json } = await askResolver(`/v1/logins/${login.id}/verdict`, { secret: login.secret });
  if (status === 404 || status === 410) return {};
  if (status !== 200) return { isPending: true, refusal: json.lastRefusal?.details[0]?.message };
  /** @type {{account: string, holder: string, requirements: any[]}} */
  const { account, holder, requirements } = json;
  const name = requirements[0].claims?.name;
  const session = { person: { account, name: typeof name === "string" ? name : holder } };
  sessions.delete(cookie);
  startSession(response, session);
  return session;
}

/** @type {(request: import("node:http").IncomingMessage, response: ServerResponse) => Promise<unknown>} */
async function route({ method, url, headers }, response) {
  const cookie = /(?:^|; )session=([\w-]+)/.exec(headers.cookie ?? "")?.[1] ?? "";
  /** @type {(type: string, body: string | Buffer) => unknown} */
  const send = (type, body) => response.writeHead(200, { "content-type": type }).end(body);
  const sendJson = (/** @type {object} */ value) => send("application/json", JSON.stringify(value));
  if (method === "POST" && url === "/login") return sendJson(await startLogin(response));
  if (method === "POST" && url === "/check") return sendJson(await checkLogin(response, cookie));
  if (url === "/") return send("text/html", await readFile(new URL("index.html", import.meta.url)));
  if (url === "/page.js") return send("text/javascript", await readFile(new URL("page.js", import.meta.url)));
  return response.writeHead(404).end();
}

const server = createServer((request, response) =>
  route(request, response).catch((error) => {
    console.error(error);
    response.writeHead(502).end();
  }),
);
server.listen(PORT, "127.0.0.1", () => console.log(`Listening on ${REALM}`));
