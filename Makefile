# Each target sets up what it needs, starting from a bare Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
SOURCE ?= replays/normal.hea --loop

.PHONY: run test lint check-wheel check-lowest

run: .venv/run.ready
	@sh scripts/system-packages run
	$(BIN)/streamer run $(SOURCE)

test: .venv/test.ready
	@sh scripts/system-packages test
	$(BIN)/pytest --numprocesses 3 --maxschedchunk 4

lint: .venv/test.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/lint-imports

check-wheel: .venv/run.ready
	@sh scripts/system-packages run
	PYTHON=$(BIN)/python scripts/check-wheel

check-lowest: .venv/test.ready
	@sh scripts/system-packages test
	PYTHON=$(BIN)/python UV=$(BIN)/uv scripts/check-lowest

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one with: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh scripts/system-packages venv
	$(PYTHON) -m venv .venv

.venv/run.ready: pyproject.toml constraints.txt | $(BIN)/pip
	@sh scripts/install $(BIN)/python
	@touch $@

.venv/test.ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[gui,formats,dev]'
	@touch $@ .venv/run.ready
