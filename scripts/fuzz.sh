#!/usr/bin/env bash
# Fuzzes each of our own parsers for SECONDS (600 unless given), side by side. Needs nightly Rust and cargo-fuzz.
set -euo pipefail
cd "$(dirname "$0")/.."

# The parsers have no unsafe code, so a sanitiser would only slow them.
fuzz() { cargo +nightly fuzz "$1" --fuzz-dir .fuzz --sanitizer none "${@:2}"; }
fuzz build
jobs=()
for target in $(cargo +nightly fuzz list --fuzz-dir .fuzz); do
    mkdir -p ".fuzz/corpus/$target"
    fuzz run "$target" ".fuzz/corpus/$target" ".fuzz/seeds/$target" -- \
        -max_total_time="${1:-600}" -malloc_limit_mb=64 -timeout=20 -verbosity=0 -print_final_stats=1 2>&1 |
        sed "s/^/$target: /" &
    jobs+=($!)
done
for job in "${jobs[@]}"; do wait "$job"; done
