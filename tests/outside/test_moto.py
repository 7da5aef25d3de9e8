"""Creates the tables from the real template in moto, a second DynamoDB, and runs the product there."""

import json
import unittest
from typing import Any

from moto_aws import ROOT, WithMoto

CORPUS = ROOT / "tests/fixtures/corpus"
PREFIX = "from-template"


def lines(name: str) -> list[Any]:
    return [json.loads(line) for line in (CORPUS / name).read_text().splitlines()]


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


if __name__ == "__main__":
    unittest.main()
