"""Builds the command line for a platform, and packs it as a release's archive."""

import argparse
import io
import json
import os
import shutil
import subprocess
import tarfile
import time
from pathlib import Path

from notices import FILE_NAME, ROOT, notices
from platforms import RUST_TARGETS, platform_of

OLDEST_GLIBC = "2.17"
OLDEST_MACOS = "11.0"
# With the files that the README's links and commands need.
CONTENTS = [
    "LICENSE",
    "README.md",
    "CHANGELOG.md",
    "docs/**/*.*",
    "demo/*",
    "examples/login/*",
    "infra/server/*",
]


def build(platform: str) -> Path:
    target = RUST_TARGETS[platform]
    if platform.startswith("macos"):
        command = ["cargo", "build", f"--target={target}"]
    elif shutil.which("cargo-zigbuild"):
        # Zig links against an older glibc than this machine's.
        command = ["cargo", "zigbuild", f"--target={target}.{OLDEST_GLIBC}"]
    else:
        raise ValueError("a Linux build needs cargo-zigbuild: pip install -r .ci/requirements/zig.txt")
    command += ["--profile=shipped", "--locked", "--bin=did-resolver"]
    command += ["--message-format=json-render-diagnostics"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    messages = subprocess.check_output(command, cwd=ROOT, env=environment)
    [program] = filter(None, (json.loads(line).get("executable") for line in messages.splitlines()))
    return Path(program)


def pack(platform: str, program: bytes, third_party: bytes, folder: Path) -> Path:
    if (built_for := platform_of(program)) != platform:
        raise ValueError(f"the program is for {built_for}, not {platform}")
    files = {"did-resolver": program, FILE_NAME: third_party}
    for pattern in CONTENTS:
        files |= {str(file.relative_to(ROOT)): file.read_bytes() for file in sorted(ROOT.glob(pattern))}

    # Without the version in it, a link to the latest release's archive never changes.
    name = f"did-resolver-{platform}"
    path = folder / f"{name}.tar.gz"
    folder.mkdir(parents=True, exist_ok=True)
    with tarfile.open(path, "w:gz", compresslevel=4) as archive:
        for file_name, content in files.items():
            entry = tarfile.TarInfo(f"{name}/{file_name}")
            entry.size, entry.mtime = len(content), int(time.time())
            entry.mode = 0o755 if file_name == "did-resolver" else 0o644
            archive.addfile(entry, io.BytesIO(content))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platform", choices=RUST_TARGETS)
    parser.add_argument("folder", type=Path, help="where to put the archive")
    parser.add_argument("--program", type=Path, help="pack this build of the checkout, and build nothing")
    given = parser.parse_args()
    try:
        # First, so that a missing licence does not waste a build.
        third_party = notices(given.platform, functions=False)
        program = given.program or build(given.platform)
        print(pack(given.platform, program.read_bytes(), third_party, given.folder))
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
