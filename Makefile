PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
STAGE := build/lint

.PHONY: demo bytecode test test-slow lint benchmark

demo: $(VENV)/installed
	$(BIN)/steadycert prove examples/ks-100.toml -o ks-100.cert --no-verify > /dev/null
	$(BIN)/steadycert verify ks-100.cert

# The tests start hundreds of interpreters. With PYTHONDONTWRITEBYTECODE set, each would compile the project again.
bytecode: $(VENV)/installed
	$(BIN)/python -m compileall -q steadycert prover verifier certs cluster

test: bytecode
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

test-slow: bytecode
	$(BIN)/pytest -q -m slow

# mypy and import-linter name a module by its path, so they get a copy that is laid out as a wheel is.
lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(STAGE)/steadycert && mkdir -p $(STAGE)
	cp -Rp steadycert pyproject.toml $(STAGE)
	cp -Rp prover verifier certs cluster $(STAGE)/steadycert
	cd $(STAGE) && PYTHONPATH= $(BIN)/mypy
	cd $(STAGE) && PYTHONPATH= $(BIN)/lint-imports --no-cache

benchmark: $(VENV)/installed
	$(BIN)/python -m benchmarks

# An environment that you name may serve another checkout too, so it is made if missing and never reinstalled.
$(VENV)/installed: $(if $(filter .venv,$(VENV)),pyproject.toml setup.py)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
