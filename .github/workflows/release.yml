# On a tag such as v0.2.0, makes the archives and the wheels, and puts them in a draft release.
# It has been linted with actionlint, and has never run.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-15, macos-15-intel, windows-2022]
        include:
          # A program needs the C library that it was built with, or a later one. These have glibc 2.28.
          - { system: ubuntu-24.04, container: quay.io/pypa/manylinux_2_28_x86_64 }
          - { system: ubuntu-24.04-arm, container: quay.io/pypa/manylinux_2_28_aarch64 }
    runs-on: ${{ matrix.system }}
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Check that the tag is the version
        run: grep -qx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: mkdir dist && rustup toolchain install 1.95.0 --profile minimal && rustup default 1.95.0
      - if: ${{ !matrix.container }}
        run: scripts/release.sh dist
      - if: ${{ matrix.container }}
        name: Run scripts/release.sh in the container
        run: |
          docker run --rm --volume "$PWD:/source" --workdir /source --env CARGO_TARGET_DIR=/tmp/target \
            --volume "$(rustc --print sysroot):/rust:ro" "${{ matrix.container }}" bash -ec '
              dnf install -y alsa-lib-devel
              PATH=/rust/bin:/opt/python/cp312-cp312/bin:$PATH scripts/release.sh dist'
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          manylinux: "2_28"
          rust-toolchain: 1.95.0
      - name: Try the wheel
        run: |
          python -m pip install dist/*.whl
          python -I -c "import dilato, numpy; assert len(dilato.stretch(numpy.zeros(4800), 48000, factor=8)) == 38400"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: dist

  publish:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --notes-file CHANGELOG.md
        env:
          GH_TOKEN: ${{ github.token }}
