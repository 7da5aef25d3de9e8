// Opens the explorer in headless Chromium. With SCREENSHOTS set, pictures go to target/screenshots.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, afterEach } from "node:test";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { inRepository, NOW } from "./server.mjs";

export const DESKTOP = { width: 1200, height: 800 };
export const PHONE = { width: 360, height: 700 };

// The headless shell takes a third less processor time than the whole browser.
const executable = execFileSync("sh", ["-c", "command -v chromium-headless-shell"], { encoding: "utf8" });
const browser = await chromium.launch({
  executablePath: executable.trim(),
  args: ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"],
});
const context = await browser.newContext({
  viewport: DESKTOP,
  permissions: ["clipboard-read", "clipboard-write"],
});
await context.clock.setFixedTime(NOW);
after(() => browser.close());

/** Script errors, dialogs, policy violations and requests to anywhere else. */
const surprises = [];
afterEach(async () => {
  await Promise.all(context.pages().map((page) => page.close()));
  assert.deepEqual(surprises.splice(0), []);
});

/** A browser of its own, with its own cookies. */
export async function newBrowser(test, options) {
  const own = await browser.newContext({ viewport: DESKTOP, ...options });
  own.on("weberror", (error) => surprises.push(error.error().message));
  test.after(() => own.close());
  return own;
}

const unanswered = new WeakMap();

export async function openOn(server, view) {
  const page = await context.newPage();
  const requests = new Set();
  unanswered.set(page, requests);
  page.on("request", (request) => requests.add(request));
  for (const end of ["requestfinished", "requestfailed"]) page.on(end, (request) => requests.delete(request));
  page.on("pageerror", (error) => surprises.push(error.message));
  page.on("dialog", (dialog) => surprises.push(dialog.message()) && dialog.dismiss());
  page.on("console", (message) => {
    // Chromium logs every status that is not a success, and those are answers here.
    const isAnswer = message.text().startsWith("Failed to load resource");
    if (message.type() === "error" && !isAnswer) surprises.push(message.text());
  });
  page.on("request", (request) => request.url().startsWith(server.url) || surprises.push(request.url()));
  await page.goto(`${server.url}/?${new URLSearchParams(view)}`);
  await settled(page);
  return page;
}

export const settled = (page) => page.locator('main[aria-busy="false"]').waitFor();
/** Some lists, and the statuses of credentials, come after the rest. */
export const listsSettled = (page) =>
  page.locator('.late[aria-busy="true"]').first().waitFor({ state: "detached" });
export const statusOf = (page) => page.locator(".title .badge").textContent();
export const clipboardOf = (page) => page.evaluate(() => navigator.clipboard.readText());
export const link = (within, name) => within.getByRole("link", { name });
export const heading = (page, name) => page.getByRole("heading", { name }).first().waitFor();
export const addressOf = (page) => Object.fromEntries(new URL(page.url()).searchParams);
export const cardOf = (page, name) =>
  page.locator("section", { has: page.getByRole("heading", { name, exact: true }) });
export const factOf = (page, label) => page.locator(`dt:has(:text-is("${label}")) + dd`);

export const rowsOf = async (within) =>
  (await within.locator(".rows > li").allInnerTexts()).map((row) => row.replace(/\s+/g, " ").trim());

export async function goBack(page) {
  await page.goBack();
  await settled(page);
}

export async function follow(link) {
  await link.first().click();
  await settled(link.page());
}

export async function searchFor(page, text) {
  await page.getByRole("search").getByRole("textbox").fill(text);
  await page.keyboard.press("Enter");
  await settled(page);
}

/** Skips the wait before each poll until `isDone`. No time passes while the page waits for an answer. */
export async function pollUntil(page, isDone) {
  for (let tries = 0; !(await isDone()); tries++) {
    assert.ok(tries < 200, "the page did not get there");
    if (unanswered.get(page).size === 0) await page.clock.runFor(5000);
    await page.waitForTimeout(25);
  }
}

/** Gathers the JSON-RPC batches that the page sends from now on. */
export function batchesOf(page) {
  const batches = [];
  page.on(
    "request",
    (request) => request.postData()?.startsWith("[") && batches.push(request.postDataJSON()),
  );
  return batches;
}

/** Evaluating axe's source gets it past the page's Content Security Policy. */
async function assertAccessible(page) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
  const found = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  assert.deepEqual(found, [], page.url());
}

export async function assertFitsPhone(page) {
  await page.setViewportSize(PHONE);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width, page.url());
}

/** On a desktop in the light, and on a phone in the dark, where it must fit. axe must pass in both. */
export async function capture(page, name) {
  const save = (suffix) =>
    process.env.SCREENSHOTS &&
    page.screenshot({ path: inRepository(`target/screenshots/${name}${suffix}.png`), fullPage: true });
  await listsSettled(page);
  await assertAccessible(page);
  await save("");
  await page.emulateMedia({ colorScheme: "dark" });
  await assertFitsPhone(page);
  await assertAccessible(page);
  await save("-phone");
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(DESKTOP);
}
