#!/usr/bin/env bash
# Checks the last commit as its users would get it: installed from git, installed from the packed crates, as a
# dependency, and in Python from a wheel, a source distribution and git.
set -euo pipefail

project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}
cd "$work"

git clone -q "$project" clone
cargo install --locked --root from-git --git "file://$project"

# The packed crates and their dependencies stand in for a registry, so nothing can be read from the clone.
cargo package --workspace --exclude dilato-plugin --exclude dilato-python --locked --no-verify --target-dir packed \
    --manifest-path clone/Cargo.toml
cargo vendor --quiet --locked --versioned-dirs --manifest-path clone/Cargo.toml registry > /dev/null
for crate in packed/package/*.crate; do
    [[ $(wc -c < "$crate") -lt 10000000 ]]
    tar -xzf "$crate" -C registry
    checksum=$(python3 -c 'import hashlib, sys; print(hashlib.sha256(sys.stdin.buffer.read()).hexdigest())' < "$crate")
    printf '{"files": {}, "package": "%s"}' "$checksum" > "registry/$(basename "$crate" .crate)/.cargo-checksum.json"
done
cargo install --locked --root from-package dilato \
    --config 'source.crates-io.replace-with="packed"' --config "source.packed.directory='$work/registry'"

if cargo tree --manifest-path clone/Cargo.toml --package dilato-plugin --edges normal | grep candle; then
    echo "the plug-in must not build candle" >&2
    exit 1
fi

mkdir sounds
for colour in pink white; do sox -n -r 44100 "sounds/$colour.wav" synth 1 "${colour}noise" vol 0.3; done
for root in from-git from-package; do
    "$root/bin/dilato" dataset "$root/data" --folder sounds
    "$root/bin/dilato" train finetune --data "$root/data" --out "$root/run" --steps 5
    "$root/bin/dilato" stretch sounds/pink.wav "$root/slow.wav" --factor 8 --model "$root/run/model.safetensors"
    "$root/bin/dilato" compare sounds/pink.wav "$root/page" --factor 4
done

cargo new --quiet user
echo 'dilato = { path = "../clone", default-features = false }' >> user/Cargo.toml
cp clone/Cargo.lock user/
awk '/^```/ { inside = /rust/; next } inside' clone/README.md > user/src/main.rs
cargo run --release --manifest-path user/Cargo.toml

python3 -m venv builder
builder/bin/pip install --quiet build
builder/bin/python -m build --outdir dist clone
for source in dist/*.whl dist/*.tar.gz "git+file://$project"; do
    python3 -m venv --clear python
    python/bin/pip install --quiet --no-cache-dir "$source" pytest soundfile
    DILATO_COMMAND=$work/from-git/bin/dilato python/bin/python -m pytest -q clone/python/tests
done
echo "The crates are $(cat packed/package/*.crate | wc -c) bytes, and every way works."
