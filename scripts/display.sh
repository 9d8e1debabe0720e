#!/usr/bin/env bash
# Installs what the tests of the window need on Linux: an X server with no screen, OpenGL for it, and tools to work it.
set -euo pipefail

[[ $(uname -s) == Linux ]] || exit 0
need=$(dirname "$0")/need.sh
"$need" xclip xdotool
command -v Xvfb > /dev/null || "$need" xvfb
if command -v dpkg > /dev/null; then
    for package in libegl1 libgl1 libgl1-mesa-dri libglx-mesa0 libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0; do
        dpkg -s "$package" &> /dev/null || missing+=("$package")
    done
    [[ -z ${missing:-} ]] || "$need" "${missing[@]}"
fi
