# Each target sets up what it needs, in .venv and build/.
PYTHON ?= python3
# The public recordings, for `figures`, `model` and the tests that use them.
DATA ?= ../shared/data
BIN := .venv/bin
READY := .venv/.ready
export ONBODY_DATA := $(abspath $(DATA))

# ActiMotus and mobgap, which the benchmarks compare with, have an environment of their own.
PEERS := build/peers/.ready

# An official MicroPython UF2 for the Pico, to emulate in place of the one built here.
UF2 ?=
export ONBODY_UF2 := $(abspath $(UF2))
PICO := $(READY) tests/pico/node_modules/.package-lock.json $(or $(UF2),build/pico/firmware.bin)

# Windows' own Python, which Wine runs, and what the wheel of this source is made of.
WINDOWS := build/windows
WINDOWS_PYTHON := 3.11
SOURCE = $(shell find host shared firmware boards -name __pycache__ -prune -o -print)
UV = $(WINDOWS)/tools/bin/uv --quiet

.PHONY: demo test lint figures model clean
.PHONY: test-accuracy test-install test-endurance test-browser test-windows test-pico
.PHONY: bench-pico bench-battery bench-fortnight bench-files bench-study

demo: $(READY)
	$(BIN)/onbody demo -o onbody-demo

test: $(READY)
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 tests/core tests/firmware tests/host

lint: $(READY) build/typings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini

test-accuracy: $(READY)
	$(BIN)/pytest -q tests/accuracy

test-install: $(READY)
	$(BIN)/pytest -q tests/install

test-endurance: $(READY)
	$(BIN)/pytest -q tests/endurance

test-browser: $(READY)
	$(BIN)/pytest -q tests/browser

test-windows: $(READY) $(WINDOWS)/.installed
	$(BIN)/pytest -q tests/windows

# OPTIONS=--brief leaves out the cases marked `thorough`.
test-pico: $(PICO)
	$(BIN)/pytest -q tests/pico $(if $(filter --brief,$(OPTIONS)),-m "not thorough")

# OPTIONS="--page docs/performance.md" rewrites that page's tables; --profile times each kernel.
bench-pico: $(PICO)
	@PYTHONPATH=tests $(BIN)/python benchmarks/processor.py $(DATA) $(OPTIONS)

# OPTIONS="--page docs/performance.md" rewrites that page's tables.
bench-battery: $(PICO)
	@PYTHONPATH=tests $(BIN)/python benchmarks/battery.py $(OPTIONS)

# OPTIONS="shin --days 2" is a shorter run.
bench-fortnight: $(READY)
	@PYTHONPATH=tests $(BIN)/python benchmarks/fortnight.py $(OPTIONS)

# OPTIONS="--days 2" is a shorter run.
bench-files: $(READY) $(PEERS)
	@PYTHONPATH=tests $(BIN)/python benchmarks/long_files.py $(OPTIONS)

# OPTIONS="--weeks 40" is a shorter run.
bench-study: $(READY)
	@PYTHONPATH=tests $(BIN)/python benchmarks/large_study.py $(OPTIONS)

# ONLY="thigh waist" measures just those tables. OPTIONS=--shipped trains no model of gait.
figures: $(READY) $(PEERS)
	PYTHONPATH=tests $(BIN)/python benchmarks/figures.py $(DATA) docs $(ONLY) $(OPTIONS)

model: $(READY)
	PYTHONPATH=tests $(BIN)/python benchmarks/standard_models.py $(DATA) host/onbody/models/standard
	PYTHONPATH=tests $(BIN)/python benchmarks/locator_recipe.py $(DATA) \
		host/onbody/models/locator.obm

clean:
	rm -rf .venv build onbody-demo tests/pico/node_modules

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

$(PEERS): benchmarks/peers.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

build/typings: | $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ \
		"micropython-rp2-rpi-pico-w-stubs==1.29.*"

build/pico/firmware.bin: | $(READY)
	$(BIN)/python tests/pico/build_runtime.py build/pico

tests/pico/node_modules/.package-lock.json: tests/pico/package-lock.json
	cd tests/pico && npm ci --no-audit --no-fund

$(WINDOWS)/python/python.exe:
	@command -v micromamba >/dev/null || { echo "micromamba fetches Windows' Python, and is not" \
		"on PATH. Install it as the Mamba project's manual says, or with" \
		"'conda install -c conda-forge micromamba'." >&2; exit 1; }
	rm -rf $(@D)
	micromamba create --quiet --yes --prefix $(abspath $(@D)) --platform win-64 \
		--override-channels --channel conda-forge python=$(WINDOWS_PYTHON)

# Unlike pip, uv can pick a wheel's dependencies for another system than this one.
$(WINDOWS)/tools/bin/uv: | $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --target $(WINDOWS)/tools uv

$(WINDOWS)/.installed: pyproject.toml $(SOURCE) | $(WINDOWS)/python/python.exe $(WINDOWS)/tools/bin/uv
	rm -rf $(WINDOWS)/wheel
	$(UV) build --python $(BIN)/python --wheel --out-dir $(WINDOWS)/wheel
	$(UV) pip install --python $(BIN)/python --target $(WINDOWS)/python/Lib/site-packages \
		--python-platform windows --python-version $(WINDOWS_PYTHON) --only-binary :all: \
		--link-mode copy --reinstall-package onbody $(WINDOWS)/wheel/*.whl
	touch $@
