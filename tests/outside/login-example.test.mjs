// examples/login in Chromium, against a sandbox and its test wallet.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { after, test } from "node:test";
import jsQR from "jsqr";
import { PNG } from "pngjs";
import { capture, cardOf, factOf, follow, heading, openOn, searchFor } from "./browser.mjs";
import { inRepository, NOW, serve, start } from "./server.mjs";

const sandbox = await start(["--sandbox", "--now", NOW]);
const app = await startApp();
after(() => sandbox.stop());

async function startApp() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const env = { PORT: port, RESOLVER_URL: sandbox.url };
  const child = spawn(process.execPath, [inRepository("examples/login/server.mjs")], { env });
  after(() => child.kill());
  await once(child.stdout, "data");
  return { url: `http://127.0.0.1:${port}` };
}

/** Presses the button, and reads the QR code off the screen as a phone would. */
async function scanned(page) {
  await page.context().clearCookies();
  await page.goto(app.url);
  await page.getByRole("button", { name: "Log in with Elastos" }).click();
  await page.getByText("Waiting for the wallet").waitFor();
  const { data, width, height } = PNG.sync.read(await page.screenshot());
  return jsQR(new Uint8ClampedArray(data), width, height).data;
}

const newPage = async () => (await openOn(sandbox, {})).context().newPage();

test("from the button to the greeting, and only in the browser that pressed it", async () => {
  const page = await newPage();
  const url = await scanned(page);
  assert.equal(url, await page.getByRole("link", { name: "open it on this phone" }).getAttribute("href"));
  await capture(page, "example");
  const [waiting] = await page.context().cookies();

  const wallet = await openOn(sandbox, {});
  await follow(wallet.getByRole("link", { name: "Test wallet" }));
  await wallet.getByLabel("The login's link").fill(url);
  assert.equal(await factOf(wallet, "Realm").textContent(), app.url);
  const name = "Ada <img src=x onerror=alert(1)>";
  await wallet.getByLabel("Name").fill(name);
  await wallet.getByLabel("Email").fill("ada@example.test");
  await wallet.getByRole("button", { name: "Make" }).click();
  await wallet.getByRole("button", { name: `Approve as ${name}` }).click();
  await heading(wallet, "Approved");
  await capture(wallet, "wallet");

  await heading(page, `Hello, ${name}`);
  await page.reload();
  await heading(page, `Hello, ${name}`);
  for (const headers of [{}, { cookie: `session=${waiting.value}` }]) {
    assert.deepEqual(await (await fetch(`${app.url}/check`, { method: "POST", headers })).json(), {});
  }
});

test("a refusal is shown in the wallet and in the app, and a login expires", async () => {
  const { did } = await sandbox.post("/sandbox/identities", { name: "gone" });
  await sandbox.post(`/sandbox/identities/${did}/deactivate`);
  const page = await newPage();
  await scanned(page);
  const link = new URL(await page.getByRole("link", { name: "test wallet" }).getAttribute("href"));
  const wallet = await openOn(sandbox, link.searchParams);
  await wallet.getByRole("button", { name: `Approve as ${did}` }).click();
  assert.match(await cardOf(wallet, "The reply was refused").textContent(), /HOLDER_DEACTIVATED/);
  await page.getByText(`The last reply was refused: ${did} is deactivated`).waitFor();
  await sandbox.post("/sandbox/clock", { advance: 300 });
  await page.getByText("The login has expired").waitFor();
  assert.ok(await page.getByRole("button", { name: "Log in with Elastos" }).isVisible());
});

test("the search box takes a login's link, and only a sandbox has the wallet", async (context) => {
  const { url } = await sandbox.post("/v1/logins", { realm: "shop", appName: "<b>Shop</b>" });
  const wallet = await openOn(sandbox, {});
  await searchFor(wallet, url);
  assert.equal(await factOf(wallet, "App").textContent(), "<b>Shop</b>");

  const plain = await serve('{"endOfExport":0,"complete":true}');
  context.after(() => plain.stop());
  const page = await openOn(plain, { wallet: "" });
  await heading(page, "Only a sandbox has a test wallet");
  assert.equal(await page.getByRole("link", { name: "Test wallet" }).count(), 0);
});

test("the densest QR code is still read", async () => {
  let login;
  for (let length = 2000; !login?.qr; length--) {
    login = await sandbox.post("/v1/logins", { realm: "shop", appName: "a".repeat(length) });
  }
  assert.ok(login.url.length >= 2950);
  const page = await newPage();
  await page.setContent(login.qr);
  const { data, width, height } = PNG.sync.read(await page.screenshot());
  assert.equal(jsQR(new Uint8ClampedArray(data), width, height).data, login.url);
});
