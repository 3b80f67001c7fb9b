# Shortcuts. Each one first creates .venv and installs the pinned versions, if that is needed.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(PYTHON) tools/install.py --venv $(VENV)
# An environment whose Python is gone is never up to date.
PINS := pyproject.toml constraints.txt $(if $(realpath $(BIN)/python),,no-python)

.PHONY: book test bench check-site check-pins lab sync no-python
.NOTPARALLEL:

book: $(VENV)/.book
	$(BIN)/tailbook build $(ARGS)

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

bench: $(VENV)/.dev
	$(BIN)/pytest -m benchmark tests/benchmarks $(ARGS)

check-site: $(VENV)/.dev $(VENV)/.lab
	$(BIN)/pytest -m site tests/site tests/released $(ARGS)

check-pins: $(VENV)/.pins
	$(BIN)/python tools/check_pins.py

lab: $(VENV)/.lab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/lessons $(ARGS)

sync: $(VENV)/.book
	$(BIN)/jupytext --sync --quiet notebooks/*.py notebooks/*/*.py

$(VENV)/.book: $(PINS)
	$(INSTALL)
	touch $@

$(VENV)/.dev $(VENV)/.lab $(VENV)/.pins: $(VENV)/.%: $(PINS)
	$(INSTALL) $*
	touch $@ $(VENV)/.book
