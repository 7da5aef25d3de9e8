name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    strategy:
      matrix:
        include:
          - {architecture: x86_64, target: x86_64-unknown-linux-gnu}
          - {architecture: arm64, target: aarch64-unknown-linux-gnu}
    steps:
      - uses: actions/checkout@v4
        with: {persist-credentials: false}
      - uses: actions/setup-python@v5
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
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.architecture }}
          path: dist/did-resolver-${{ matrix.architecture }}.zip
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with: {merge-multiple: true}
      - name: Publish the zips
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum did-resolver-*.zip >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" did-resolver-*.zip SHA256SUMS --verify-tag --generate-notes
