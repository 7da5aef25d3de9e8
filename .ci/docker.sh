#!/usr/bin/env bash
# Tries scripts/sam-local, the Dockerfile and the compose file, on the programs already built.
# It starts a Docker engine of its own, in a network that has only loopback, so it can pull
# nothing: the base images are made here from this machine's files.
# DID_RESOLVER may give the absolute path of another build of the command line.
set -euo pipefail
source .ci/tools.sh
export DID_RESOLVER=${DID_RESOLVER:-$PWD/target/debug/did-resolver}

if [[ ${1:-} != --isolated ]]; then
  unshare --net --mount true 2>/dev/null || skip "sam local and the image: a Docker engine needs root"
  need_package dockerd docker.io
  need_package docker-compose docker-compose
  need_package ip iproute2
  # Before the network goes, as the notices may need crates that no build has fetched.
  archive=$(python3 scripts/archive.py linux-x86_64 target/debug-archive --program "$DID_RESOLVER")
  exec unshare --net --mount bash "$0" --isolated "$archive"
fi

archive=$2
need_sam
scratch=$(mktemp -d)
stop() {
  kill "$1" 2>/dev/null || true
  wait "$1" || true
}
clean_up() {
  for job in $(jobs -p | tac); do stop "$job"; done
  umount --recursive --lazy "$scratch"
  rmdir "$scratch"
}
mount -t tmpfs scratch "$scratch"
trap clean_up EXIT

# eventually PROCESS COMMAND... repeats the command while the process lives, for up to two minutes.
eventually() {
  local deadline=$((SECONDS + 120))
  until "${@:2}" &>/dev/null; do
    kill -0 "$1" 2>/dev/null && ((SECONDS < deadline)) || return 1
    sleep 0.2
  done
}

# expect TEXT COMMAND...
expect() {
  local answer
  answer=$("${@:2}")
  [[ $answer == *"$1"* ]] || { echo "${*:2} gave $answer, without $1" >&2 && return 1; }
  echo "ok: ${*:2}"
}

ask() { curl --silent --show-error --fail --noproxy '*' --max-time 60 "$@"; }

demo_file() { docker cp "demo:$1" - | tar --extract --to-stdout; }

# import_base NAME FILE... makes an image of those files, a few commands and their libraries.
import_base() {
  local commands=(/bin/{sh,bash,mkdir,cp,chown,chmod,dpkg-query,grep,mv}) libraries
  mapfile -t libraries < <(ldd "${commands[@]}" "$DID_RESOLVER" .aws-sam/build/ApiFunction/bootstrap |
    grep -o '/lib[^ ]*' | sort -u)
  tar --create --dereference --hard-dereference --directory / "${commands[@]#/}" "${libraries[@]#/}" \
    usr/bin/ldd etc/ssl/certs/ca-certificates.crt "${@:2}" |
    docker import --change 'ENV PATH=/usr/bin:/bin' - "$1" >/dev/null
}

ip link set lo up
mount -t tmpfs run /run # Hides any other engine.
export DOCKER_HOST=unix://$scratch/socket DOCKER_CONFIG=$scratch/client DOCKER_BUILDKIT=1
echo '{}' >"$scratch/daemon.json"
dockerd --config-file "$scratch/daemon.json" --host "$DOCKER_HOST" --data-root "$scratch/data" \
  --exec-root "$scratch/run" --pidfile "$scratch/pid" --iptables=false --bip 172.17.0.1/16 &>"$scratch/engine.log" &
engine=$!
# Debian's client builds without a plug-in.
PATH=$scratch/bin:$PATH
mkdir "$scratch/bin" && ln -s /usr/bin/docker "$scratch/bin/"
if ! { eventually $engine docker info && import_base base && docker run --rm base sh -c :; }; then
  tail "$scratch/engine.log"
  skip "sam local and the image: a Docker engine cannot run containers here"
fi

did=did:elastos:ieWoPErjUVXMtHRbhTdnXTAZ328A7pVcDY

echo "-- sam local"
docker tag base public.ecr.aws/lambda/provided:al2023-x86_64
expect HiveVault scripts/sam-local invoke ApiFunction --event events/query.json --skip-pull-image
scripts/sam-local start-api --skip-pull-image --warm-containers LAZY &>"$scratch/sam.log" &
sam_local=$!
eventually $sam_local ask localhost:3000/ready || { cat "$scratch/sam.log" && exit 1; }
expect '"status":0' ask localhost:3000 -d '{"id":1,"method":"resolvedid","params":{"did":"democorp"}}'
expect '"status":0' ask localhost:3000/eid -d '{"id":1,"method":"did_resolveDID","params":[{"did":"democorp"}]}'
expect "\"id\":\"$did\"" ask "localhost:3000/1.0/identifiers/$did"
expect '<html' ask localhost:3000/
expect '"credaccess"' ask localhost:3000/v1/tokens/verify -d @demo/login.json
login=$(ask localhost:3000/v1/logins -d '{"realm":"shop"}')
IFS='"' read -r _ _ _ id _ _ _ secret _ <<<"$login"
expect '"pending"' ask "localhost:3000/v1/logins/$id/verdict" -d "{\"secret\":\"$secret\"}"
stop $sam_local
[[ -z $(docker ps --quiet) ]]

echo "-- The image and the compose file"
import_base buildpack-deps:bookworm-curl var/lib/dpkg/status usr/share/common-licenses \
  usr/share/doc/{libc6,libgcc-s1,ca-certificates}/copyright
scripts/image "$archive" --quiet --tag elastos-did-resolver
expect 65532 docker image inspect --format '{{.Config.User}}' elastos-did-resolver
docker run --rm --detach --name demo --publish 127.0.0.1:8081:8080 elastos-did-resolver serve --demo --listen 0.0.0.0:8080
eventually $engine ask localhost:8081/ready
expect 'The elastos-did-resolver contributors' demo_file /licenses/LICENSE
expect '== libsqlite3-sys ' demo_file /licenses/THIRD-PARTY-NOTICES.txt
expect 'GNU C Library' demo_file /licenses/libc6.copyright
expect 'GCC RUNTIME LIBRARY EXCEPTION' demo_file /licenses/libgcc-s1.copyright
expect 'Mozilla' demo_file /licenses/ca-certificates.copyright
expect "$(dpkg-query --show libc6)" demo_file /licenses/debian-packages.txt
expect 'GNU LESSER GENERAL PUBLIC LICENSE' demo_file /usr/share/common-licenses/LGPL-2.1
docker stop demo
export DID_RESOLVER_NODE_URL='' COMPOSE_PROJECT_NAME=resolver
expect '63 stored' docker-compose run --rm -T driver-did-elastos import - <demo/ledger.jsonl
docker-compose up --detach --no-build
eventually $engine ask localhost:8080/ready
# As the Universal Resolver would ask, given our entry.
driver=$(sed -n 's/^  url: //p' infra/universal-resolver.yml)
expect "\"didDocument\":{" ask --connect-to driver-did-elastos:8080:127.0.0.1:8080 "${driver/\$1/$did}" \
  -H 'accept: application/ld+json;profile="https://w3id.org/did-resolution",application/did+ld+json'
docker-compose down --volumes
