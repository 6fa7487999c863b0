#!/usr/bin/env bash
# Line coverage of the C and the Python over the whole test suite. Run by `make coverage`.
set -euo pipefail
cd "$(dirname "$0")/.."
work=build/coverage
rm -rf "$work"
mkdir -p "$work"
rebuild() { ICTUS_CFLAGS="" python -m pip install --quiet --no-deps --editable .; }
trap rebuild EXIT

export ICTUS_CFLAGS="-O1 -fno-inline --coverage"
LDFLAGS=--coverage python setup.py --quiet build_ext --inplace --force --build-temp "$work/objects"
pytest -n auto --cov --cov-report=term:skip-covered --cov-fail-under=95 --basetemp "$work/tests"
gcovr "$work" --root . --filter core_c/src --merge-mode-functions merge-use-line-min \
    --gcov-ignore-parse-errors all --gcov-ignore-errors all --fail-under-line 98
