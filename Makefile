# Each target sets up what it needs in $(VENV). Only Python 3.11+, a C++ compiler and make are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
FOLDERS = core analysis mechanisms cells networks protocols theory cli

# A strict editable install links each file, so it is refreshed whenever the list of files changes.
FILES := $(shell find $(FOLDERS) -name '*.py' -o -name '*.mod' -o -name '*.inc' -o -name '*.hpp' -o -name '*.html' -o -name '*.js' | sort | cksum | cut -d' ' -f1)
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check
EDITABLE = --config-settings editable_mode=strict --editable
# The tests start hundreds of processes. Each should find the bytecode cached, and keep to one core.
unexport PYTHONDONTWRITEBYTECODE
PYTEST = OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadgroup --durations 10

.PHONY: demo install developing test test-all test-oldest lint docs benchmark

demo: install
	$(BIN)/dendmem run autapse

install: $(VENV)/installed-$(FILES)

developing: $(VENV)/developing-$(FILES)

test: $(VENV)/developing-$(FILES)
	$(PYTEST) -m "not slow"

# The tests that `make test` leaves out.
test-all: $(VENV)/developing-$(FILES)
	$(PYTEST) -m slow

# The quick tests on the lowest versions that pyproject.toml allows.
test-oldest: $(VENV)/developing-$(FILES)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install --quiet --python .venv-oldest --resolution lowest-direct '.[mpi,test]'
	.venv-oldest/bin/python -m dendmem.mechanisms.repair_paths
	.venv-oldest/bin/python -m pytest -q -n 2 --dist loadgroup --disable-warnings -m "not slow"

lint: $(VENV)/developing-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p dendmem
	$(BIN)/lint-imports

# The manual, as a site in site/.
docs: $(VENV)/developing-$(FILES)
	$(BIN)/mkdocs build --strict

# CELLS names morphologies or model files for the last part; by default the synthetic tree.
benchmark: install .venv-brian2/installed
	$(BIN)/python benchmarks/speed.py --brian2-python .venv-brian2/bin/python
	$(BIN)/python benchmarks/cortical.py --brian2-python .venv-brian2/bin/python
	$(BIN)/python benchmarks/compte.py --brian2-python .venv-brian2/bin/python
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/synapses.py
	$(BIN)/python benchmarks/trials.py
	$(BIN)/python benchmarks/doses.py
	$(BIN)/python benchmarks/learning.py
	$(BIN)/python benchmarks/rivals.py
	$(PIP) $(EDITABLE) '.[arbor]'
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python benchmarks/reduced.py $(CELLS)

# Brian2 needs an older NumPy than dendmem may have, so it gets an environment of its own.
.venv-brian2/installed: benchmarks/brian2-requirements.txt
	$(PYTHON) -m venv .venv-brian2
	.venv-brian2/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-$(FILES): pyproject.toml | $(BIN)/python
	$(PIP) $(EDITABLE) '.[mpi]'
	$(BIN)/python -m dendmem.mechanisms.repair_paths
	@rm -f $(VENV)/installed-* $(VENV)/developing-*; touch $@

$(BIN)/uv: | $(BIN)/python
	$(PIP) uv

# These are some 150 packages, which uv installs in a quarter of pip's time.
$(VENV)/developing-$(FILES): pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --reinstall-package dendmem $(EDITABLE) '.[mpi,test,lint,docs]'
	$(BIN)/python -m dendmem.mechanisms.repair_paths
	@rm -f $(VENV)/installed-* $(VENV)/developing-*; touch $@ $(VENV)/installed-$(FILES)
