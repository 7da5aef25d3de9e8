"""Follows the manual's links as GitHub would, and the paths by which source files refer to its pages."""

import re
import subprocess
import unicodedata
import unittest
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"[ >]*(`{3,}(?!.*`)|~{3,})(.*)")
HEADING = re.compile(r"^ {0,3}#{1,6} +(.*?)(?: +#+)? *$", re.MULTILINE)
# It may wrap, but ends with its paragraph.
CODE_SPAN = re.compile(r"(?<!`)(`+)(?!`)((?:(?!\n\n).)+?)(?<!`)\1(?!`)", re.DOTALL)
# What follows a link's or an image's text, and the label of a reference link's definition.
TARGET = re.compile(r"(?:\]\(\s*|^ {0,3}\[[^\]^]+\]: +)<?([^\s)>]+)", re.MULTILINE)
# A path within a URL is another project's.
PAGE_PATH = re.compile(rb"https?://\S+|(?<![\w-])(docs/[\w./-]+\.md)\b")


def without_code_blocks(markdown: str) -> str:
    lines: list[str] = []
    opening = ""
    for line in markdown.splitlines():
        fence = FENCE.fullmatch(line)
        lines.append("" if opening or fence else line)
        if fence and not opening:
            opening = fence[1]
        elif fence and fence[1].startswith(opening) and not fence[2].strip():
            opening = ""
    return "\n".join(lines)


def links_in(markdown: str) -> list[str]:
    return TARGET.findall(CODE_SPAN.sub("", without_code_blocks(markdown)))


def slug(heading: str) -> str:
    """GitHub keeps the letters, digits, `_` and `-` of the rendered text, and makes each space a `-`."""
    text = re.sub(r"\[([^\]]*)\]\([^)]*\)", r"\1", heading).lower()
    kept = (each for each in text if each in " _-" or unicodedata.category(each)[0] in "LMN")
    return "".join(kept).replace(" ", "-")


def anchors_in(markdown: str) -> list[str]:
    anchors: list[str] = []
    for heading in HEADING.findall(without_code_blocks(markdown)):
        anchor, repeats = slug(heading), 0
        while anchor in anchors:
            repeats += 1
            anchor = f"{slug(heading)}-{repeats}"
        anchors.append(anchor)
    return anchors


def relative_links(page: Path) -> Iterator[tuple[str, Path, str]]:
    """Each link as it is written, with the file and the anchor that it names."""
    for link in links_in(page.read_text("utf-8")):
        url = urlsplit(link)
        if not url.scheme and not url.netloc:
            folder = ROOT if url.path.startswith("/") else page.parent
            file = (folder / unquote(url.path).lstrip("/")).resolve() if url.path else page
            yield link, file, unquote(url.fragment)


def resolves(file: Path, anchor: str) -> bool:
    if not file.exists() or not file.is_relative_to(ROOT):
        return False
    return not anchor or file.suffix != ".md" or anchor in anchors_in(file.read_text("utf-8"))


def tracked_files() -> list[Path]:
    names = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return [ROOT / name for name in names.stdout.split("\0") if (ROOT / name).is_file()]


class Manual(unittest.TestCase):
    maxDiff = None

    def test_every_relative_link_and_anchor_resolves(self) -> None:
        links = [(page, *link) for page in [README, *PAGES] for link in relative_links(page)]
        self.assertGreater(len(links), len(PAGES))
        broken = [
            f"{page.relative_to(ROOT)}: {link}"
            for page, link, file, anchor in links
            if not resolves(file, anchor)
        ]
        self.assertEqual(broken, [])

    def test_the_readme_links_to_every_page(self) -> None:
        linked = {file for _, file, _ in relative_links(README)}
        self.assertNotEqual(PAGES, [])
        self.assertEqual([str(page.relative_to(ROOT)) for page in PAGES if page not in linked], [])

    def test_every_page_that_a_tracked_file_mentions_exists(self) -> None:
        mentions = [
            (file.relative_to(ROOT), path.decode())
            for file in tracked_files()
            for path in PAGE_PATH.findall(file.read_bytes())
            if path
        ]
        self.assertNotEqual(mentions, [])
        self.assertEqual([f"{file}: {path}" for file, path in mentions if not (ROOT / path).is_file()], [])


class Markdown(unittest.TestCase):
    """A link that the reading missed would pass the tests above."""

    def test_anchors_are_those_of_github(self) -> None:
        for heading, anchor in {
            "`/health` and `/ready`": "health-and-ready",
            "Strangers' transactions": "strangers-transactions",
            "`did_resolveDID`": "did_resolvedid",
            "`PREFIX-logins`": "prefix-logins",
            "`GET /v1/blocks/{block}`": "get-v1blocksblock",
            "Import & export": "import--export",
            "A [café](other.md) ##": "a-café",
        }.items():
            with self.subTest(heading):
                self.assertEqual(anchors_in(f"## {heading}"), [anchor])

    def test_a_repeated_heading_is_numbered(self) -> None:
        self.assertEqual(anchors_in("# A\n## A\n### A"), ["a", "a-1", "a-2"])

    def test_links_may_wrap_and_may_be_images_or_references(self) -> None:
        markdown = '[a\n`b`](one.md#x) ![c](two.png "Title") [d][e]\n\n[e]: three.md'
        self.assertEqual(links_in(markdown), ["one.md#x", "two.png", "three.md"])

    def test_code_holds_neither_links_nor_headings(self) -> None:
        markdown = "````md\n```\n# In\n[a](in.md)\n```\n````\n# Out\n`[b](span.md)` [c](out.md)"
        self.assertEqual((anchors_in(markdown), links_in(markdown)), (["out"], ["out.md"]))


if __name__ == "__main__":
    unittest.main()
