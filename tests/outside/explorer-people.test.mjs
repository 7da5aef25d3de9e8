// The explorer finds people, and what other documents say about a DID.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import {
  addressOf,
  batchesOf,
  capture,
  cardOf,
  follow,
  heading,
  link,
  listsSettled,
  openOn,
  rowsOf,
  searchFor,
} from "./browser.mjs";
import { LEDGER, lineFor, NAMES, parseLines, serve } from "./server.mjs";

const bare = (did) => did.replace("did:elastos:", "");
const PAYLOADS = parseLines(LEDGER)
  .filter(({ operation }) => /create|declare/.test(operation.header.operation))
  .map(({ operation }) => JSON.parse(Buffer.from(operation.payload, "base64")));
const published = (id) => PAYLOADS.find((payload) => payload.id === id);
const person = (name, credentialSubject) => ({
  id: `did:elastos:${name}`,
  verifiableCredential: [{ id: "#profile", credentialSubject }],
});
const CONTROLLER = published(NAMES.customized).controller;
const KEY = published(NAMES.issuer).publicKey[0].publicKeyBase58;
const [identity, licence] = ["identity", "licence"].map((name) => published(`${NAMES.plain}#${name}`));
const DOCUMENTS = [
  person("ada", { name: "Ada Lovelace", email: "Ada+x@Example.com" }),
  person("parts", { givenName: "Grace", familyName: "Hopper", contact: { email: "g@navy.example" } }),
  person("nested", { name: { first: "İpek", last: "Strauß" } }),
  person("marks", { nickname: "J. R. (Bob) O’Neil [*]" }),
  person("decomposed", { name: "Renée 한글".normalize("NFD") }),
  person("joined", { name: "علی\u200cرضا" }),
  ...Object.entries({
    jose: "José Núñez",
    king: "Augusta King Noel",
    nordic: "Søren Łukasz Cæsar",
    viet: "Nguyễn Thị Phương Hồng",
    greek: "Οδυσσέας Ελύτης",
    russian: "Пётр Чайковский",
    arabic: "مُحَمَّد أحمد",
    hindi: "प्रिया शर्मा",
    kana: "すずき",
    hyphen: "Mary-Jane Watson",
    luc: "Jean Luc Johnson",
    spaced: "张 三",
    twice: "Juan Rodriguez Rodriguez",
    gamer: "Gamer#1234",
    corp: "democlub#1",
    agent: "007",
    phone: "5551234567",
  }).map(([id, name]) => person(`${id}x`, { name })),
  person("unspaced", { familyName: "王", givenName: "小明" }),
  person("lengthy", { name: "é".repeat(400) }),
  { id: "did:elastos:copycat", authentication: [{ id: "#key", publicKeyBase58: KEY }] },
  { id: "did:elastos:pretender", controller: [bare(CONTROLLER)] },
  {
    id: "did:elastos:forger",
    verifiableCredential: [{ ...identity, id: "#forged", issuer: bare(NAMES.issuer) }],
  },
  { id: "did:elastos:fan", verifiableCredential: [{ id: "#member", issuer: "did:elastos:DemoCorp" }] },
  { id: "did:elastos:thief", verifiableCredential: [identity] },
  { id: NAMES.plain, verifiableCredential: [identity, licence] },
  ...Array.from({ length: 11 }, (_, at) => ({ id: `did:elastos:spam${at}`, controller: NAMES.busy })),
];
const server = await serve(LEDGER + DOCUMENTS.map(lineFor).join(""));
after(server.stop);

async function listOn(page, did, title) {
  await searchFor(page, did);
  await listsSettled(page);
  return (await cardOf(page, title).innerText()).replace(/\s+/g, " ");
}

test("a quorum leads to the names that have it, and is not taken for a filter", async () => {
  const page = await openOn(server, {});
  await searchFor(page, "2:3");
  assert.equal(await link(page, "Search with the braces").count(), 0);
  await follow(link(page, "Names that 2 of 3 controllers must sign for"));
  assert.match(await page.innerText("main"), /did:elastos:democlub/);
});

test("a person is found by name, email or key, however it is typed", async () => {
  const page = await openOn(server, {});
  const ada = "Ada Lovelace did:elastos:ada valid";
  for (const [typed, ...expected] of [
    ["  ada   LOVE ", `${ada} name Ada Lovelace`],
    ["MAILTO:ada%2Bx@example.COM?subject=Hi", `${ada} email Ada+x@Example.com`],
    ["Ada <ada+x @ example.com>", `${ada} email Ada+x@Example.com`],
    ["grace hopper", "givenName Grace familyName Hopper"],
    ["@navy", "Grace Hopper did:elastos:parts valid contact.email g@navy.example"],
    ["ipek STRAUSS", "name.first İpek name.last Strauß"],
    ["r. (bob) o'neil [*", "did:elastos:marks"],
    ["oneil", "did:elastos:marks"],
    ["ONeil bob", "did:elastos:marks"],
    ["maryjane", "did:elastos:hyphenx"],
    ["RENÉE 한", "did:elastos:decomposed"],
    ["ångström 张".normalize("NFD"), "Zoë Ångström 张伟"],
    ["علی\u200cرضا", "did:elastos:joined"],
    ["é".repeat(400), "did:elastos:lengthy"],
    ["lapsed@example.com", `${NAMES.expired} expired`],
    [
      ` ${KEY.slice(0, 20)} ${KEY.slice(20)}`,
      `copycat valid authentication ${KEY}`,
      `${NAMES.issuer} valid publicKey ${KEY}`,
    ],
    ["jose", "name José Núñez"],
    ["nunez, jóse", "josex"],
    ["Augusta Noel", "kingx"],
    ["noel augusta king", "kingx"],
    ["Hopper Grace", "did:elastos:parts"],
    ["soren lukasz caesar", "nordicx"],
    ["phuong hong nguyen thi", "vietx"],
    ["ΕΛΥΤΗΣ οδυσσεας", "greekx"],
    ["петр", "russianx"],
    ["احمد محمد", "arabicx"],
    ["शर्मा प्रिया", "hindix"],
    ["すずき".normalize("NFD"), "kanax"],
    ["王小明", "unspaced"],
    ["张三", "spacedx"],
    ["Maria Rodriguez"],
    ["jean-luc", "lucx"],
    ["navy.example", "contact.email g@navy.example"],
    ["Gamer#1234", "gamerx"],
    ["democlub#1", "corpx"],
    ["5551234567", "phonex"],
    ["Gamer#4321"],
    ["John Noel"],
    ["Augusta Queen Noel"],
    [".*"],
    ["da+x@example.com"],
  ]) {
    await searchFor(page, typed);
    const rows = await rowsOf(page);
    assert.equal(rows.length, expected.length, `${typed}: ${rows}`);
    for (const [at, part] of expected.entries()) assert.ok(rows[at].includes(part), `${typed}: ${rows[at]}`);
    assert.match(await page.locator("main").innerText(), rows.length ? /Anyone can/ : /^Nothing found/);
  }
});

test("a word keeps its other meanings, and a page's statuses take one batch", async () => {
  const page = await openOn(server, { q: "Ada" });
  assert.deepEqual((await rowsOf(page)).slice(0, 2), [
    "The identity did:elastos:ada",
    "A person's name or email, in 1 document",
  ]);
  await capture(page, "meanings");
  await searchFor(page, "007");
  assert.match((await rowsOf(page)).join("\n"), /^Block 7\n.*\n007 did:elastos:agentx/);
  await searchFor(page, "user");
  await capture(page, "people");
  const batches = batchesOf(page);
  await follow(link(page, "Next page"));
  assert.deepEqual(Object.keys(addressOf(page)), ["people", "cursor", "seen"]);
  assert.deepEqual(
    batches.map((batch) => batch.length),
    [10],
  );
  await searchFor(page, "ProfileCredential");
  assert.match((await rowsOf(page)).join("\n"), /^User \d+ did:\S+ valid/m);
});

test("an identity lists the names that it controls, apart from those that only say so", async () => {
  const page = await openOn(server, {});
  assert.match(
    await listOn(page, CONTROLLER, "Controlled names"),
    /democlub valid This DID is one of 3.*democorp valid .*not confirmed did:elastos:pretender not proved/,
  );
  await capture(page, "controlled");
  assert.match(await listOn(page, NAMES.busy, "Controlled names"), /^Controlled names Claimed/);
  assert.equal((await rowsOf(cardOf(page, "Controlled names"))).length, 10);
  await follow(link(page, "Full search"));
  await heading(page, "11 documents match");
});

test("an identity lists the credentials that it issued, apart from forged and copied ones", async () => {
  const page = await openOn(server, {});
  const issuedBy = (did) => listOn(page, did, "Issued credentials");
  const [confirmed, claimed] = (await issuedBy(NAMES.issuer)).split("Claimed, but not confirmed");
  assert.match(confirmed, /#identity valid.*#licence revoked.*#profile valid.*#old-identity revoked/);
  assert.match(claimed, /#forged not valid.*#identity not valid.*thief It was issued to someone else/);
  await capture(page, "issued");
  assert.match(await issuedBy("democorp"), /not confirmed #member not valid/);
  assert.match(await issuedBy("did:elastos:ada"), /not confirmed #profile not valid In its own document/);
  assert.match(await issuedBy(NAMES.plain), /No current document holds/);
});

test("an identity is shown when its lists cannot be", async () => {
  const page = await openOn(server, {});
  const error = { code: -32005, message: "Limit exceeded" };
  await page.route(`${server.url}/`, (route) =>
    route.request().postDataJSON().method === "query" ? route.fulfill({ json: { error } }) : route.fallback(),
  );
  assert.match(await listOn(page, CONTROLLER, "Controlled names"), /cannot be shown now/);
  await heading(page, "Keys");
  await page.unrouteAll();
  await cardOf(page, "Controlled names").getByRole("button", { name: "Try again" }).click();
  await link(page, NAMES.customized).waitFor();
});
