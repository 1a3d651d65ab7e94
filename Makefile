PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo serve test lint install

demo: .venv/installed
	$(BIN)/permbo demo

serve: .venv/installed
	$(BIN)/permbo serve

# One thread for each test process: the matrices are small, and competing thread pools slow them down.
test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing permbo into .venv. The first time takes a few minutes."
	$(INSTALL) .
	@$(BIN)/python -m compileall -q permbo
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing permbo and its test tools into .venv. The first time takes a few minutes."
	$(INSTALL) ".[dev]"
	@$(BIN)/python -m compileall -q permbo
	@touch $@ .venv/installed
