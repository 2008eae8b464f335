#!/usr/bin/env bash
# A quick part of the tests on the newest Python to be had, for which pip resolves the newest JAX.
set -euo pipefail
cd "$(dirname "$0")/.."
home=.venv-newest

if [ ! -x $home/bin/python ]; then
    if command -v micromamba >/dev/null && micromamba create --quiet --yes --prefix "$PWD/$home" -c conda-forge python pip; then
        :
    elif newer=$(compgen -c python3. | grep -E '^python3\.(1[2-9]|[2-9][0-9])$' | sort -V | tail -n 1) && "$newer" -m venv $home; then
        :
    else
        rm -rf $home
        echo "Skipped: this machine has no Python after 3.11, and no micromamba to fetch one."
        exit 0
    fi
fi

$home/bin/python -m pip install --quiet --upgrade jax pytest pytest-xdist --editable '.[ase]'
$home/bin/python -c 'import sys, jax; print("Python", sys.version.split()[0], "with JAX", jax.__version__)'
$home/bin/python -m pytest -q -n 2 -m "not heavy" tests/test_{compiling,fresh_answers,saving,resuming,structures}.py
