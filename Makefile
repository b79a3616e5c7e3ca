# Each target sets up what it needs, starting from a bare Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
SOURCE ?= replays/normal.hea --loop
CYTHON := $(wildcard $(addprefix streamer/compiled/*.,pyx pxd pxi))
CORE := $(CYTHON) $(wildcard streamer/compiled/*.[ch] buildkit/*.py) setup.py
CHECKS := test lint check-baseline check-sanitizers check-cross check-wheel check-lowest

.PHONY: run core test-packages $(CHECKS)

# A warning stops a check, but never a run.
$(CHECKS): export STREAMER_STRICT := 1

# Without the tools for development, it is pip that builds the core.
run: $(if $(wildcard .venv/test.ready),core,.venv/run.ready)
	@sh scripts/system-packages run
	$(BIN)/streamer run $(SOURCE)

core: .venv/test.ready
	$(BIN)/python setup.py --quiet build_ext --inplace

test: test-packages core
	$(BIN)/pytest --numprocesses 3 --maxschedchunk 4

lint: test-packages core
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/lint-imports

check-baseline: test-packages core
	STREAMER_INSTRUCTIONS=baseline $(BIN)/pytest --quiet tests/compiled tests/core/test_pipeline.py

check-sanitizers: test-packages .venv/test.ready
	PYTHON=$(BIN)/python scripts/check-sanitizers

check-cross: .venv/test.ready
	@sh scripts/system-packages cross
	PYTHON=$(BIN)/python scripts/check-cross

check-wheel: test-packages .venv/test.ready
	PYTHON=$(BIN)/python scripts/check-wheel

check-lowest: test-packages core
	PYTHON=$(BIN)/python UV=$(BIN)/uv scripts/check-lowest

test-packages:
	@sh scripts/system-packages test

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/system-packages venv
	$(PYTHON) -m venv .venv

.venv/run.ready: pyproject.toml constraints.txt $(CORE) | $(BIN)/pip
	@sh scripts/python-headers $(BIN)/python
	@sh scripts/install $(BIN)/python
	@touch $@

# The core is built with the pinned tools, so that `make core` finds nothing left to do.
.venv/test.ready: pyproject.toml constraints.txt | $(BIN)/pip
	@sh scripts/python-headers $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt cython setuptools \
		$$($(BIN)/python -c 'from buildkit.toolchain import *; print(*missing_packages())')
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-build-isolation \
		--editable '.[gui,formats,dev]'
	@touch $@
