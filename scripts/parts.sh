#!/usr/bin/env bash
# Prints what each part of the method gains: the mean measures of a folder of clips, with one part changed at a time.
set -euo pipefail
shopt -s inherit_errexit

if [[ $# -ne 2 ]]; then
    echo "usage: [SEEDS=3] $0 CLIPS FACTOR" >&2
    exit 2
fi
dilato=${DILATO:-$(dirname "$0")/../target/release/dilato}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Each seed's results lie in a folder of their own, so one mean takes in all of them.
for seed in $(seq "${SEEDS:-3}"); do
    mkdir -p "$work/in/$seed"
    # Floats keep the results from clipping.
    for clip in "$1"/*; do ffmpeg -v error -nostdin -i "$clip" -c:a pcm_f32le "$work/in/$seed/$(basename "$clip").wav"; done
done
is_first=1
for change in "" "--noise white" "--noise morph" "--beam 1" "--beam 8" --no-envelope --no-hold; do
    read -ra flags <<< "$change"
    rm -rf "$work/out"
    for folder in "$work"/in/*; do
        seed=$(basename "$folder")
        "$dilato" stretch "$folder" "$work/out/$seed" --factor "$2" --seed "$seed" --quiet ${flags[@]+"${flags[@]}"}
    done
    "$dilato" measure "$work/in" "$work/out" --factor "$2" --worst 0 --quiet |
        awk -v label="${change:-default}" -v is_first="$is_first" '$1 == "(mean)" || (NR == 1 && is_first) {
            printf "%-14s", NR == 1 ? "" : label; for (i = 2; i <= NF; i++) printf "%9s", $i; print "" }'
    is_first=0
done
