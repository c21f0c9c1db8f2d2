#!/bin/sh
# Installs Gridfare outside the checkout, from a wheel and from a git URL, and prices the example.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
uv="$root/.venv/bin/uv"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$root/.venv/bin/python" -m build --wheel --no-isolation --outdir dist "$root" >/dev/null
for source in dist/gridfare-*.whl "gridfare @ git+file://$root"; do
    rm -rf env out
    "$uv" venv -q --python "$root/.venv/bin/python" env
    "$uv" pip install -q --python env/bin/python -c "$root/requirements.lock" "$source"
    env/bin/gridfare prices example:turkey --out out >/dev/null
    # The cost that PyPSA gives for this grid is 18094755.95.
    grep -q '"total_cost": 18094755.9' out/summary.json
    echo "Installed and ran: $source"
done
