#!/usr/bin/env bash
# Installs from git and from the package, and runs each one's demo outside the checkout.
# These are debug builds, which reuse the dependencies that the tests compiled.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo package --quiet --locked --allow-dirty --no-verify --target-dir "$scratch"
tar -xzf "$scratch"/package/*.crate -C "$scratch"
cd "$scratch"

try_install() {
  CARGO_BUILD_BUILD_DIR=$checkout/target cargo install --quiet --locked --debug --features same-as-tests \
    --config "$checkout/.cargo/config.toml" --force --root . --target-dir built "$@"
  bash "$checkout/.ci/demo.sh" "$scratch/bin/did-resolver"
}

try_install --git "file://$checkout"
try_install --path elastos-did-resolver-*
