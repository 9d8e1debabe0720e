#!/usr/bin/env bash
# Runs `cargo test`, after installing the programs that the tests exchange files with.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/need.sh bzip2 curl ffmpeg sox
cargo test "$@"
