#!/usr/bin/env bash
# Prints the means of `dilato measure` over a folder of clips, for dilato with some flags or for another command.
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

for clip in "$clips"/*; do
    # Floats keep any stretcher from clipping.
    sox -V1 "$clip" -e float -b 32 "$work/in.wav"
    "$@" "$work/in.wav" "$work/out.wav" >&2
    "$dilato" measure "$work/in.wav" "$work/out.wav" --factor "$factor" >> "$work/all"
done
awk '!($1 in count) { names[++n] = $1; count[$1] = 0 }
     $2 != "-" { sum[$1] += $2; count[$1]++ }
     END { for (i = 1; i <= n; i++) printf "%-8s %7s\n", names[i], count[names[i]] ? sprintf("%.2f", sum[names[i]] / count[names[i]]) : "-" }' "$work/all"
