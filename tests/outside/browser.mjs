// Opens the explorer in headless Chromium. Screenshots go to target/screenshots.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, afterEach } from "node:test";
import { chromium } from "playwright-core";
import { inRepository, NOW } from "./server.mjs";

export const DESKTOP = { width: 1200, height: 800 };
export const PHONE = { width: 360, height: 700 };

const browser = await chromium.launch({
  executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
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

export async function openOn(server, view) {
  const page = await context.newPage();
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
/** An identity's lists of names and issued credentials come after the rest. */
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

export async function follow(link) {
  await link.first().click();
  await settled(link.page());
}

export async function searchFor(page, text) {
  await page.getByRole("search").getByRole("textbox").fill(text);
  await page.keyboard.press("Enter");
  await settled(page);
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

/** Runs in the page. Gives each text of the explorer whose contrast is under WCAG's 4.5. */
function faintTexts() {
  const paint = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const luminanceOf = (colours) => {
    for (const colour of colours) {
      paint.fillStyle = colour;
      paint.fillRect(0, 0, 1, 1);
    }
    const [red, green, blue] = Array.from(paint.getImageData(0, 0, 1, 1).data, (byte) =>
      byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4,
    );
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  };
  const backgroundsOf = (element) =>
    element ? [...backgroundsOf(element.parentElement), getComputedStyle(element).backgroundColor] : [];
  return [...document.querySelectorAll("body:has(#view) *:not(script)")]
    .filter((element) => [...element.childNodes].some((child) => child instanceof Text && child.data.trim()))
    .filter((element) => {
      const ratio = luminanceOf(backgroundsOf(element)) / luminanceOf([getComputedStyle(element).color]);
      return Math.max(ratio, 1 / ratio) < 4.5;
    })
    .map((element) => element.textContent);
}

const assertLegible = async (page) => assert.deepEqual(await page.evaluate(faintTexts), [], page.url());

export async function assertFitsPhone(page) {
  await page.setViewportSize(PHONE);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width, page.url());
}

/** On a desktop in the light, and on a phone in the dark, where it must fit. It must be legible in both. */
export async function capture(page, name) {
  const save = (suffix) =>
    page.screenshot({ path: inRepository(`target/screenshots/${name}${suffix}.png`), fullPage: true });
  await listsSettled(page);
  await assertLegible(page);
  await save("");
  await page.emulateMedia({ colorScheme: "dark" });
  await assertFitsPhone(page);
  await assertLegible(page);
  await save("-phone");
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(DESKTOP);
}
