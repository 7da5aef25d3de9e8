"""Creates the tables from the real template in moto, a second DynamoDB, and runs the product there."""

import json
import subprocess
import tempfile
import unittest
import urllib.error
import urllib.request
from typing import Any

from moto_aws import ROOT, WithMoto

CORPUS = ROOT / "tests/fixtures/corpus"
PREFIX = "from-template"


def lines(name: str) -> list[Any]:
    return [json.loads(line) for line in (CORPUS / name).read_text().splitlines()]


def post(url: str, body: object) -> tuple[int, Any]:
    try:
        response = urllib.request.urlopen(url, json.dumps(body).encode(), timeout=60)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, json.load(response)


class TablesFromTheTemplate(WithMoto):
    def setUp(self) -> None:
        super().setUp()
        self.create_tables(PREFIX)

    def test_import_resolve_query_and_check(self) -> None:
        summary = self.run_command(PREFIX, "import", str(ROOT / "demo/ledger.jsonl"))
        self.assertEqual(summary, "63 stored, 0 already present, 0 refused\n")

        names = json.loads((CORPUS / "names.json").read_text())
        for name, status in [("plain", 0), ("multisig", 0), ("expired", 1), ("deactivated", 2)]:
            self.assertEqual(json.loads(self.run_command(PREFIX, "resolve", names[name]))["status"], status)
        past = self.run_command(PREFIX, "resolve", names["busy"], "--block", "0x9c41")
        self.assertEqual(json.loads(past)["status"], 3)

        for case in lines("queries.jsonl"):
            [(name, value)] = case["params"].items()
            text = value if isinstance(value, str) else json.dumps(value)
            page = json.loads(self.run_command(PREFIX, "query", f"--{name}", text, "--scan-segments", "4"))
            self.assertEqual([document["id"] for document in page["document"]], case["dids"])

        summary = self.run_command(PREFIX, "import", str(CORPUS / "awkward.jsonl"))
        self.assertEqual(summary, "10 stored, 0 already present, 0 refused\n")
        *transactions, _trailer = self.run_command(PREFIX, "export").splitlines()
        exported = [json.loads(line)["operation"] for line in transactions]
        self.assertTrue(all(line["operation"] in exported for line in lines("awkward.jsonl")))
        self.assertIn("no faults", self.run_command(PREFIX, "check"))

    def serve(self, *flags: str) -> str:
        """Its URL, or else its error."""
        command = [str(ROOT / "target/debug/did-resolver"), "serve", "--listen", "127.0.0.1:0", *flags]
        server = self.enterContext(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        self.addCleanup(server.terminate)
        assert server.stderr
        return str(server.stderr.readline().strip().removeprefix("Listening on "))

    def import_creation(self, sandbox: str, did: str) -> None:
        resolved = post(sandbox, {"id": 1, "method": "resolvedid", "params": {"did": did}})[1]
        with tempfile.NamedTemporaryFile("w") as saved:
            print(json.dumps(resolved), file=saved, flush=True)
            self.run_command(PREFIX, "import", saved.name)

    def test_two_servers_share_a_login_through_the_templates_table(self) -> None:
        flags = ["--table-prefix", PREFIX, "--logins"]
        self.assertIn("Logins=true", self.serve(*flags))
        self.create_tables(PREFIX, "logins")
        wallet, first, second = self.serve("--sandbox"), self.serve(*flags), self.serve(*flags)
        did = post(f"{wallet}/sandbox/identities", {})[1]["did"]
        login = post(f"{first}/v1/logins", {"realm": "shop"})[1]
        path, secret = f"/v1/logins/{login['id']}", {"secret": login["secret"]}
        token = post(f"{wallet}/sandbox/identities/{did}/reply", {"url": login["url"]})[1]["token"]

        # The chain's tables are still empty, so this forgery is kept for later.
        self.assertEqual(post(f"{second}{path}/reply", {"jwt": token[:-4] + "AAAA"})[0], 202)
        self.assertEqual(post(f"{first}{path}/verdict", secret)[1]["waitingForSource"], True)
        self.import_creation(wallet, did)
        refusal = post(f"{first}{path}/verdict", secret)[1]["lastRefusal"]
        self.assertEqual(refusal["details"][0]["code"], "TOKEN_SIGNATURE_INVALID")
        self.assertEqual(
            [post(f"{url}{path}/reply", {"jwt": token})[0] for url in [second, first]], [200, 409]
        )
        self.assertEqual([post(f"{url}{path}/verdict", secret)[0] for url in [first, second]], [200, 410])


if __name__ == "__main__":
    unittest.main()
