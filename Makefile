PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: demo test test-long lint

demo: .venv/.product
	$(BIN)/graphpoll crawl mock --budget 2000 --estimate degree --estimate bot --estimate size --seed 1

# The install leaves bytecode to the first import. Unless it is kept, each process that a test
# starts compiles SciPy and Numba again.
# Each core has a worker, so further threads for NumPy would only compete with them.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 \
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test: .venv/.tools
	$(PYTEST) -m 'not long'

test-long: .venv/.tools
	$(PYTEST) -m long

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.product: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable .
	touch $@

.venv/.tools: .venv/.product
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[test,lint]'
	touch $@
