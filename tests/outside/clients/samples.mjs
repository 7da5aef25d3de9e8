// Writes real requests and answers as TypeScript, each held to its type from openapi-typescript.

import { readFileSync } from "node:fs";

const [url, root] = process.argv.slice(2);
const read = (path) => readFileSync(`${root}/${path}`, "utf8");
const hold = (value, type) =>
  console.log(`(${JSON.stringify(value)}) satisfies ${type}["content"]["application/json"];`);

async function post(path, body) {
  const response = await fetch(url + path, { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  hold(body, `NonNullable<paths["${path}"]["post"]["requestBody"]>`);
  hold(answer, `paths["${path}"]["post"]["responses"][${response.status}]`);
  return answer;
}

console.log('import type { paths } from "./schema";');
for (const line of read("tests/fixtures/corpus/presentations.jsonl").trim().split("\n")) {
  const { presentation } = JSON.parse(line);
  const { realm, nonce } = presentation.proof;
  await post("/v1/presentations/verify", { presentation, verificationRequest: { realm, nonce } });
  for (const credential of presentation.verifiableCredential ?? []) {
    await post("/v1/credentials/verify", { credential });
  }
}
await post(
  "/v1/verdicts/recheck",
  await post("/v1/presentations/verify", JSON.parse(read("demo/verify.json"))),
);
await post("/v1/tokens/verify", JSON.parse(read("demo/login.json")));
await post("/v1/logins", { realm: "shop.example" });
