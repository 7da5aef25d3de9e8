// The files of infra/server: a real nginx in front of the sandbox, and the units that systemd would run.

import assert from "node:assert/strict";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:https";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { inRepository, LEDGER, start } from "./server.mjs";

const BINARY = inRepository("target/debug/did-resolver");
const MIB = 1024 * 1024;
const folder = mkdtempSync(join(tmpdir(), "did-resolver-nginx-"));
const inFolder = (name) => join(folder, name);
const read = (name) => readFileSync(inFolder(name), "utf8");
let origin, server, nginx, ca, agent;

/** Copies a file of infra/server into the folder. Each text to replace must be in it. */
function copy(name, replacements = {}) {
  let content = readFileSync(inRepository(`infra/server/${name}`), "utf8");
  for (const [from, to] of Object.entries(replacements)) {
    assert.ok(content.includes(from), `${name} lacks ${from}`);
    content = content.replaceAll(from, to);
  }
  writeFileSync(inFolder(name), content);
  return inFolder(name);
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

async function send(url, body, options = { agent }) {
  const outgoing = request(new URL(url, origin), { method: body ? "POST" : "GET", ...options });
  const [response] = await once(outgoing.end(body), "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function post(url, body) {
  const response = await send(url, JSON.stringify(body));
  return { ...JSON.parse(response.body), status: response.status };
}

/** Repeats `attempt` until it no longer throws, for up to five seconds. */
async function eventually(attempt) {
  for (const deadline = Date.now() + 5000; ; await pause(20)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

before(async () => {
  // Under root, nginx's workers are another user, and they keep large bodies here.
  chmodSync(folder, 0o755);
  const certify = `req -x509 -noenc -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost
    -addext subjectAltName=DNS:localhost -keyout privkey.pem -out fullchain.pem`;
  execFileSync("openssl", certify.split(/\s+/), { cwd: folder, stdio: "pipe" });
  ca = read("fullchain.pem");
  agent = new Agent({ ca, rejectUnauthorized: true, keepAlive: true, maxSockets: 16 });

  const port = await freePort();
  origin = `https://localhost:${port}`;
  server = await start(["--sandbox", "--public-url", origin]);
  const site = copy("nginx.conf", {
    "listen 443": `listen 127.0.0.1:${port}`,
    // A container may have no IPv6.
    "listen [::]:443": `listen unix:${inFolder("socket")}`,
    "127.0.0.1:8080": new URL(server.url).host,
    "/etc/letsencrypt/live/did.example.com": folder,
    "/var/log/nginx": folder,
  });
  const kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const paths = kinds.map((kind) => `${kind}_temp_path ${kind};`).join(" ");
  const main = `daemon off; pid pid; events {} http { access_log off; ${paths} include ${site}; }`;
  writeFileSync(inFolder("main.conf"), main);
  nginx = spawn("nginx", ["-p", folder, "-c", "main.conf", "-e", "stderr"], {
    // Debian leaves this folder off the PATH of every user but root.
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ["ignore", "ignore", "inherit"],
  });
  await once(nginx, "spawn");
  await eventually(() => send("/health"));
});

after(async () => {
  agent?.destroy();
  if (nginx?.kill()) await once(nginx, "exit");
  await server?.stop();
  rmSync(folder, { recursive: true });
});

test("a whole login goes through nginx over TLS, and the log gives none of it away", async () => {
  const untrusting = { agent: false, rejectUnauthorized: true };
  await assert.rejects(send("/health", undefined, untrusting), { code: "DEPTH_ZERO_SELF_SIGNED_CERT" });

  const { id, secret, url } = await post("/v1/logins", { realm: "https://shop.example" });
  const collect = () => post(`${origin}//v1/logins/${id}/verdict`, { secret });
  const link = JSON.parse(Buffer.from(url.split("/").at(-1).split(".")[1], "base64url"));
  assert.equal(new URL(link.callbackurl).origin, origin);

  // Given the link itself, the sandbox would deliver the reply without going through nginx.
  const { did } = await server.post("/sandbox/identities", {});
  const { realm, nonce } = link.request;
  const { token } = await server.post(`/sandbox/identities/${did}/reply`, { realm, nonce });
  assert.equal((await collect()).status, 202);
  assert.equal((await post(link.callbackurl, { jwt: token })).status, 200);
  const { status, account } = await collect();
  assert.deepEqual({ status, account }, { status: 200, account: did });

  await eventually(() => assert.match(read("did-resolver.log"), /"POST \/v1\/logins\/-\/verdict" 200/));
  for (const value of [id, secret, token]) assert.ok(!read("did-resolver.log").includes(value));
});

test("the resolver, and not nginx, decides whether a body of about 1 MiB is too large", async () => {
  const call = JSON.stringify({ id: 1, method: "resolvedid", params: { did: "did:elastos:nobody" } });
  const answer = async (size) => JSON.parse((await send("/", call.padStart(size))).body);
  assert.equal((await answer(MIB - 1)).result.status, 3);
  assert.equal((await answer(MIB + 1)).error.code, -32005);
});

test("the metrics are not public", async () => {
  assert.equal((await send("/metrics")).status, 404);
});

test("an address may send a burst, but gets 429 past 200 requests at once", async (context) => {
  const burst = await Promise.all(Array.from({ length: 600 }, () => send("/absent")));
  assert.ok(burst.every(({ status }) => status === 404));

  // nginx has counted a request by the time that it asks for the body, which never comes.
  const unfinished = { method: "POST", agent: new Agent({ ca }), headers: { expect: "100-continue" } };
  context.after(() => unfinished.agent.destroy());
  const held = Array.from({ length: 200 }, () => request(origin, unfinished).on("error", () => {}));
  await Promise.all(held.map((each) => once(each, "continue", { signal: AbortSignal.timeout(10_000) })));
  const { status, headers, body } = await send("/health");
  assert.equal(status, 429);
  assert.equal(headers["access-control-allow-origin"], "*");
  assert.equal(JSON.parse(body).error.code, 429);
});

test("systemd finds no fault in the units", () => {
  const program = { "/usr/local/bin/did-resolver": BINARY };
  const units = [
    copy("did-resolver.service", program),
    copy("did-resolver-backup.service", program),
    copy("did-resolver-backup.timer"),
  ];
  const flags = ["verify", "--man=no", "--recursive-errors=no"];
  const { status, stderr } = spawnSync("systemd-analyze", [...flags, ...units], { encoding: "utf8" });
  // A misspelt setting may be only a warning.
  assert.doesNotMatch(stderr, /did-resolver/);
  assert.equal(status, 0, stderr);
});

test("the backup's commands keep a whole export, which restores, and no other", () => {
  const resolver = (command, input) => spawnSync(BINARY, command.split(" "), { cwd: folder, input });
  function backUp(store) {
    const paths = {
      "/usr/local/bin/did-resolver": BINARY,
      "--data /var/lib/did-resolver": `--data ${store}`,
    };
    const unit = readFileSync(copy("did-resolver-backup.service", paths), "utf8");
    const commands = unit.match(/(?<=^ExecStart=).*/gm);
    return commands.every((command) => spawnSync(command, { cwd: folder, shell: true }).status === 0);
  }

  resolver("import --trust --data whole -", LEDGER);
  const whole = resolver("export --data whole").stdout;
  assert.ok(backUp("whole"));
  resolver("import --trust --data unfinished -", whole.toString().split("\n").slice(0, 5).join("\n"));
  assert.equal(resolver("export --data unfinished").status, 0);
  assert.ok(!backUp("unfinished"));
  assert.ok(!backUp("absent"));

  assert.equal(resolver("import --trust --data restored ledger.jsonl.gz").status, 0);
  assert.deepEqual(resolver("export --data restored").stdout, whole);
});
