# Everything is installed into .venv. Remove that folder to start afresh.
PYTHON ?= python3
BIN := .venv/bin
SOURCE ?= replays/normal.hea --loop
CYTHON := $(shell find streamer/compiled -name "*.pyx" -o -name "*.px[di]")
MODULES := $(subst /,.,$(basename $(wildcard streamer/compiled/*.pyx streamer/compiled/*.c)))
CORE_TESTS := tests/compiled tests/core/test_pipeline.py tests/core/test_hard_signals.py
CHECKS := test lint check-baseline check-sanitizers check-cross check-wheel check-lowest

.PHONY: run core test-tools $(CHECKS)

# A compiler's warning stops a check, but never a run.
$(CHECKS): export STREAMER_STRICT := 1

run: core .venv/run.ready
	@sh scripts/system-packages run
	$(BIN)/streamer run $(SOURCE)

# It builds only what has changed.
core: .venv/build.ready
	@$(BIN)/python setup.py --quiet build_ext --inplace

test: test-tools
	$(BIN)/pytest --numprocesses 3 --maxschedchunk 4

lint: core .venv/test.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH=$(BIN):"$$PATH" cython-lint $(CYTHON)  # it looks for pycodestyle there
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/stubtest --concise --ignore-disjoint-bases --ignore-missing-stub \
		--mypy-config-file pyproject.toml --allowlist buildkit/stub-exceptions.txt $(MODULES)
	$(BIN)/lint-imports
	! grep -rnE --include='*.py' '^ *(from streamer import|import streamer$$)' streamer | grep -vE 'import (commands, )?events$$'

check-baseline: test-tools
	for slower in $$($(BIN)/python -c 'from streamer.compiled.processor import *; print(*instruction_sets()[1:])'); do \
		STREAMER_INSTRUCTIONS=$$slower $(BIN)/pytest --quiet --numprocesses 2 $(CORE_TESTS) || exit; done

check-sanitizers: test-tools
	PYTHON=$(BIN)/python scripts/check-sanitizers $(CORE_TESTS)

check-cross: .venv/build.ready
	@sh scripts/system-packages cross
	PYTHON=$(BIN)/python scripts/check-cross

check-wheel: .venv/build.ready
	@sh scripts/system-packages run
	PYTHON=$(BIN)/python scripts/check-wheel

check-lowest: test-tools
	PYTHON=$(BIN)/python UV=$(BIN)/uv scripts/check-lowest

test-tools: core .venv/test.ready
	@sh scripts/system-packages test

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/system-packages venv
	$(PYTHON) -m venv .venv

.venv/build.ready: constraints.txt buildkit/toolchain.py | $(BIN)/pip
	@sh scripts/build-tools $(BIN)/python
	@touch $@

.venv/run.ready: pyproject.toml constraints.txt | core
	@sh scripts/install $(BIN)/python
	@touch $@

.venv/test.ready: pyproject.toml constraints.txt | core
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-build-isolation \
		--editable '.[gui,formats,dev]'
	@touch $@ .venv/run.ready
