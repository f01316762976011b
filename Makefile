PYTHON ?= python3
BIN := .venv/bin

.PHONY: run quick test lint types-win32 types-darwin

run: .venv/installed
	$(BIN)/tt3d setup
	$(BIN)/tt3d serve $(ARGS)

quick: lint
	$(BIN)/pytest -n auto --dist loadfile -m "not slow" $(ARGS)

test: lint types-win32 types-darwin
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

types-win32 types-darwin: types-%: .venv/installed-dev
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$* tt3d app.py pages

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
