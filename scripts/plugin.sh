#!/usr/bin/env bash
# Builds DIR/dilato.clap and DIR/dilato.vst3 for this system. With LIBRARY, bundles that and builds nothing.
set -euo pipefail

if [[ $# -lt 1 || $# -gt 2 || $1 == -* ]]; then
    echo "usage: $0 DIR [LIBRARY]" >&2
    exit 2
fi
out=$1
library=${2:-}
if [[ -z $library ]]; then
    manifest=$(dirname "$0")/../plugin/Cargo.toml
    built=$(cargo build --release --locked --manifest-path "$manifest" --message-format json-render-diagnostics)
    library=$(grep -Eo '"[^"]*dilato_plugin\.(so|dylib|dll)"' <<< "$built" | tail -n 1 | tr -d '"')
fi

# A host that has the old file open keeps it, where writing over it would crash the host.
place() {
    mkdir -p -- "$(dirname -- "$1")"
    cp -- "$library" "$1.new"
    mv -f -- "$1.new" "$1"
}

case $(uname -s) in
    Darwin)
        for bundle in "$out/dilato.clap" "$out/dilato.vst3"; do
            place "$bundle/Contents/MacOS/dilato"
            cat > "$bundle/Contents/Info.plist" << PLIST
<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
<key>CFBundleExecutable</key><string>dilato</string>
<key>CFBundleIdentifier</key><string>dilato.slow-motion.${bundle##*.}</string>
<key>CFBundleName</key><string>dilato</string>
<key>CFBundlePackageType</key><string>BNDL</string>
</dict></plist>
PLIST
            codesign --force --sign - "$bundle"
        done
        ;;
    Linux)
        place "$out/dilato.clap"
        place "$out/dilato.vst3/Contents/$(uname -m)-linux/dilato.so"
        ;;
    *)
        place "$out/dilato.clap"
        place "$out/dilato.vst3/Contents/$(uname -m)-win/dilato.vst3"
        ;;
esac
# Ardour distrusts a scan that is made in the same second as the plug-in, and then does not list it.
sleep 1
echo "Built $out/dilato.clap and $out/dilato.vst3"
