#!/usr/bin/env bash
# Stretches a folder of clips and prints their measures, for dilato with some flags or for another command.
set -euo pipefail
shopt -s inherit_errexit

if [[ $# -lt 2 ]]; then
    echo "usage: $0 CLIPS FACTOR [flags for dilato stretch]" >&2
    echo "       $0 CLIPS FACTOR -- COMMAND...   (it gets the input and the output as its last arguments)" >&2
    exit 2
fi
dilato=${DILATO:-$(dirname "$0")/../target/release/dilato}
clips=$1 factor=$2
shift 2
if [[ ${1:-} == -- ]]; then shift; else set -- "$dilato" stretch --factor "$factor" "$@"; fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/in" "$work/out"
for clip in "$clips"/*; do
    name=$(basename "$clip").wav
    # Floats keep any stretcher from clipping.
    ffmpeg -v error -nostdin -i "$clip" -c:a pcm_f32le "$work/in/$name"
    "$@" "$work/in/$name" "$work/out/$name" >&2
done
"$dilato" measure "$work/in" "$work/out" --factor "$factor"
