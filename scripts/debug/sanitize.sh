#!/usr/bin/env bash
# Runs Python on a debug build of the committed HEAD: assertions and AddressSanitizer.
#   scripts/debug/sanitize.sh -m pytest tests/constraints
#   scripts/debug/sanitize.sh -m scripts.debug.fuzz 0 5000
# The build is kept in build/debug. It needs gcc, and Cython and setuptools in this environment.
# It fails if Cython warns about a module that it translates.
set -euo pipefail
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
debug="$root/build/debug"
[ -d "$debug" ] || git clone -q "$root" "$debug"
cd "$debug"
git fetch -q "$root" HEAD && git checkout -q FETCH_HEAD
XSOLVE_BUILD=debug python setup.py -q build_ext --inplace >build.log 2>&1 || { cat build.log; exit 1; }
if grep -E "^(warning|performance hint):" build.log; then
    rm -r build/c  # so that the next call warns again
    exit 1
fi
LD_PRELOAD=$(gcc -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 exec python "$@"
