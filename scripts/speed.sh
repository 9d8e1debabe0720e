#!/usr/bin/env bash
# Times whole runs beside Rubber Band and sox, on 15 s made from the given sounds. Needs sox, rubberband-cli and hyperfine.
# If PYTHON names one that has the packages of peer.py, Signalsmith Stretch and Bungee are timed too.
set -euo pipefail

if [[ $# -lt 1 ]]; then
    echo "usage: [RUNS=5] $0 SOUND...   (of one rate and channel count)" >&2
    exit 2
fi
dilato=${DILATO:-$(dirname "$0")/../target/release/dilato}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
sox -V1 "$@" -r 44100 -c 2 -e float -b 32 "$work/stereo.wav" repeat 99 trim 0 15
sox -V1 "$work/stereo.wav" -c 1 "$work/mono.wav"
sox -V1 "$work/mono.wav" "$work/short.wav" trim 0 2
sox -V1 "$work/mono.wav" "$work/long.wav" repeat 9

# Takes a number of runs, then a label and a command for each row. Ratios are to the first row.
race() {
    local runs=$1 commands=()
    shift
    while [[ $# -gt 0 ]]; do
        commands+=(--command-name "$1" "$2")
        shift 2
    done
    hyperfine --shell none --style none --runs "$runs" --export-csv "$work/times.csv" "${commands[@]}" 2> /dev/null
    awk -F, 'NR == 2 { first = $4 } NR > 1 { printf "%-28s %8.3f %8.3f %7.2f\n", $1, $4, $5 + $6, $4 / first }' "$work/times.csv"
    echo
}
ours() { printf '%q stretch %q %q %s' "$dilato" "$work/$1.wav" "$work/ours.wav" "$2"; }
# It would else start again, more quietly, when it clips.
rubber_band() { printf 'rubberband -q --ignore-clipping %s %q %q' "$2" "$work/$1.wav" "$work/out.wav"; }

printf '%-28s %8s %8s %7s\n' "" "wall (s)" "CPU (s)" ratio
for case in "mono 8" "stereo 8" "stereo 1.25" "short 8"; do
    read -r input factor <<< "$case"
    for peer in ${PYTHON:+signalsmith bungee}; do
        printf '%-28s %8s\n' "$input ${factor}x: $peer" "$("$PYTHON" "$(dirname "$0")/peer.py" "$peer" "$factor" "$work/$input.wav")"
    done
    race "${RUNS:-5}" "$input ${factor}x: rubberband" "$(rubber_band "$input" "--fine -t $factor")" \
        "default" "$(ours "$input" "--factor $factor")" "one thread" "$(ours "$input" "--factor $factor --threads 1")" \
        "white" "$(ours "$input" "--factor $factor --noise white")"
done
race 1 "15 s at 8x" "$(ours mono '--factor 8')" "150 s at 8x" "$(ours long '--factor 8')"
race 10 "mono 2x: sox tempo" "$(printf 'sox -V1 %q %q tempo 0.5' "$work/mono.wav" "$work/out.wav")" \
    wsola "$(ours mono '--factor 2 --method wsola')"
race 5 "mono 2x: rubberband --fast" "$(rubber_band mono '--fast -t 2')" pv-ipl "$(ours mono '--factor 2 --method pv-ipl')"
