#!/usr/bin/env bash
# Installs ALSA's headers, which the features `play` and `window` need on Linux, if they are missing.
set -euo pipefail

[[ $(uname -s) == Linux ]] || exit 0
"$(dirname "$0")/need.sh" pkg-config
pkg-config --exists alsa || "$(dirname "$0")/need.sh" libasound2-dev
