#!/usr/bin/env bash
# Builds both functions for arm64 as `sam build` would.
# target/arm64 then holds scripts that run them under qemu, laid out as `sam build` lays out its own.
set -euo pipefail
source .ci/tools.sh
need_sam
rm -rf target/arm64
cargo lambda build --quiet --locked --release --arm64 --lambda-dir target/arm64 \
  --bin did-resolver-api --bin did-resolver-indexer

for function in Api Indexer; do
  script=target/arm64/${function}Function/bootstrap
  mkdir "${script%/*}"
  printf '#!/bin/sh\nexec %q -L /usr/aarch64-linux-gnu %q\n' \
    "$(command -v qemu-aarch64)" "$PWD/target/arm64/did-resolver-${function,}/bootstrap" >"$script"
  chmod +x "$script"
done
