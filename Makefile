PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check failures bench

demo: .venv/installed
	$(BIN)/mals demo

# Tests against the clock run alone, after those in virtual time.
test: .venv/installed-dev
	$(BIN)/pytest -q -n auto -m "not realtime"
	$(BIN)/pytest -q -m realtime

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.traceability --check
	$(BIN)/python -m tools.diagrams --check

failures: .venv/installed-dev
	$(BIN)/python -m tools.known_failures

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev,cluster]"
	touch $@
