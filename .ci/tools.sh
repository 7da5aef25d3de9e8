# What the scripts share. Source this from the root.
# It installs outside tools on first use. Those that are not Debian's go under target/tools.

tools=$PWD/target/tools
export SAM_CLI_TELEMETRY=0 AWS_EC2_METADATA_DISABLED=true AWS_DEFAULT_REGION=us-east-1
export AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# in_background COMMAND... gives it a process group of its own, so that a failure can stop all of it.
in_background() {
  set -m
  "$@" </dev/null &
  set +m
}

# .ci/run and .ci/release both begin with this, so that each can reuse the other's builds.
begin_checks() {
  trap 'jobs -p | xargs -I{} kill -- -{} 2>/dev/null || true' EXIT
  # Nothing is built twice with small changes, and many tests spend their time waiting.
  export CARGO_INCREMENTAL=0 RUST_TEST_THREADS=3
  # With huge pages in its allocator, rustc takes about a tenth less time.
  export MALLOC_CONF=thp:always,metadata_thp:always
  # Optimising the functions would take minutes, and the checks need no speed.
  export CARGO_PROFILE_RELEASE_OPT_LEVEL=0
}

# skip REASON ends a script whose check cannot run here. With NO_SKIPS set, that is a failure.
skip() {
  printf '\n!!!!!!!! SKIPPED %s\n\n' "$1" >&2
  [[ -z ${NO_SKIPS:-} ]] || exit 1
  exit 0
}

# need_package COMMAND_OR_FILE DEBIAN_PACKAGE...
need_package() {
  { command -v "$1" >/dev/null || [[ $1 == /* && -e $1 ]]; } && return
  local as_root=()
  [[ $EUID == 0 ]] || as_root=(sudo)
  [[ -v has_package_lists ]] || "${as_root[@]}" apt-get update -qq
  has_package_lists=true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${@:2}" >/dev/null
}

# uv installs these lists in a tenth of pip's time.
need_uv() {
  [[ -x $tools/uv/bin/uv ]] && return
  python3 -m venv "$tools/uv"
  "$tools/uv/bin/pip" install --quiet --disable-pip-version-check uv==0.13.15
}

# need_python NAME installs .ci/requirements/NAME.txt. SAM pins versions that the other tools
# cannot use, so each list has an environment of its own.
need_python() {
  local list=.ci/requirements/$1.txt
  if ! cmp -s "$list" "$tools/$1/installed.txt"; then
    need_uv
    "$tools/uv/bin/uv" venv --quiet --clear --python python3 "$tools/$1"
    "$tools/uv/bin/uv" pip install --quiet --python "$tools/$1" -r "$list"
    cp "$list" "$tools/$1/installed.txt"
  fi
  PATH=$tools/$1/bin:$PATH
}

# Compiling it takes minutes, and Debian 12 has no package of it.
need_cargo_deny() {
  local version=0.19.0
  local folder=$tools/cargo-deny-$version
  PATH=$folder/bin:$PATH
  [[ $(cargo-deny --version 2>/dev/null) == "cargo-deny $version" ]] && return
  if ! command -v micromamba >/dev/null; then
    echo "The licence check needs cargo-deny $version. Put micromamba on the PATH, and this script" \
      "installs it from conda-forge. Or run: cargo install --locked cargo-deny@$version" >&2
    return 1
  fi
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "cargo-deny=$version"
}

need_sam() {
  need_python sam
  LAMBDA_EMULATOR=$(echo "$tools"/sam/lib/python*/site-packages/samcli/local/rapid/aws-lambda-rie-x86_64)
  chmod +x "$LAMBDA_EMULATOR"
  # Otherwise cargo-lambda starts Zig through Python for each C file.
  CARGO_ZIGBUILD_ZIG_PATH=$(echo "$tools"/sam/lib/python*/site-packages/ziglang/zig)
  export CARGO_ZIGBUILD_ZIG_PATH CARGO_ZIGBUILD_PYTHON_PATH=false
  # Settings of its own, which keep it from looking online for a newer version.
  export LAMBDA_EMULATOR __SAM_CLI_APP_DIR=$tools/sam/settings
  mkdir -p "$__SAM_CLI_APP_DIR"
  echo '{"lastVersionCheck": 9999999999.0}' >"$__SAM_CLI_APP_DIR/metadata.json"
}
