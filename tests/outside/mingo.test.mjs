// Our filters against mingo, another implementation of MongoDB's.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Query } from "mingo";
import { lineFor, serve } from "./server.mjs";

const FILTERS = Number(process.env.FILTERS ?? 4000);
let state = Number(process.env.SEED ?? 1);

function below(limit) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * limit);
}
const pick = (choices) => choices[below(choices.length)];
const some = (least, make) => Array.from({ length: least + below(3) }, make);

const number = () => pick([0, 1, 2, 3, -3, 10]);
const text = () => pick(["", "a", "ab", "B", "b", "1", "é"]);
const scalar = () => pick([number, number, text, text, () => pick([true, false, 2.5]), () => null])();
const leaf = () => (below(3) ? scalar() : some(0, scalar));
const record = (fields) => Object.fromEntries(Object.entries(fields).filter(() => below(5)));
const pair = () => record({ x: leaf(), y: scalar() });
const documents = Array.from({ length: 40 }, (_, at) => ({
  id: `did:elastos:d${String(at).padStart(2, "0")}`,
  ...record({
    whole: number(),
    tags: some(1, text),
    a: leaf(),
    b: leaf(),
    o: below(5) ? pair() : scalar(),
    list: some(0, pair),
  }),
}));

const orderable = () => pick([number, text])();
const OPERANDS = {
  $eq: leaf,
  $ne: leaf,
  $gt: orderable,
  $gte: orderable,
  $lt: orderable,
  $lte: orderable,
  $in: () => some(0, scalar),
  $nin: () => some(0, scalar),
  $exists: () => below(2) === 0,
  $size: () => below(3),
  $regex: () => pick(["^a", "b$", "^$", "[0-9]", "a|B"]),
  $elemMatch: () => operator(["$eq", "$gt", "$lte", "$in", "$ne"]),
  $not: () => operator(["$eq", "$gt", "$in", "$size", "$exists", "$regex"]),
};

function operator(names = Object.keys(OPERANDS)) {
  const name = pick(names);
  return { [name]: OPERANDS[name](), ...(name === "$regex" && below(2) ? { $options: "i" } : {}) };
}

const condition = () =>
  pick([leaf, operator, operator, operator, () => ({ ...operator(), ...operator() })])();
const PATHS = ["a", "b", "a.0", "b.1", "o", "o.x", "o.y", "o.x.0", "list", "list.0.x", "list.1.y", "absent"];
const TYPES = ["string", "number", "bool", "null", "array", "object"];

/** The last four kinds keep clear of where mingo departs from the manual: see `DEPARTURES`. */
const SIMPLE_FILTERS = [
  ...Array(6).fill(() => ({ [pick(PATHS)]: condition() })),
  () => ({ list: { $elemMatch: { x: condition(), ...record({ y: condition() }) } } }),
  () => ({ "list.y": { [pick(["$eq", "$ne", "$gt", "$lte"])]: orderable() } }),
  () => ({ tags: { $all: some(1, text) } }),
  () => ({ [pick(["o", "o.y", "a.0", "absent"])]: { $type: pick(TYPES) } }),
  () => ({ whole: { $mod: [pick([2, 3]), below(2)] } }),
];

function filter(depth) {
  if (depth === 0 || below(3)) return pick(SIMPLE_FILTERS)();
  return { [pick(["$and", "$or", "$nor"])]: some(1, () => filter(depth - 1)) };
}

/** A value of `v`, a filter, and whether it matches by MongoDB's manual. mingo says the opposite. */
const DEPARTURES = [
  ["$type looks at an array's elements", ["a", 1], { v: { $type: "number" } }, true],
  ["$mod takes only numbers", true, { v: { $mod: [2, 1] } }, false],
  ["$mod rounds towards zero", 2.5, { v: { $mod: [2, 0] } }, true],
  ["$all on a single value is equality", 1, { v: { $all: [1] } }, true],
  ["a path through an array makes no new array", [{ x: 1 }], { "v.x": { $size: 1 } }, false],
  ["arrays in an array's documents are searched", [{ x: "" }, { x: [3] }], { "v.x": { $gt: 2 } }, true],
  ["null matches an element that lacks the field", [{ x: 1 }, {}], { "v.x": null }, true],
];
const departing = DEPARTURES.map(([, v], at) => ({ id: `did:elastos:departure${at}`, v }));

const server = await serve([...documents, ...departing].map(lineFor).join(""));
after(() => server.stop());

test(`${FILTERS} generated filters match the same documents`, async () => {
  const disagreements = [];
  for (let count = 0; count < FILTERS; count++) {
    const query = filter(2);
    const { result, error } = await server.rpc("query", { query });
    assert.equal(error, undefined, JSON.stringify(query));
    const ours = new Set(result.document.map((document) => document.id));
    const theirs = new Query(query);
    const odd = documents.find((document) => theirs.test(document) !== ours.has(document.id));
    if (odd) disagreements.push(JSON.stringify({ query, ours: ours.has(odd.id), document: odd }));
  }
  assert.deepEqual(disagreements, []);
});

test("where mingo departs from the manual, we follow the manual", async () => {
  for (const [at, [rule, , query, matches]] of DEPARTURES.entries()) {
    const { result } = await server.rpc("query", { query: { id: departing[at].id, ...query } });
    assert.deepEqual([result.count === 1, new Query(query).test(departing[at])], [matches, !matches], rule);
  }
});
