#!/usr/bin/env bash
# Builds the wheel, installs it in a clean environment outside the checkout, and runs the product from there.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$root/.venv/bin/python" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$scratch" "$root"
cd "$scratch"
"$root/.venv/bin/python" -m venv env
env/bin/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint "$root/constraints.txt" mals-*.whl
env/bin/mals demo
test -s mals-report.html
env/bin/python "$root/tools/check_live.py" env/bin/mals
