#!/usr/bin/env bash
# Runs all tests, Rust and Python. It needs cargo, a C compiler, and Python 3.11 or later with its
# venv module. What it installs from PyPI stays under target/.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo test --workspace
# These need Python, for their stand-in of S3.
cargo test --test s3

# The package is tested as a user gets it: built into a wheel, and installed.
venv=target/test-venv
[ -x $venv/bin/pip ] || python3 -m venv $venv
pip="$venv/bin/python -m pip --disable-pip-version-check --quiet"
$pip install -r python/tests/requirements.txt
$pip uninstall --yes overspill 2>/dev/null
$pip install .
$venv/bin/python -m pytest --quiet --numprocesses auto
$venv/bin/python python/tests/conformance/run.py
$venv/bin/python python/tests/conformance/run.py --dask
