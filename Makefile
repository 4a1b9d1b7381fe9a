PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest

.PHONY: demo test test-lowest lint benchmark

demo: $(VENV)/.core
	$(BIN)/masoc compile models/clinics/clinics.maso
	@mkdir -p build
	$(BIN)/masoc solve models/clinics/clinics.maso -o build/clinics.html

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

# The tests again, with each dependency at the lowest version that pyproject.toml allows. It needs Python 3.11.
test-lowest: $(LOWEST)/.lowest
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest -q $(or $(ARGS),-n auto --maxprocesses 4 --dist loadfile)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# For example: make benchmark ARGS="selection scale"
benchmark: $(VENV)/.benchmarks
	$(BIN)/python -m tests.benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.lowest: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -oE '"[a-z][^" ]*>=[0-9.]+"' pyproject.toml | tr -d '"' | sed -E 's/\[.*\]//; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/pins.txt --editable ".[dev]"
	@touch $@

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@$(BIN)/python -m compileall -q masolang
	@touch $@

$(VENV)/.dev $(VENV)/.benchmarks: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	@$(BIN)/python -m compileall -q masolang
	@touch $@
