"""Packs two built functions with the templates, as a zip that `sam deploy` takes with no Rust."""

import argparse
import io
import zipfile
from pathlib import Path

from notices import FILE_NAME, ROOT, notices
from platforms import platform_of

BUILD_SETTINGS = """\
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: did-resolver-{function}
    Properties:
      CodeUri: .
"""


def architecture_of(program: bytes) -> str:
    system, architecture = platform_of(program).split("-")
    if system != "linux":
        raise ValueError("a function must be a Linux program")
    return architecture


def replace(text: str, old: str, new: str) -> str:
    if old not in text:
        raise ValueError(f"the template or samconfig.toml no longer has {old!r}")
    return text.replace(old, new)


def function_zip(program: bytes, third_party: bytes) -> bytes:
    files = {"bootstrap": program, "LICENSE": (ROOT / "LICENSE").read_bytes(), FILE_NAME: third_party}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name == "bootstrap" else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def bundle(programs: dict[str, bytes], folder: Path) -> Path:
    architecture, *others = {architecture_of(program) for program in programs.values()}
    if others:
        raise ValueError("the functions were built for different architectures")
    # With one allowed value, the programs cannot be deployed on the wrong processor.
    template = replace(
        (ROOT / "template.yaml").read_text(),
        "Default: x86_64\n    AllowedValues: [x86_64, arm64]",
        f"Default: {architecture}\n    AllowedValues: [{architecture}]",
    )
    for function in programs:
        built = f"    Properties:\n      CodeUri: {function}.zip\n"
        template = replace(template, BUILD_SETTINGS.format(function=function), built)
    settings = replace((ROOT / "samconfig.toml").read_text(), "=x86_64", f"={architecture}")
    third_party = notices(f"linux-{architecture}", functions=True)

    path = folder / f"did-resolver-{architecture}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("template.yaml", template)
        archive.writestr("samconfig.toml", settings)
        archive.writestr(FILE_NAME, third_party, zipfile.ZIP_DEFLATED)
        for function, program in programs.items():
            archive.writestr(f"{function}.zip", function_zip(program, third_party))
        for pattern in ["LICENSE", "docs/**/*.md", "infra/*.yaml", "infra/hooks/*.py"]:
            for file in sorted(ROOT.glob(pattern)):
                archive.write(file, file.relative_to(ROOT))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("api", type=Path, help="the API function's program")
    parser.add_argument("indexer", type=Path, help="the indexer function's program")
    parser.add_argument("folder", type=Path, help="where to put the zip")
    given = parser.parse_args()
    try:
        print(bundle({"api": given.api.read_bytes(), "indexer": given.indexer.read_bytes()}, given.folder))
    except (OSError, ValueError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
