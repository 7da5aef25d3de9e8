// Starts the resolver for a test, and talks to it.

import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const NOW = "2026-12-22T00:00:00Z";
export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const BINARY = inRepository("target/debug/did-resolver");

export const corpusText = (name) => readFileSync(inRepository(`tests/fixtures/corpus/${name}`), "utf8");
export const LEDGER = readFileSync(inRepository("demo/ledger.jsonl"), "utf8");
export const NAMES = JSON.parse(corpusText("names.json"));
export const parseLines = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** An unsigned ledger line that publishes `document`. */
export function lineFor(document, number) {
  const payload = Buffer.from(JSON.stringify(document)).toString("base64url");
  const header = { specification: "elastos/did/1.0", operation: "create" };
  const operation = { header, payload, proof: { verificationMethod: "#key", signature: "none" } };
  return `${JSON.stringify({ txid: `made-${number}`, timestamp: NOW, operation })}\n`;
}

export function serve(ledger) {
  const folder = mkdtempSync(join(tmpdir(), "did-resolver-"));
  execFileSync(BINARY, ["import", "--trust", "--data", folder, "-"], { input: ledger });
  return start(["--now", NOW], folder);
}

export async function start(flags, folder = mkdtempSync(join(tmpdir(), "did-resolver-"))) {
  const child = spawn(BINARY, ["serve", "--data", folder, "--listen", "127.0.0.1:0", ...flags]);
  const line = await new Promise((resolve) => createInterface(child.stderr).once("line", resolve));
  const url = line.replace("Listening on ", "");
  return {
    url,
    async rpc(method, params) {
      const response = await fetch(url, { method: "POST", body: JSON.stringify({ id: 1, method, params }) });
      return response.json();
    },
    async post(path, body) {
      const response = await fetch(url + path, { method: "POST", body: JSON.stringify(body) });
      return { status: response.status, ...(await response.json()) };
    },
    async stop() {
      await new Promise((resolve) => child.once("exit", resolve).kill());
      rmSync(folder, { recursive: true });
    },
  };
}
