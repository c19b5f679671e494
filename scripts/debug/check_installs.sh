#!/usr/bin/env bash
# Proves that a wheel, an sdist and a git URL of the committed HEAD each install outside the
# checkout, solve, run the example heuristics and build the compiled one, that the tutorials work
# with the wheel, and that a machine without a compiler is told what to install.
# PYTHON picks the interpreter. Each of the three compiles the engine, which takes minutes.
set -euo pipefail
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
git clone -q "$root" checkout

"${PYTHON:-python3}" -m venv tools
tools/bin/pip install -q build
tools/bin/python -m build --sdist --outdir dist checkout >build.log 2>&1
if CC=no-such-compiler tools/bin/pip wheel -q --no-deps ./checkout >refusal.log 2>&1; then
    echo "the build passed without a compiler" && exit 1
fi
grep -q "apt install build-essential" refusal.log
echo "no compiler: ok"
tools/bin/python -m build --wheel --outdir dist checkout >>build.log 2>&1
if grep -q -e -march= build.log; then
    echo "the wheel is tied to a processor" && exit 1
fi

# The same nodes and failures, and the same costs in the same order.
search_of() {
    "$1/bin/xsolve" checkout/instances/jobshop.xml --heur "$2" | grep -E '^(o|s|d NODES|d FAILURES) '
}

prove_heuristics() {
    for pair in dom/wdeg:dom_wdeg chs:chs frba:frba; do
        search_of "$1" "${pair%:*}" >twin.out
        search_of "$1" "checkout/docs/examples/${pair#*:}.py" | cmp - twin.out
    done
    "$1/bin/pip" install -q "Cython>=3.3,<4" setuptools
    cp -r checkout/docs/examples/compiled "$1-compiled"
    (cd "$1-compiled" && "../$1/bin/python" setup.py build_ext --inplace >build.log)
    search_of "$1" "$1-compiled"/refuted.*.so >compiled.out
    grep -qx "s OPTIMUM FOUND" compiled.out
}

# Without the project's settings, pytest imports the installed xsolve and not the checkout.
prove_tutorials() {
    "$1/bin/pip" install -q pytest pycsp3 matplotlib networkx scipy
    "$1/bin/pytest" -q -o pythonpath= --noconftest checkout/tests/test_manual.py
}

prove() {
    local start=$SECONDS
    "${PYTHON:-python3}" -m venv "$1"
    "$1/bin/pip" install -q --no-cache-dir "$2"
    "$1/bin/xsolve" checkout/instances/jobshop.xml --heur pick3 --abd exp >"$1.out"
    grep -qx "s OPTIMUM FOUND" "$1.out"
    "$1/bin/xsolve" check checkout/instances/jobshop.xml "$1.out" >/dev/null
    prove_heuristics "$1"
    echo "$1: ok, $((SECONDS - start)) s"
}
prove wheel dist/*.whl
prove_tutorials wheel
prove sdist dist/*.tar.gz
prove git "git+file://$work/checkout"
