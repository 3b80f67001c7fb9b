# Shortcuts. Each one first creates .venv and installs the pinned versions, if that is needed.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: book test bench check-site lab sync

book: .venv/.book
	$(BIN)/tailbook build $(ARGS)

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

bench: .venv/.dev
	$(BIN)/pytest -m benchmark tests/benchmarks $(ARGS)

check-site: .venv/.dev
	$(BIN)/pytest -m site tests/site tests/released $(ARGS)

lab: .venv/.lab
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks $(ARGS)

sync: .venv/.book
	$(BIN)/jupytext --sync --quiet notebooks/*.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.book: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.dev .venv/.lab: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[$*]'
	touch $@ .venv/.book
