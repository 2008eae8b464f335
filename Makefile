PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
NOTEBOOKS ?= $(shell find nbs -name '*.ipynb' -not -path '*/.*' | sort)

.PHONY: setup demo test test-newest test-site lint numbers lab export outputs docs bench accuracy studies

setup: .venv/installed

.venv/installed: settings.ini setup.py pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[ase,dev]'
	touch $@

demo: setup
	$(BIN)/gosde demo

test: lint
	$(BIN)/python tools/run_checks.py

test-newest:
	bash tools/test_newest.sh

test-site: setup
	bash tools/test_site.sh

lint: setup numbers
	$(BIN)/python tools/check_export.py
	$(BIN)/python tools/check_layers.py
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/mypy

numbers: setup
	$(BIN)/python tools/check_numbers.py

lab: setup
	$(BIN)/jupyter lab nbs

export: setup
	$(BIN)/ruff format --quiet .
	$(BIN)/nbdev_export
	$(BIN)/python tools/readme.py

outputs: export
	$(BIN)/python tools/run_notebooks.py $(NOTEBOOKS)
	$(BIN)/python tools/readme.py

docs: setup
	$(BIN)/python tools/build_docs.py $(if $(BUILDER),--builder $(BUILDER))

bench: setup
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/rates.py
	$(BIN)/python benchmarks/series.py
	$(BIN)/python benchmarks/verbs.py
	$(BIN)/python benchmarks/landscapes.py three_holes

accuracy: setup
	$(BIN)/pytest -q -m heavy
	for name in accuracy fixed_data rare landscapes exits; do $(BIN)/python benchmarks/$$name.py || exit; done

studies: setup
	for name in double-well gaussian-mixture muller-brown; do \
		$(BIN)/gosde study $$name --output nbs/results/$$name.npz || exit; \
	done
