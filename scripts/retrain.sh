#!/usr/bin/env bash
# Retrains the built-in model from its sources into WORK/run. Run it again to resume. CONFIG may name another, such as
# paper-small.
# models/README.md says which part of each corpus the shipped weights saw.
set -euo pipefail

if [[ $# -lt 4 ]]; then
    echo "usage: $0 ESC50 LOOPS LJSPEECH WORK [flags for dilato train]" >&2
    exit 2
fi
project=$(cd "$(dirname "$0")/.." && pwd)
if [[ -z ${DILATO:-} ]]; then
    cargo build --release --locked --manifest-path "$project/Cargo.toml"
    DILATO=$project/target/release/dilato
fi

[[ -f $4/data/manifest.json ]] || "$DILATO" dataset "$4/data" --esc50 "$1" --loops "$2" --ljspeech "$3"
"$DILATO" train "$project/training/${CONFIG:-default}.toml" --data "$4/data" --out "$4/run" --resume "${@:5}"
echo "To ship it, copy $4/run/model.safetensors to models/${CONFIG:-default}.safetensors."
