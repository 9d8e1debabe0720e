#!/usr/bin/env bash
# Runs a Python tool, such as pytest, from an environment that this makes the first time.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
environment=${CARGO_TARGET_DIR:-$project/target}/python
requirements=$project/python/requirements-dev.txt

if ! cmp -s "$requirements" "$environment/installed.txt"; then
    "$project/scripts/need.sh" python3
    python3 -c 'import ensurepip' 2> /dev/null || "$project/scripts/need.sh" python3-venv
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet --requirement "$requirements"
    cp "$requirements" "$environment/installed.txt"
fi
exec "$environment/bin/python" -m "$@"
