"""Writes real inputs for the fuzzer to start from, into the folder that the argument names."""

import base64
import gzip
import json
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


def lines(path: str) -> list[Any]:
    return [json.loads(line) for line in (ROOT / path).read_text().splitlines()]


def log_data(operation: Any) -> bytes:
    parts = [*operation["header"].values(), operation["payload"], *operation["proof"].values()]
    return b"".join(b"\xfd" + len(part).to_bytes(2, "little") + part.encode() for part in parts)


def main() -> None:
    ledger = lines("demo/ledger.jsonl")
    first = json.dumps(ledger[0])
    payloads = [line["operation"]["payload"] for line in ledger]
    filters = [case["params"].get("query") for case in lines("tests/fixtures/corpus/queries.jsonl")]
    shown = [case["presentation"] for case in lines("tests/fixtures/corpus/presentations.jsonl")]
    logins = [case["body"] for case in lines("tests/fixtures/corpus/logins.jsonl")]
    tokens = [body["token"] for body in logins if body.get("token", "").startswith("ey")]
    opened = [[base64.urlsafe_b64decode(part + "==") for part in token.split(".")[:2]] for token in tokens]
    seeds: dict[str, list[bytes]] = {
        "filter": [str(text).encode() for text in filters] + [rb"{a: {$mod: [2, 1], $not: /\bx[^\d]/imsx}}"],
        "did_log": [log_data(line["operation"]) for line in ledger],
        "token": [token.encode() for token in tokens] + [b"\n".join(parts) for parts in opened],
        "did_url": [
            b"did:elastos:a/p?q#f",
            b"did%3Aelastos%3Aa%23k?versionTime=2026-01-01T00:00:00Z&service=s",
        ],
        "ledger": [json.dumps(value).encode() for value in ledger[::6] + shown]
        + [base64.urlsafe_b64decode(payload + "==") for payload in payloads if ":" not in payload]
        + [gzip.compress(first.encode()), first.encode("utf-16"), json.dumps(ledger[-2:], indent=1).encode()],
    }
    for target, inputs in seeds.items():
        folder = Path(sys.argv[1]) / target
        folder.mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(inputs):
            (folder / f"seed-{number}").write_bytes(data)


if __name__ == "__main__":
    main()
