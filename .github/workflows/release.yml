name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  # A tag such as v1.0.0-rc1 does not become the latest release or image.
  PRERELEASE: ${{ contains(github.ref_name, '-') }}

jobs:
  # The script needs Debian, and root for a Docker engine of its own.
  checks:
    runs-on: ubuntu-24.04
    container:
      image: rust:1.95-bookworm
      options: --privileged --cgroupns=host --init
    env:
      NO_SKIPS: "1"
    steps:
      - uses: actions/checkout@v7
        # One check installs from this clone, so the clone must be whole, and must belong to root.
        with: {persist-credentials: false, fetch-depth: 0}
      - name: Prepare the container
        run: |
          chown -R root: .
          apt-get update -qq
          apt-get install -y -qq python3-venv
      - run: .ci/release

  functions:
    runs-on: ubuntu-24.04
    strategy:
      matrix:
        include:
          - {architecture: x86_64, target: x86_64-unknown-linux-gnu}
          - {architecture: arm64, target: aarch64-unknown-linux-gnu}
    steps:
      - uses: actions/checkout@v7
        with: {persist-credentials: false}
      - uses: actions/setup-python@v7
        with: {python-version: "3.11"}
      - name: Install the tools
        run: |
          rustup toolchain install 1.95 --profile minimal --target ${{ matrix.target }}
          rustup default 1.95
          pip install -r .ci/requirements/sam.txt
      - name: Build and pack
        run: |
          sam build --parameter-overrides Architecture=${{ matrix.architecture }}
          python scripts/bundle.py .aws-sam/build/{Api,Indexer}Function/bootstrap dist
      - uses: actions/upload-artifact@v7
        with:
          name: did-resolver-${{ matrix.architecture }}
          path: dist/did-resolver-${{ matrix.architecture }}.zip
          if-no-files-found: error

  # Each is built on its own platform, so that it can run before it is released.
  command-line:
    runs-on: ${{ matrix.runner }}
    strategy:
      matrix:
        include:
          - {platform: linux-x86_64, runner: ubuntu-24.04}
          - {platform: linux-arm64, runner: ubuntu-24.04-arm}
          - {platform: macos-x86_64, runner: macos-15-intel}
          - {platform: macos-arm64, runner: macos-15}
    env:
      NAME: did-resolver-${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v7
        with: {persist-credentials: false}
      - uses: actions/setup-python@v7
        with: {python-version: "3.11"}
      - name: Install Rust
        run: |
          rustup toolchain install 1.95 --profile minimal
          rustup default 1.95
      - name: Install Zig
        if: runner.os == 'Linux'
        run: pip install -r .ci/requirements/zig.txt
      - name: Build and pack
        run: python scripts/archive.py ${{ matrix.platform }} dist
      - name: Unpack it and run its demo
        run: |
          tar -xzf "dist/$NAME.tar.gz" -C "$RUNNER_TEMP"
          bash .ci/demo.sh "$RUNNER_TEMP/$NAME/did-resolver"
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ env.NAME }}
          path: dist/${{ env.NAME }}.tar.gz
          if-no-files-found: error

  # Nothing is pushed until the checks and every build have passed, and no job that compiles can write.
  image:
    needs: [checks, functions, command-line]
    runs-on: ${{ matrix.runner }}
    strategy:
      matrix:
        include:
          - {architecture: x86_64, runner: ubuntu-24.04}
          - {architecture: arm64, runner: ubuntu-24.04-arm}
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v7
        with: {persist-credentials: false}
      - uses: actions/download-artifact@v8
        with:
          name: did-resolver-linux-${{ matrix.architecture }}
          path: dist
      - name: Build, run and push it
        env:
          TOKEN: ${{ github.token }}
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,}:$GITHUB_REF_NAME-${{ matrix.architecture }}
          scripts/image dist/*.tar.gz --tag "$image" \
            --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          docker run --rm --interactive "$image" import - <demo/ledger.jsonl
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker push "$image"

  image-tags:
    needs: image
    runs-on: ubuntu-24.04
    permissions:
      packages: write
    steps:
      - name: Give both architectures one name
        env:
          TOKEN: ${{ github.token }}
        run: |
          image=ghcr.io/${GITHUB_REPOSITORY,,}
          tags=(--tag "$image:$GITHUB_REF_NAME")
          [[ $PRERELEASE == true ]] || tags+=(--tag "$image:latest")
          docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          docker buildx imagetools create "${tags[@]}" "$image:$GITHUB_REF_NAME"-{x86_64,arm64}

  publish:
    needs: image-tags
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with: {pattern: did-resolver-*, merge-multiple: true}
      - name: Publish the archives and the zips
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum did-resolver-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" did-resolver-* SHA256SUMS \
            --verify-tag --generate-notes --prerelease="$PRERELEASE"
