# Needs only Python 3.11 or later: each target makes the virtual environment that it uses.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# pip leaves this out of an editable install. It saves a quarter of each start.
BYTECODE = $(BIN)/python -m compileall -q vleflow cases isat postprocess solver thermo

.PHONY: run docs test test-versions lint bench soak

run: $(VENV)/.has-base
	$(BIN)/python examples/zhang_yang.py runs

test: $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

# The wheel, on the oldest Python with the lowest versions, and on the newest with the newest.
test-versions:
	$(PYTHON) scripts/test_versions.py

# The manual as a site. Its search needs a server: python -m http.server -d build/site
# The variable turns off the theme's notice that its support ends in May 2027.
docs: $(VENV)/.has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every speed in the manual. It wants an idle machine for two hours, and goes on past a missed limit.
SPEEDS = solver hard_flows waiting refinement energy_schemes table ducts long_steps bodies tension \
	boiling solids turbulence averages scaling_model flash_peers flash_species flash_derivatives \
	multifluid cpa growth state_table
bench: $(VENV)/.has-peers $(VENV)/.has-test
	status=0; for name in $(SPEEDS); do $(BIN)/python benchmarks speed.$$name || status=1; done; \
		exit $$status

# No failure and no wrong answer, in bulk. About half an hour.
soak: $(VENV)/.has-peers
	$(BIN)/python benchmarks soak.flash --part grids
	$(BIN)/python benchmarks soak.flash --part droplet
	$(BIN)/python benchmarks soak.flash --part all
	$(BIN)/python benchmarks soak.mixtures
	$(BIN)/python benchmarks soak.envelopes
	$(BIN)/python benchmarks soak.multifluid
	$(BIN)/python benchmarks soak.table_misses
	$(BIN)/python benchmarks soak.tubes
	$(BIN)/python benchmarks soak.plain_flows
	for eos in reference gerg-2008 eos-cg cpa corrected-cpa; do \
		$(BIN)/python benchmarks soak.mixtures 500 --eos $$eos; done
	$(BIN)/python benchmarks soak.air
	$(BIN)/python benchmarks soak.solids
	$(BIN)/python benchmarks soak.blasts

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BYTECODE)
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BYTECODE)
	touch $@
