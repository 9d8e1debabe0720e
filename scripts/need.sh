#!/usr/bin/env bash
# Installs those of the named programs that are missing, with apt or Homebrew. Each has a package of its own name.
set -euo pipefail

missing=()
for program in "$@"; do command -v "$program" > /dev/null || missing+=("$program"); done
[[ ${#missing[@]} -gt 0 ]] || exit 0

echo "Installing ${missing[*]}" >&2
if command -v apt-get > /dev/null; then
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [[ $EUID -eq 0 ]] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
elif command -v brew > /dev/null; then
    brew install "${missing[@]}"
else
    echo "error: there is no apt-get or brew here; install ${missing[*]} and run this again" >&2
    exit 1
fi
