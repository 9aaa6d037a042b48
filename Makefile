PYTHON ?= python3
VENV ?= .venv
DATA ?= $(or $(MUDRIVE_TEST_DATA),../shared/data)
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-install test-arm test-systemd bench lint

demo: $(VENV)/.host
	$(BIN)/mudrive demo $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-install:
	PYTHON=$(PYTHON) tests/check_installs.sh

test-arm: $(VENV)/.dev
	PYTHON=$(abspath $(BIN))/python tests/arm/run.sh $(ARGS)

test-systemd: $(VENV)/.dev
	PYTHON=$(abspath $(BIN))/python tests/systemd/live/run.sh

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks --data $(DATA) $(if $(JSON),--json) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mudrive needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.host: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[host]'
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[host,dev]'
	@touch $@ $(VENV)/.host
