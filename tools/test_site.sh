#!/usr/bin/env bash
# Run the reference's examples. Then build the site with each builder that is installed, and read its pages in a browser.
set -euo pipefail
cd "$(dirname "$0")/.."

nbdev_test --path nbs/12_guides/18_reference.ipynb --flags slow

for builder in smalldocs $(command -v quarto >/dev/null && echo quarto); do
    python tools/build_docs.py --builder "$builder"
    python -m pytest -q -rs tests/browser_checks.py
done
