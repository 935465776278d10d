# Each target sets up what it needs, in .venv and build/.
PYTHON ?= python3
# The public recordings, for `figures`, `model` and the tests that use them.
DATA ?= ../shared/data
BIN := .venv/bin
READY := .venv/.ready
export ONBODY_DATA := $(abspath $(DATA))

.PHONY: demo test lint test-install figures model clean

demo: $(READY)
	$(BIN)/onbody demo -o onbody-demo

test: $(READY)
	$(BIN)/pytest -q tests/core tests/firmware tests/host

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-install: $(READY)
	$(BIN)/pytest -q tests/install

figures: $(READY)
	$(BIN)/python tests/benchmarks/figures.py $(DATA) docs/accuracy.md

model: $(READY)
	$(BIN)/onbody train $(DATA)/hugadb $(DATA)/ncsu $(DATA)/stroke --site shin \
		--note "HuGaDB, NC State ECE 542 and Ensink et al. 2024" -o host/onbody/models/shin.obm

clean:
	rm -rf .venv build onbody-demo

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
