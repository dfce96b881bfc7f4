PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
HAS_SERVERS := command -v redis-server && { command -v postgres || ls /usr/lib/postgresql/*/bin/postgres; }

.PHONY: run test drill lint reference benchmark figures

run: $(VENV)/installed
	$(BIN)/xvadesk serve --port $(PORT) --demo

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

drill: $(VENV)/installed-dev
	$(BIN)/pytest -m drill -n 2 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Sends outside reference values to a throwaway service. They are not part of this repository.
reference: $(VENV)/installed-dev
	$(BIN)/python -m tests.support.reference ../shared

benchmark: $(VENV)/installed-dev
	$(INSTALL) --editable '.[benchmark]'
	$(BIN)/python -m benchmarks $(ONLY)

figures: $(VENV)/installed-dev
	$(BIN)/python -m docs.figures

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "xvadesk needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@echo "compiling the kernels, once"
	$(BIN)/python -c 'from app.jobs.warm import warm_up; warm_up()'
	@touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --editable '.[dev]'
	@{ $(HAS_SERVERS); } >/dev/null 2>&1 || $(INSTALL) --editable '.[servers]'
	@touch $@
