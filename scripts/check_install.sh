#!/bin/bash
# Installs the last commit into a clean environment outside the checkout, from binary wheels only, and uses it.
#     scripts/check_install.sh wheel|sdist|git [read-only]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
cd "$work"
python3 -m venv env
if [ "$1" = git ]; then
    source="git+file://$checkout"
else
    git clone --quiet "$checkout" source  # so that a build leaves nothing in the checkout
    python3 -m venv builder && builder/bin/pip install --quiet --disable-pip-version-check build
    builder/bin/python -m build "--$1" --outdir dist source >build.log 2>&1 || { cat build.log; exit 1; }
    source=$(echo dist/*)
fi
CC=false env/bin/pip install --quiet --disable-pip-version-check --no-compile --only-binary :all: --no-binary accpm-sparse "$source"
run=()
if [ "${2:-}" = read-only ]; then
    chmod -R a+rX,a-w env
    chmod a+rwx .
    [ "$(id -u)" != 0 ] || run=(setpriv --reuid 65534 --regid 65534 --clear-groups)  # root may write anywhere
    export HOME=/nonexistent MPLCONFIGDIR=$work/matplotlib
fi
accpm() { "${run[@]}" env/bin/accpm "$@"; }
accpm generate gap --agents 5 --tasks 40 --seed 1 -o gap.h5
accpm solve gap.h5 --bound-only --linear-solver cholmod --trace run.h5 --solution plan.json --json | tee result.json
grep -q '"converged".*cholmod (cvxopt)' result.json
accpm check gap.h5 plan.json
accpm trace plot run.h5 -o run.png
accpm inspect gap.h5 --time-limit 0 --plot blocks.png --json | grep '"solver": "knapsack"'
printf '[grid]\nfiles = "gap.h5"\nbound_only = true\nlinear_solver = "cholmod"\n' >grid.toml
accpm study grid.toml --rival highs -o study
[ "$(grep -c ,converged, study/results.csv)" = 2 ]
test -f env/lib/python*/site-packages/accpm_sparse/studies/presets/scaling.toml
test -f env/lib/python*/site-packages/accpm_sparse/py.typed
echo "$* install works"
