PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# For `make bench`: any folder of scans, its transcriptions, and further flags.
SCANS ?= data_manifests/demo/scans
TEXTS ?= data_manifests/demo/texts
FLAGS ?=

.PHONY: demo test lint lint-js bench

demo: $(VENV)/.has-train
	$(BIN)/glyphmill demo

test: $(VENV)/.has-train $(VENV)/.has-test $(VENV)/.has-ray
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.has-train $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Only this needs Node.
lint-js: node_modules/.package-lock.json
	npm run --silent lint

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --ignore-scripts

bench: $(VENV)/.has-train
	$(BIN)/python -m benchmarks.speed --scans "$(SCANS)" --texts "$(TEXTS)" $(FLAGS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@
