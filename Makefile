PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint bench

demo: .venv/.product
	rm -rf build/demo
	$(BIN)/groundtone demo build/demo

test: .venv/.dev
	$(BIN)/pytest -ra --numprocesses 2 --dist loadgroup

# The tests that start no service, browser or campaign.
UNITS := tests/bus tests/controller tests/drivers tests/sim tests/survey tests/edge/science \
	tests/edge/store tests/groundtone/test_declarations.py tests/test_manual.py \
	--ignore tests/edge/store/test_history.py --ignore tests/edge/store/test_site_edits.py

quick: .venv/.dev
	$(BIN)/pytest -q --numprocesses 2 --dist loadgroup $(UNITS)

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(CASES)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.product
