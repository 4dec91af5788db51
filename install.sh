#!/bin/sh
# Installs accpm-sparse from this checkout into .venv. `./install.sh test` adds what the tests need.
set -eu
cd "$(dirname "$0")"
python=${PYTHON:-python3}
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { echo "Python 3.11 or later is needed; set PYTHON." >&2; exit 1; }

# System packages are added only where that needs no password.
system_install() {
    if command -v apt-get >/dev/null; then
        if [ "$(id -u)" = 0 ]; then as_root=; else as_root="sudo -n"; fi
        $as_root apt-get update -qq && $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"
    else
        return 1
    fi >/dev/null 2>&1
}

if [ ! -x .venv/bin/pip ]; then
    "$python" -m venv .venv || { system_install python3-venv && "$python" -m venv --clear .venv; }
fi
.venv/bin/pip install --quiet --disable-pip-version-check --editable ".${1:+[$1]}"

if ! .venv/bin/python -c 'import sksparse.cholmod' 2>/dev/null; then
    [ -e /usr/include/suitesparse/cholmod.h ] || system_install libsuitesparse-dev libopenblas-dev g++ python3-dev || true
    if .venv/bin/pip install --quiet --disable-pip-version-check --editable '.[cholmod]' >/dev/null 2>&1; then
        echo "CHOLMOD comes from scikit-sparse."
    else
        echo "scikit-sparse could not be built (it needs SuiteSparse's headers and a compiler); using the CHOLMOD in cvxopt's wheel."
    fi
fi

.venv/bin/python -m compileall -q accpm_sparse generators  # an editable install comes without bytecode
.venv/bin/accpm warm || echo "The kernels that are missing will be compiled when they are first used." >&2
