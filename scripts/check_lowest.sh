#!/bin/bash
# Runs the tests on the lowest version of every dependency that pyproject.toml allows.
#     [LOWEST_ENV=FOLDER] [PYTHON=python3.11] scripts/check_lowest.sh [arguments of pytest]
# An environment in LOWEST_ENV is kept and used again, with its compiled kernels. Old releases have wheels only for
# the Pythons of their day, so use the lowest Python too.
set -euo pipefail
cd "$(dirname "$0")/.."
env=${LOWEST_ENV:-}
if [ -z "$env" ]; then
    env=$(mktemp -d)
    trap 'rm -rf "$env"' EXIT
fi
[ -x "$env/bin/pip" ] || "${PYTHON:-python3}" -m venv "$env"
"$env/bin/python" - >"$env/lowest.txt" <<'END'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["test"]:
    if not requirement.startswith(project["name"]):
        print(requirement.replace(">=", "=="))
END
install() { "$env/bin/pip" install --quiet --disable-pip-version-check "$@"; }
install --only-binary :all: --requirement "$env/lowest.txt"
install --no-deps --editable .
grep == "$env/lowest.txt" | xargs echo "testing with"
NUMBA_CACHE_DIR="$env/kernels" "$env/bin/python" -m pytest "$@"
