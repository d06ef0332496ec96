# Every target makes its own virtual environment on first use.
PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt
SOURCES := pyproject.toml constraints.txt setup.py $(wildcard nbtorch/engine/kernel/*.[ch])

.PHONY: run test test-lowest lint bench mutants train

run: .venv/run.stamp
	$(BIN)/nbtorch sweep --out map.nc --plot map.png

test: .venv/dev.stamp
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n 's/^ *"\([^"]*\)>=\([^"]*\)",$$/\1==\2/p' pyproject.toml > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --constraint $(LOWEST)/bounds.txt --editable ".[dev]"
	OMP_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/run.stamp
	$(BIN)/python -m benchmarks $(ARGS)

mutants: .venv/dev.stamp
	$(INSTALL) --editable ".[dev,mutants]"
	$(BIN)/python tests/mutation $(ARGS)

train: .venv/dev.stamp
	$(BIN)/python -m training --out checkpoints/surrogate.safetensors
	$(BIN)/python -m training --any-material --work runs/any-material --out checkpoints/any_material.safetensors

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: $(SOURCES) | $(BIN)/python
	@echo "Installing nbtorch and torch into .venv. This takes a few minutes, once."
	$(INSTALL) --editable .
	touch $@

.venv/dev.stamp: $(SOURCES) | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/run.stamp
