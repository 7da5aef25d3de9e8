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

export async function assertFitsPhone(page) {
  await page.setViewportSize(PHONE);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width, page.url());
}

/** On a desktop in the light, and on a phone in the dark, where it must fit. */
export async function capture(page, name) {
  const save = (suffix) =>
    page.screenshot({ path: inRepository(`target/screenshots/${name}${suffix}.png`), fullPage: true });
  await save("");
  await page.emulateMedia({ colorScheme: "dark" });
  await assertFitsPhone(page);
  await save("-phone");
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(DESKTOP);
}
