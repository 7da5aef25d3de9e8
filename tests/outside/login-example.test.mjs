// examples/login in Chromium, against a sandbox and its test wallet.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";
import jsQR from "jsqr";
import { PNG } from "pngjs";
import { capture, heading, link, newBrowser, PHONE } from "./browser.mjs";
import { inRepository, NOW, start } from "./server.mjs";

const ON_A_PHONE = { viewport: PHONE, isMobile: true, hasTouch: true, deviceScaleFactor: 3 };
const sandbox = await start(["--sandbox", "--now", NOW]);
after(() => sandbox.stop());

/** Stands between the app and the sandbox. A fault that returns true has dealt with the request. */
let fault = () => false;
const proxy = createServer(async (request, response) => {
  const { method, url } = request;
  const body = await text(request);
  if (fault(url, response)) return;
  const answer = await fetch(sandbox.url + url, method === "POST" ? { method, body } : {});
  response.writeHead(answer.status, { "content-type": answer.headers.get("content-type") });
  response.end(await answer.text());
});
const resolverUrl = `http://127.0.0.1:${await listen(proxy)}`;
after(() => proxy.close().closeAllConnections());
const app = await startApp(resolverUrl);

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** With `requestedClaims`, it runs a copy in which that one line is changed. */
async function startApp(resolver, requestedClaims) {
  const [folder, probe] = [mkdtempSync(join(tmpdir(), "did-example-")), createServer()];
  const [port, script] = [await listen(probe), join(folder, "server.mjs")];
  await once(probe.close(), "close");
  cpSync(inRepository("examples/login"), folder, { recursive: true });
  const changed = `const requestedClaims = ${JSON.stringify(requestedClaims)};`;
  if (requestedClaims)
    writeFileSync(script, readFileSync(script, "utf8").replace(/^const requestedClaims = .*;$/m, changed));
  const child = spawn(process.execPath, [script], { env: { PORT: port, RESOLVER_URL: resolver } });
  after(() => child.kill() && rmSync(folder, { recursive: true }));
  await once(child.stdout, "data");
  return `http://127.0.0.1:${port}`;
}

async function open(context, { url = app, ...options } = {}) {
  context.after(() => {
    fault = () => false;
  });
  const page = await (await newBrowser(context, options)).newPage();
  await page.goto(url);
  return page;
}

const press = (page, name) => page.getByRole("button", { name }).click();
const says = (page, words) => page.getByRole("status").getByText(words).waitFor();

/** Reads the QR code off the screen as a phone would, so all of it must be there. */
async function scan(page) {
  await page.getByRole("img").waitFor();
  await page.getByRole("img").evaluate((image) => image.decode());
  const { data, width, height } = PNG.sync.read(await page.screenshot());
  return jsQR(new Uint8ClampedArray(data), width, height).data;
}

async function begin(page) {
  await press(page, "Log in with Elastos");
  return scan(page);
}

async function person(name, ...more) {
  const credentials = [{ type: "NameCredential", claims: { name } }, ...more];
  return (await sandbox.post("/sandbox/identities", { credentials })).did;
}

const answer = (did, url, more) => sandbox.post(`/sandbox/identities/${did}/reply`, { url, ...more });
const ada = await person("Ada");

test("from the button to the greeting, only in the browser that pressed it, and out again", async (context) => {
  const page = await open(context, { url: app.replace("127.0.0.1", "localhost") });
  const url = await begin(page);
  await capture(page, "example");
  const [waiting] = await page.context().cookies();
  const name = "Bo <img src=x onerror=alert(1)>";
  await answer(await person(name), url);
  await heading(page, `Hello, ${name}`);
  const check = (headers) => fetch(`${app}/check`, { method: "POST", headers });
  for (const headers of [{}, { cookie: `session=${waiting.value}` }])
    assert.deepEqual(await (await check(headers)).json(), {});
  assert.equal((await check({ "sec-fetch-site": "same-site" })).status, 403);
  await page.reload();
  await heading(page, `Hello, ${name}`);

  const [{ value }] = await page.context().cookies();
  await press(page, "Log out");
  await answer(ada, await begin(page));
  await heading(page, "Hello, Ada");
  assert.deepEqual(await (await check({ cookie: `session=${value}` })).json(), {});
});

test("a reload keeps the code, and a deactivation ends the session", async (context) => {
  const [page, did] = [await open(context), await person("Cy")];
  const url = await begin(page);
  await page.reload();
  assert.equal(await scan(page), url);
  await answer(did, url);
  await heading(page, "Hello, Cy");
  await sandbox.post(`/sandbox/identities/${did}/deactivate`);
  await page.reload();
  await says(page, /logged out.*is deactivated/);
});

test("polls that fail on either side of the app lose nothing, nor does a lost answer", async (context) => {
  const page = await open(context);
  const url = await begin(page);
  await page.route("**/check", (route) => route.abort(), { times: 1 });
  await says(page, "server did not answer");
  const html = { status: 502, contentType: "text/html", body: "<h1>Bad Gateway</h1>" };
  await page.route("**/check", (route) => route.fulfill(html), { times: 1 });
  await says(page, "server answered with HTTP 502");
  fault = (_, response) => response.writeHead(404).end(html.body);
  await says(page, "on the way to the resolver answered with HTTP 404");
  fault = () => false;

  const [{ value }] = await page.context().cookies();
  const lose = async (route) => {
    await answer(ada, url);
    await fetch(`${app}/check`, { method: "POST", headers: { cookie: `session=${value}` } });
    await route.abort();
  };
  await page.route("**/check", lose, { times: 1 });
  await heading(page, "Hello, Ada");
});

test("two tabs share a login, and one that is replaced says so", async (context) => {
  const first = await open(context);
  const second = await first.context().newPage();
  await second.goto(app);
  await second.getByRole("button", { name: "Log in with Elastos" }).waitFor();
  const url = await begin(first);
  assert.equal(await begin(second), url);
  await answer(ada, url);
  await Promise.all([heading(first, "Hello, Ada"), heading(second, "Hello, Ada")]);

  await press(first, "Log out");
  await begin(first);
  await second.reload();
  await press(second, "My wallet is on this device");
  await says(first, "Another tab has replaced the login");
});

test("a decline, a refusal and an expiry each say so, and offer a new login", async (context) => {
  const [page, gone] = [await open(context), await person("Gone")];
  await sandbox.post(`/sandbox/identities/${gone}/deactivate`);
  const urls = [await begin(page)];
  await answer(ada, urls[0], { decline: true });
  await says(page, "declined");
  urls.push(await begin(page));
  await answer(gone, urls[1]);
  await says(page, `refused: ${gone} is deactivated`);
  urls.push(await begin(page));
  await sandbox.post("/sandbox/clock", { advance: 300 });
  await says(page, "The login has expired");
  urls.push(await begin(page));
  assert.equal(new Set(urls).size, 4);
});

test("a resolver that hangs or refuses gives progress, and then the cause", async (context) => {
  const page = await open(context);
  fault = () => true;
  await press(page, "Log in with Elastos");
  await says(page, "Starting the login");
  await says(page, "did not answer within 10 seconds");
  fault = () => false;
  await begin(page);
  fault = () => true;
  await says(page, "not answering yet");

  for (const [url, cause] of [
    [
      await startApp(sandbox.url, { credentials: [{ type: "T" }] }),
      /400.*credentials.0..issuers is required/,
    ],
    [await startApp("http://127.0.0.1:1"), "cannot be reached"],
  ]) {
    await page.goto(url);
    await press(page, "Log in with Elastos");
    await says(page, cause);
  }
});

test("it still works with other requested claims, whose code fits a small laptop", async (context) => {
  const { did: issuer } = await sandbox.post("/sandbox/identities", {});
  const did = await person("Di", { type: "Member", claims: { name: { first: "D" } }, issuer });
  const [member, name] = [
    { type: "Member", issuers: [issuer] },
    { type: "NameCredential", issuers: "any", optional: true },
  ];
  for (const [requested, greeted] of [
    [{ issuers: [issuer] }, did],
    [{ credentials: [member, name] }, "Di"],
  ]) {
    const viewport = { width: 1280, height: 640 };
    const page = await open(context, {
      url: await startApp(sandbox.url, requested),
      viewport,
      deviceScaleFactor: 2,
    });
    const url = await begin(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollHeight), viewport.height);
    await answer(did, url);
    await heading(page, `Hello, ${greeted}`);
  }
});

test("on a phone the wallet brings the person back, even with a picture", async (context) => {
  const page = await open(context, { url: await startApp(sandbox.url), ...ON_A_PHONE });
  const credentials = [{ type: "NameCredential", claims: { name: "Eve", picture: "a".repeat(137_000) } }];
  await sandbox.post("/sandbox/identities", { credentials });
  for (const [decision, outcome] of [
    ["Decline", "declined"],
    ["Approve as Eve", "Your account is"],
  ]) {
    await press(page, "Log in with Elastos");
    await link(page, "on this phone").waitFor();
    const size = await page.evaluate(() => {
      const { scrollWidth, scrollHeight } = document.documentElement;
      return { width: scrollWidth, height: scrollHeight };
    });
    assert.deepEqual(size, PHONE);
    await link(page, "test wallet").click();
    await page.getByRole("button", { name: decision }).first().click();
    await says(page, outcome);
  }
  await heading(page, "Hello, Eve");
  assert.equal(new URL(page.url()).hash, "");
});

test("a token that comes back to another browser logs nobody in", async (context) => {
  const [began, other] = [await open(context, ON_A_PHONE), await open(context, ON_A_PHONE)];
  await press(began, "Log in with Elastos");
  const { redirect } = await answer(ada, await link(began, "on this phone").getAttribute("href"));
  await other.goto(redirect);
  await says(other, "start again here");
  await press(other, "Log in with Elastos");
  await link(other, "on this phone").waitFor();
  await other.goto(redirect);
  await says(other, "another link");
  await began.reload();
  await says(began, "Waiting for the wallet");
  await press(began, "My wallet is on another device");
  await answer(ada, await scan(began));
  await heading(began, "Hello, Ada");
});

test("an old token, a stray visit and a reload on the way back end no pending login", async (context) => {
  const page = await open(context, ON_A_PHONE);
  const old = await sandbox.post("/v1/logins", { realm: app, redirectUrl: `${app}/return#` });
  await press(page, "Log in with Elastos");
  const url = await link(page, "on this phone").getAttribute("href");
  await page.goto(`${app}/return`);
  await says(page, "Waiting for the wallet");
  await page.goto((await answer(ada, old.url)).redirect);
  await says(page, "refused");
  await page.route("**/return", (route) =>
    route.request().method() === "POST" ? route.abort() : route.continue(),
  );
  await page.goto((await answer(ada, url)).redirect);
  await says(page, "Trying again");
  await page.unroute("**/return");
  await page.reload();
  await heading(page, "Hello, Ada");
});

test("the densest QR code is still read", async (context) => {
  let login;
  for (let length = 2000; !login?.qr; length--) {
    login = await sandbox.post("/v1/logins", { realm: "shop", appName: "a".repeat(length) });
  }
  assert.ok(login.url.length >= 2950);
  const page = await open(context, { url: "about:blank" });
  await page.setContent(login.qr);
  const { data, width, height } = PNG.sync.read(await page.screenshot());
  assert.equal(jsQR(new Uint8ClampedArray(data), width, height).data, login.url);
});
