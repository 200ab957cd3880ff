PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
LOWEST := $(VENV)/lowest
LOWEST_TESTS := tests/releases tests/api/test_recordings.py tests/api/test_file_kinds.py \
	tests/deployment/test_compose.py tests/formats/scoring/test_read.py \
	tests/frontend/test_compare.py tests/model/test_morris.py tests/test_notebook.py
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
	--no-loadscope-reorder
BIOME := npx --yes @biomejs/biome@2.6.11

.PHONY: run test test-faults test-lowest lint pins

## Start the server with the synthetic demo. Options go in ARGS, as in: make run ARGS="--port 9000"
run: $(VENV)/product-installed
	$(BIN)/ptt-review serve --demo $(ARGS)

## Every test but those of test-faults.
test: $(VENV)/tools-installed
	$(PYTEST) -m "not slow_fault" $(ARGS)

## The slow tests that kill, freeze or stop real processes, take their disk away, or fuzz the API.
test-faults: $(VENV)/tools-installed
	$(PYTEST) -m slow_fault $(ARGS)

## The lowest versions that pyproject.toml allows, on tests that use each library for real.
test-lowest: $(VENV)/tools-installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --extra cluster --resolution lowest-direct --quiet \
		--python $(LOWEST) --output-file $(LOWEST)/lowest.txt >/dev/null
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/lowest.txt \
		--editable '.[cluster]' edfio hypothesis playwright pypdf pytest pytest-xdist pyyaml
	$(LOWEST)/bin/python -m pytest --numprocesses 2 --dist loadfile $(LOWEST_TESTS)

## The pages' scripts and styles are checked by Biome, which needs Node.js.
lint: $(VENV)/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings

## Pin anew, for every system and Python version. ARGS=--upgrade moves to the latest releases.
pins: $(VENV)/tools-installed
	$(BIN)/uv pip compile pyproject.toml --extra cluster --extra dev --universal --quiet \
		--no-header --no-annotate --output-file constraints.txt $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV). The first time, this takes a minute or two."
	$(PIP) --editable .
	@touch $@

$(VENV)/tools-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the tools for testing."
	$(PIP) --editable '.[cluster,dev]'
	@touch $@ $(VENV)/product-installed
