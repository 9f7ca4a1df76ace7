# Needs only Python 3.11 or later: each target makes the virtual environment that it uses.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test lint bench soak

run: $(VENV)/.has-base
	$(BIN)/python examples/zhang_yang.py runs

test: $(VENV)/.has-test
	$(BIN)/python -m pytest

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every figure of docs/performance.md but the soaks. It wants an idle machine for half an hour.
bench: $(VENV)/.has-peers $(VENV)/.has-test
	$(BIN)/python benchmarks/solver_speed.py
	$(BIN)/python benchmarks/energy_schemes.py
	$(BIN)/python benchmarks/scaling_model.py
	$(BIN)/python benchmarks/flash_peers.py
	$(BIN)/python benchmarks/flash_species.py
	$(BIN)/python benchmarks/flash_derivatives.py
	$(BIN)/python benchmarks/multifluid_speed.py
	$(BIN)/python benchmarks/growth.py

# No failure and no wrong answer, in bulk. About half an hour.
soak: $(VENV)/.has-peers
	$(BIN)/python benchmarks/flash_soak.py --part grids
	$(BIN)/python benchmarks/flash_soak.py --part droplet
	$(BIN)/python benchmarks/flash_soak.py --part all
	$(BIN)/python benchmarks/multifluid_grids.py
	$(BIN)/python benchmarks/miss_checks.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
