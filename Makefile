PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-oldest benchmark examples

demo: $(VENV)/.installed
	$(BIN)/quasihole density moore-read --plane --plot quasihole.png
	@echo "Drew quasihole.png"

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

# The tests with the oldest release of each dependency that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv --clear $(VENV)-oldest
	$(VENV)-oldest/bin/python -m pip install --quiet uv pytest pytest-xdist
	$(VENV)-oldest/bin/uv pip install --quiet --python $(VENV)-oldest \
		--resolution lowest-direct --editable '.[all]'
	$(VENV)-oldest/bin/pytest -q -n 2

benchmark: $(VENV)/.installed
	$(BIN)/python benchmarks/run.py

examples: $(VENV)/.installed
	$(BIN)/python examples/plane.py
	$(BIN)/python examples/cylinders.py
	$(BIN)/python examples/energies.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "quasihole needs Python 3.11 or later. Run: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
