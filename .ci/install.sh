#!/usr/bin/env bash
# Installs from git and from the package, and runs each one's demo outside the checkout.
# These are debug builds, which reuse the dependencies that the tests compiled.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT

cargo package --quiet --locked --allow-dirty --no-verify --target-dir "$scratch"
tar -xzf "$scratch"/package/*.crate -C "$scratch"
cd "$scratch"

try_install() {
  CARGO_BUILD_BUILD_DIR=$checkout/target cargo install --quiet --locked --debug --features same-as-tests \
    --force --root . --target-dir built "$@"
  bin/did-resolver serve --demo --listen 127.0.0.1:0 2>log &
  until grep -q Listening log; do
    kill -0 $!
    sleep 0.1
  done
  local answer
  answer=$(curl -sS --noproxy '*' "$(grep -o 'http://.*' log)" -d '{"method":"resolvedid","params":{"did":"democorp"}}')
  [[ $answer == *'"transaction":[{'* ]]
  kill $!
  wait $!
  rm log
}

try_install --git "file://$checkout"
try_install --path elastos-did-resolver-*
