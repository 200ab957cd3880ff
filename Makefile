PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
	--no-loadscope-reorder
BIOME := npx biome

.PHONY: run test test-long test-faults lint pins

## Start the server with the synthetic demo. Options go in ARGS, as in: make run ARGS="--port 9000"
run: $(VENV)/product-installed
	$(BIN)/ptt-review serve --demo $(ARGS)

## The scripts' unit tests, then every Python test except those of test-long and test-faults.
test: $(VENV)/tools-installed node_modules/installed
	npm test --silent
	$(PYTEST) -m "not long and not slow_fault" $(ARGS)

## Every page in a browser, the services and the API again on PostgreSQL, and the other long tests.
test-long: $(VENV)/tools-installed node_modules/installed
	$(PYTEST) -m "long and not slow_fault" $(ARGS)

## The slow tests that kill, freeze or stop real processes, take their disk away, or fuzz the API.
test-faults: $(VENV)/tools-installed
	$(PYTEST) -m slow_fault $(ARGS)

## Biome and the TypeScript compiler check the pages' scripts. They need Node.js 26.
lint: $(VENV)/tools-installed node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings
	npx tsc

## Pin anew, for every system. ARGS=--upgrade moves to the latest releases.
pins: $(VENV)/tools-installed
	$(BIN)/uv pip compile pyproject.toml --extra cluster --extra dev --universal --quiet \
		--no-header --no-annotate --output-file constraints.txt $(ARGS)

node_modules/installed: package.json package-lock.json
	npm ci --silent
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 15) and \
		"Python 3.15 or later is needed. Name one, as in: make run PYTHON=python3.15")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV). The first time, this takes a minute or two."
	$(PIP) --editable .
	@touch $@

$(VENV)/tools-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the tools for testing."
	$(PIP) --editable '.[cluster,dev]'
	@touch $@ $(VENV)/product-installed
