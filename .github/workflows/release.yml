# Builds and tries an addon for each target, and packs them all into one tarball. A version tag also publishes that.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  prebuild:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          # Debian 12 has the compiler that native/old-runtime.h is written for.
          - name: linux-glibc
            runner: ubuntu-24.04
            image: node:22-bookworm
            tools: apt-get update && apt-get install --yes g++-aarch64-linux-gnu qemu-user-static
          # An old Alpine, so that the addon loads on that and on later ones.
          - name: linux-musl-x64
            runner: ubuntu-24.04
            image: node:22-alpine3.19
            tools: apk add --no-cache python3 make g++ linux-headers
          - name: linux-musl-arm64
            runner: ubuntu-24.04-arm
            image: node:22-alpine3.19
            tools: apk add --no-cache python3 make g++ linux-headers
          - name: darwin-arm64
            runner: macos-15
          - name: darwin-x64
            runner: macos-15-intel
          - name: win32-x64
            runner: windows-2022
    steps:
      - uses: actions/checkout@v4
      # Not as the job's container: actions do not run in Alpine on ARM.
      - if: matrix.image
        run: docker run --rm --volume "$PWD:/source" --workdir /source "$IMAGE" sh -c "$TOOLS && npm run prebuilds"
        env:
          IMAGE: ${{ matrix.image }}
          TOOLS: ${{ matrix.tools }}
      - if: ${{ !matrix.image }}
        uses: actions/setup-node@v4
        with:
          node-version: 22
      - if: ${{ !matrix.image }}
        run: npm run prebuilds
      - uses: actions/upload-artifact@v4
        with:
          name: prebuilds-${{ matrix.name }}
          path: prebuilds/
          if-no-files-found: error

  pack:
    needs: prebuild
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/download-artifact@v4
        with:
          pattern: prebuilds-*
          merge-multiple: true
          path: prebuilds
      - run: npm test
      - run: npm run test:fallback
      - run: npm run test:package
      - name: Pack, and see that no addon was dropped as out of date
        run: npm pack && test "$(tar -tzf strobedb-*.tgz | grep -c '\.node$')" -eq 7
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: strobedb-*.tgz
      - if: github.ref_type == 'tag'
        run: |
          registry=$(npm config get registry)
          npm config set "${registry#https:}:_authToken" "\${NODE_AUTH_TOKEN}"
          npm publish "./strobedb-${GITHUB_REF_NAME#v}.tgz"
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
