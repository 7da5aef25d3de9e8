"""Packs the archives and zips of a release from the programs already built, and looks inside."""

import io
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMAND_LINE = ROOT / "target/debug/did-resolver"
FUNCTIONS = [ROOT / f".aws-sam/build/{name}Function/bootstrap" for name in ["Api", "Indexer"]]
NOTICES = "THIRD-PARTY-NOTICES.txt"
HEADERS = {
    "linux-x86_64": b"\x7fELF".ljust(18, b"\0") + b"\x3e\x00",
    "linux-arm64": b"\x7fELF".ljust(18, b"\0") + b"\xb7\x00",
    "macos-x86_64": b"\xcf\xfa\xed\xfe\x07\x00\x00\x01",
    "macos-arm64": b"\xcf\xfa\xed\xfe\x0c\x00\x00\x01",
}
IN_EVERY_PROGRAM = [
    "Copyright notices for The Rust Standard Library",
    "Copyright (c) 2015-2020 the fiat-crypto authors",  # In AWS-LC.
    "Stephan Mueller",  # In AWS-LC.
    "Copyright (c) Project Nayuki",  # Only in a source file.
    "Copyright (c) 2021 Nugine",  # Nowhere in its crate.
    "TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION",
]
ONLY_IN_THE_COMMAND_LINE = [
    "May you do good and not evil",  # SQLite.
    "Microsoft Corporation, Daan Leijen",  # mimalloc.
    "DynamoDB and AWS are trademarks",  # A NOTICE file.
]


def run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True)


def crates_listed(notices: str) -> dict[str, str]:
    """Each crate's part of the notices, by `name-version`."""
    parts = re.findall(r"^== (\S+) (\d\S+)\n(.*?)(?=^={80}\n== )", notices, re.MULTILINE | re.DOTALL)
    return {f"{name}-{version}": text for name, version, text in parts}


def crates_seen_in(program: bytes) -> set[str]:
    """Those whose source files its panic messages name."""
    return {name.decode() for name in re.findall(rb"/registry/src/[\w.-]+/([\w.+-]+)/", program)}


class InAFolder(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def made_by(self, *command: str | Path) -> Path:
        done = run(sys.executable, *command)
        self.assertEqual(done.returncode, 0, done.stderr)
        return Path(done.stdout.strip())

    def header_of(self, platform: str) -> Path:
        (self.folder / "header").write_bytes(HEADERS[platform])
        return self.folder / "header"


class Release(InAFolder):
    def unpack(self, platform: str, program: Path) -> Path:
        archive = self.made_by(ROOT / "scripts/archive.py", platform, self.folder, "--program", program)
        self.assertEqual(archive.name, f"did-resolver-{platform}.tar.gz")
        shutil.unpack_archive(archive, self.folder)
        return self.folder / f"did-resolver-{platform}"

    def assert_cover(self, notices: str, program: bytes) -> None:
        listed, seen = crates_listed(notices), crates_seen_in(program)
        self.assertGreater(len(seen), 50)
        self.assertEqual(seen - listed.keys(), set())
        self.assertEqual([name for name, text in listed.items() if "\n-- " not in text], [])
        self.assertEqual([text for text in IN_EVERY_PROGRAM if text not in notices], [])
        # What only the tests, a macro and a build script use.
        self.assertEqual([name for name in listed if re.match(r"(proptest|serde_derive|cc)-\d", name)], [])

    def test_an_archive_runs_its_demo_and_has_its_notices(self) -> None:
        unpacked = self.unpack("linux-x86_64", COMMAND_LINE)
        demo = run("bash", ROOT / ".ci/demo.sh", unpacked / "did-resolver")
        self.assertEqual(demo.returncode, 0, demo.stderr)
        for name in ["LICENSE", "README.md", "docs/guides/install.md", "demo/login.json"]:
            self.assertEqual((unpacked / name).read_bytes(), (ROOT / name).read_bytes())
        notices = (unpacked / NOTICES).read_text()
        self.assert_cover(notices, (unpacked / "did-resolver").read_bytes())
        self.assertEqual([text for text in ONLY_IN_THE_COMMAND_LINE if text not in notices], [])

    def test_each_platform_has_the_notices_of_its_own_crates(self) -> None:
        for platform in ["linux-arm64", "macos-x86_64", "macos-arm64"]:
            with self.subTest(platform):
                notices = (self.unpack(platform, self.header_of(platform)) / NOTICES).read_text()
                self.assertEqual("\n== security-framework " in notices, "macos" in platform)
                self.assertEqual("\n== openssl-probe " in notices, "linux" in platform)

    def test_a_zip_and_each_function_in_it_have_the_functions_notices(self) -> None:
        release = zipfile.Path(self.made_by(ROOT / "scripts/bundle.py", *FUNCTIONS, self.folder))
        notices = (release / NOTICES).read_text()
        self.assertEqual([text for text in ONLY_IN_THE_COMMAND_LINE if text in notices], [])
        for name in ["api.zip", "indexer.zip"]:
            function = zipfile.Path(io.BytesIO((release / name).read_bytes()))
            self.assertEqual((function / NOTICES).read_text(), notices)
            self.assertEqual((function / "LICENSE").read_text(), (ROOT / "LICENSE").read_text())
            self.assert_cover(notices, (function / "bootstrap").read_bytes())


class ASmallProject(InAFolder):
    """The scripts, copied into a project whose one dependency a test chooses."""

    def setUp(self) -> None:
        super().setUp()
        shutil.copytree(ROOT / "scripts", self.folder / "scripts")
        self.command: list[str | Path] = [self.folder / "scripts/archive.py", "linux-x86_64", self.folder]

    def depend_on(self, name: str, licence: str) -> None:
        files = {
            "Cargo.toml": f'package.name = "did-resolver"\ndependencies.{name}.path = "other"',
            "src/main.rs": "",
            "other/Cargo.toml": f'package = {{name = "{name}", version = "1.0.0", license = "{licence}"}}',
            "other/src/lib.rs": "",
        }
        for path, text in files.items():
            (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / path).write_text(text)
        subprocess.run(["cargo", "generate-lockfile", "--quiet", "--offline"], cwd=self.folder, check=True)

    def refusal(self, platform: str = "linux-x86_64") -> str:
        done = run(sys.executable, *self.command, "--program", self.header_of(platform))
        self.assertEqual((done.returncode, list(self.folder.glob("*.tar.gz"))), (1, []))
        return done.stderr

    def test_a_new_crate_without_a_licence_file_stops_the_packing(self) -> None:
        self.depend_on("newcomer", "MIT")
        self.assertIn("newcomer ships no licence file", self.refusal())
        (self.folder / "other/LICENSE").write_text("The newcomer's terms")
        archive = self.made_by(*self.command, "--program", self.header_of("linux-x86_64"))
        shutil.unpack_archive(archive, self.folder)
        notices = (self.folder / "did-resolver-linux-x86_64" / NOTICES).read_text()
        self.assertIn("The newcomer's terms", crates_listed(notices)["newcomer-1.0.0"])

    def test_so_does_a_known_one_whose_licence_has_changed(self) -> None:
        self.depend_on("ruint", "Apache-2.0")
        self.assertIn("ruint ships no licence file", self.refusal())

    def test_a_program_for_another_platform_is_refused(self) -> None:
        self.depend_on("ruint", "MIT")
        self.assertIn("is for macos-arm64, not linux-x86_64", self.refusal("macos-arm64"))


if __name__ == "__main__":
    unittest.main()
