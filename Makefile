PYTHON ?= python3
BIN := .venv/bin

.PHONY: run quick test lint windows-types

run: .venv/installed
	$(BIN)/tt3d setup
	$(BIN)/tt3d serve $(ARGS)

quick: lint
	$(BIN)/pytest -n auto --dist loadfile -m "not slow" $(ARGS)

test: lint windows-types
	$(BIN)/pytest -n auto --dist loadfile $(ARGS)

windows-types: .venv/installed-dev
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 tt3d app.py pages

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
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed
