#!/usr/bin/env bash
# Tests the library, the command, the window, the plug-in and the Python package, after installing what the tests need.
# With arguments, it runs only `cargo test`, and passes them on.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/need.sh bzip2 curl ffmpeg git openssl sox pkg-config python3
scripts/alsa.sh
scripts/display.sh
everything=(--workspace --features window)
cargo test "${everything[@]}" "$@"
[[ $# -eq 0 ]] || exit 0

# The Python tests take what cargo has just built. scripts/package.sh checks real wheels.
cargo build "${everything[@]}" --lib --bins --tests
built=$(cd "${CARGO_TARGET_DIR:-target}/debug" && pwd)
suffix=so
[[ $(uname -s) != Darwin ]] || suffix=dylib
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r python/dilato "$work"
cp "$built/libdilato_python.$suffix" "$work/dilato/_native.abi3.so"
scripts/plugin.sh "$work" "$built/libdilato_plugin.$suffix"
PYTHONPATH=$work DILATO_COMMAND=$built/dilato DILATO_WINDOW=$built/dilato-window DILATO_PLUGINS=$work \
    scripts/python.sh pytest -q python/tests plugin/tests tests/play tests/window

DILATO=$built/dilato scripts/gpu.sh --device cpu
said=$(DILATO=$built/dilato scripts/gpu.sh --device cpu --change-a-weight 2>&1) && exit 1
[[ $said == *WRONG* ]]
