#!/usr/bin/env bash
# Checks training and stretching on a GPU, and times them. With DILATO set to a program that was built with the device's
# feature, it needs no Rust and no network. On a CPU, it runs the same at a small size.
set -euo pipefail
shopt -s inherit_errexit

device=cuda changed=()
[[ $(uname -s) != Darwin ]] || device=metal
while [[ $# -gt 0 ]]; do
    case "$1:${2:-}" in
        --device:cpu | --device:cuda | --device:metal) device=$2 && shift ;;
        --change-a-weight:*) changed=("$1") ;;
        *) echo "usage: [DILATO=PROGRAM] $0 [--device cuda|metal|cpu] [--change-a-weight]" >&2 && exit 2 ;;
    esac
    shift
done
if [[ -z ${DILATO:-} ]]; then
    project=$(cd "$(dirname "$0")/.." && pwd)
    cargo build --release --locked --manifest-path "$project/Cargo.toml" --features "${device/cpu/cli}"
    DILATO=${CARGO_TARGET_DIR:-$project/target}/release/dilato
fi
work=$(mktemp -d)
trap 'jobs -p | xargs kill 2> /dev/null || true; rm -rf "$work"' EXIT

fail() { echo "error: $1" >&2 && exit 1; }

# 65,536 samples of 16-bit hiss at 44.1 kHz.
hiss() {
    printf 'RIFF\x24\0\2\0WAVEfmt \x10\0\0\0\1\0\1\0\x44\xac\0\0\x88\x58\1\0\2\0\x10\0data\0\0\2\0'
    head -c 131072 /dev/urandom
}

# A built-in configuration with few excerpts, so that the time goes into the steps.
configure() {
    local edits=(-e 's/^pool_excerpts.*/pool_excerpts = 8/' -e 's/^validation_excerpts.*/validation_excerpts = 2/')
    if [[ $device == cpu && $1 != default ]]; then
        edits+=(-e 's/^channels.*/channels = 16/' -e 's/^skip_channels.*/skip_channels = 16/' -e 's/^stacks.*/stacks = 1/')
    fi
    "$DILATO" train "$1" --print | sed "${edits[@]}" > "$work/$1.toml"
}

# The megabytes that a process has in the computer's memory, and those in use on the first card.
memory() {
    local kilobytes card=0
    kilobytes=$(ps -o rss= -p "$1" || true)
    [[ $device != cuda ]] || card=$(nvidia-smi --id=0 --query-gpu=memory.used --format=csv,noheader,nounits)
    echo "$((kilobytes / 1024)) $card"
}

# Takes a configuration, a run's name, the step to stop at and more flags. Prints the pace and the peaks of memory.
train() {
    "$DILATO" train "$work/$1.toml" --data "$work/data" --out "$work/$2" --steps "$3" --device "$device" "${@:4}" 2> "$work/log" &
    local job=$!
    while kill -0 "$job" 2> /dev/null; do memory "$job" && sleep 0.1; done > "$work/memory"
    wait "$job" || fail "$1 did not train: $(tail -n 1 "$work/log")"
    echo -n "$2: $(grep -o '[0-9.]* steps a second' "$work/log")"
    awk '{ if ($1 > host) host = $1; if ($2 > card) card = $2 }
        END { print ", with peaks of " host " MB" (card ? ", and " card " MB on the card" : "") }' "$work/memory"
}

last_loss() { awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == "validation_loss") column = i } END { print $column }' "$work/$1/losses.csv"; }

[[ $device != cuda ]] || nvidia-smi --id=0 --query-gpu=name,driver_version,memory.total --format=csv,noheader
echo "== The built-in model"
"$DILATO" check --device "$device" ${changed[@]+"${changed[@]}"}

echo "== Training"
mkdir "$work/sounds"
for name in a b c; do hiss > "$work/sounds/$name.wav"; done
"$DILATO" dataset "$work/data" --folder "$work/sounds" --quiet 2> "$work/log" || fail "$(cat "$work/log")"
for name in default paper-small paper; do configure $name; done
steps=200
[[ $device != cpu ]] || steps=8
train default default "$steps"
train default stopped "$((steps / 2))" > /dev/null
train default stopped "$steps" --resume > /dev/null
# A GPU may add in another order from run to run, so the two need not be alike to the bit.
whole=$(last_loss default) resumed=$(last_loss stopped)
echo "validation loss: $whole in one run, and $resumed with a stop"
awk -v one="$whole" -v other="$resumed" 'BEGIN { exit !(one > 0 && (one - other) ^ 2 < 1e-4) }' || fail "the resumed run went astray"
train paper-small paper-small "$((steps / 4))"
train paper paper "$((2 + steps / 20))"

echo "== A model that makes the waveform"
"$DILATO" check "$work/paper-small/model.safetensors" --device "$device"
echo "== paper"
"$DILATO" check "$work/paper/model.safetensors" --device "$device" --speed-only

echo "== Stretching"
stretch() { "$DILATO" stretch "$work/sounds/a.wav" "$work/$1.wav" --end 0.2 --factor 3 --model "$work/paper-small/model.safetensors" --quiet "${@:2}"; }
stretch kernel
stretch device --engine candle --device "$device"
# The two draw the same numbers, but rounding soon parts them. So they are alike only as two noises are.
"$DILATO" measure "$work/kernel.wav" "$work/device.wav" |
    awk '$1 == "spectrum" { print "spectrum: " $2 " dB from the CPU'"'"'s"; is_alike = $2 ~ /^[0-9]/ && $2 < 3 } END { exit !is_alike }' ||
    fail "the stretch is not like the CPU's"
echo "All is well on $device."
