#!/usr/bin/env bash
# Makes the archive that a musician downloads, for this system: the window, the command, both plug-ins and the licences.
set -euo pipefail

if [[ $# -gt 1 || ${1:-} == -* ]]; then
    echo "usage: $0 [DIR]   (dist unless given)" >&2
    exit 2
fi
mkdir -p "${1:-dist}"
out=$(cd "${1:-dist}" && pwd)
cd "$(dirname "$0")/.."

scripts/alsa.sh
built=${CARGO_TARGET_DIR:-target}/release
case $(uname -s) in
    Linux) system=linux program='' library=libdilato_plugin.so ;;
    Darwin) system=macos program='' library=libdilato_plugin.dylib ;;
    *) system=windows program=.exe library=dilato_plugin.dll ;;
esac
# Windows has no C runtime for MSVC's programs until something installs it, so ours is linked in.
[[ $system != windows ]] || export RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+crt-static"
cargo build --release --locked --package dilato --package dilato-plugin --features dilato/window
python=$(command -v python3 || command -v python)
name=$("$built/dilato$program" --version | tr ' ' -)-$system-$(uname -m)

# The archive gets its name only when it is whole.
work=$(mktemp -d "$out/.release-XXXXXX")
trap 'rm -rf "$work"' EXIT
folder=$work/$name
mkdir -p "$folder/models" "$folder/datasets"
cp "$built/dilato$program" "$built/dilato-window$program" README.md CHANGELOG.md CONTRIBUTING.md LICENSE-* "$folder"
cp -R docs training "$folder"
cp models/README.md models/credits.csv models/paper-small.safetensors "$folder/models"
cp datasets/README.md datasets/held-out.txt "$folder/datasets"
scripts/plugin.sh "$folder" "$built/$library" > /dev/null
"$python" scripts/notices.py "$folder/NOTICES.txt"

if [[ $system == windows ]]; then
    archive=$name.zip
    (cd "$work" && "$python" -m zipfile --create "$archive" "$name")
else
    archive=$name.tar.gz
    tar -czf "$work/$archive" -C "$work" "$name"
fi
mv -f "$work/$archive" "$out"
echo "Made $out/$archive"
