PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PACKAGES := cli gui review replay streamer detectors models files arrays errors

.PHONY: demo test lint types bench

demo: $(VENV)/.gui
	$(BIN)/ictalwatch demo

test: $(VENV)/.all
	$(BIN)/python -c "import ictalwatch.detectors.pipeline"  # Compiles the kernels once, not in each worker.
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: $(VENV)/.all types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# The folders install under one name, so mypy is shown them through a link of that name.
# The run for Windows finds any call that only POSIX has.
types: $(VENV)/.all
	@view=$$(mktemp -d) && trap 'rm -r "$$view"' EXIT && ln -s "$(CURDIR)" "$$view/ictalwatch" && cd "$$view" && \
	for platform in linux win32; do \
	    "$(abspath $(BIN))/mypy" --platform $$platform --config-file "$(CURDIR)/pyproject.toml" \
	        --cache-dir "$(CURDIR)/.mypy_cache/$$platform" $(PACKAGES:%=-p ictalwatch.%) || exit; \
	done

bench: $(VENV)/.all
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.gui: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) ".[gui]"
	touch $@

$(VENV)/.all: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) ".[gui,train,formats,notify,metrics,cluster,dev]"
	touch $@ $(VENV)/.gui
