#!/usr/bin/env bash
# Generates each named client with default options, and runs its program from tests/outside/clients against a
# sandbox. It needs target/debug/did-resolver.
set -euo pipefail
cd "$(dirname "$0")/.."
source .ci/tools.sh
root=$PWD
resolver=$root/target/debug/did-resolver
export DID_RESOLVER_NOW=2027-01-01T00:00:00Z
need_package javac default-jdk-headless
need_python clients

rm -rf target/clients
cp -RL tests/outside/clients target/clients
cd target/clients
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
touch log
DID_RESOLVER_NODE_URL='' "$resolver" serve --sandbox --demo --data store --listen 127.0.0.1:0 2>log &
deadline=$((SECONDS + 120))
until grep -q Listening log; do
  { kill -0 $! 2>/dev/null && ((SECONDS < deadline)); } || { cat log >&2 && exit 1; }
  sleep 0.1
done
url=$(sed -n 's/^Listening on //p' log)
export no_proxy=127.0.0.1${no_proxy:+,$no_proxy}

# generate FOLDER OPTION...
generate() {
  JAVA_OPTS=-XX:TieredStopAtLevel=1 openapi-generator-cli generate -i "$url/openapi.json" -o "$@" >"$1.log" 2>&1 ||
    { tail -n 30 "$1.log" >&2 && return 1; }
}

# Verifies the lines that a client has read from the feed and written again. There must be some.
import_ledger() {
  grep . | "$resolver" import --data "$client-store" -
}

need_node_modules() {
  need_package npm npm
  [[ -d node_modules ]] || npm ci --silent
  PATH=$PWD/node_modules/.bin:$PATH
}

for client; do
  started=$SECONDS
  case $client in
    python)
      generate python -g python
      PYTHONPATH=python python3 login.py "$url" | import_ledger
      ;;
    go)
      need_package go golang-go
      generate go -g go
      (cd go && go run ../login.go "$url") | import_ledger
      ;;
    typescript)
      need_node_modules
      generate typescript -g typescript-fetch
      tsc --strict --target es2022 --module commonjs --esModuleInterop --types node login.ts
      node login.js "$url" | import_ledger
      ;;
    okhttp-gson | native)
      need_package mvn maven
      generate "$client" -g java --library "$client"
      mvn -q -B -f "$client" compile dependency:build-classpath -Dmdep.outputFile=classpath
      classes=$client/target/classes
      javac -cp "$classes:$(<"$client/classpath")" -d "$classes" java/Main.java "java/$client/Library.java"
      java -cp "$classes:$(<"$client/classpath")" Main "$url" | import_ledger
      ;;
    openapi-typescript)
      need_node_modules
      openapi-typescript "$url/openapi.json" -o schema.d.ts >/dev/null
      node samples.mjs "$url" "$root" >samples.ts
      tsc --strict --target es2022 --module commonjs --types node --noEmit samples.ts
      ;;
    openrpc)
      need_node_modules
      open-rpc-generator generate -t client -l typescript -n resolver -d "$root/src/api/rpc/openrpc.json" -o openrpc
      tsc --project openrpc/client/typescript
      tsc --strict --target es2022 --module preserve --types node rpc.mts
      node rpc.mjs "$url"
      ;;
    *) echo "There is no client $client." >&2 && exit 2 ;;
  esac
  echo "ok: $client, in $((SECONDS - started)) s"
done
