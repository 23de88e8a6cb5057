PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt --editable
SOURCE := __init__.py cli gui web training review replay streamer detectors models recordings channels files arrays errors

.PHONY: demo test lint types bench

demo: $(VENV)/.gui
	$(BIN)/ictalwatch demo

# The first command compiles the kernels once, not in each worker. Bytecode is kept for the same reason.
test: export PYTHONDONTWRITEBYTECODE =
test: $(VENV)/.all
	$(BIN)/python -c "import ictalwatch.streamer.daemon, ictalwatch.training.rhythm.stock"
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: $(VENV)/.all types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# mypy names the package after this folder, so a folder whose name Python could not import is checked as a copy.
# The run for Windows finds any call that only POSIX has.
types: $(VENV)/.all
	@case "$$(basename "$$PWD")" in [0-9]* | *[!A-Za-z0-9_]*) \
	    rm -rf build/types && mkdir -p build/types/ictalwatch && cp -R $(SOURCE) pyproject.toml build/types/ictalwatch && \
	    cd build/types/ictalwatch;; \
	esac && for platform in linux win32; do \
	    "$(abspath $(BIN))/mypy" --platform $$platform --cache-dir "$(CURDIR)/.mypy_cache/$$platform" $(SOURCE) || exit; \
	done

bench: $(VENV)/.all
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.gui: setup.cfg constraints.txt | $(BIN)/python
	@echo "Installing ictalwatch and its windows into $(VENV). The first time, this takes a few minutes."
	$(INSTALL) ".[gui]"
	touch $@

$(VENV)/.all: setup.cfg constraints.txt | $(BIN)/python
	@echo "Installing everything, TensorFlow included, into $(VENV). The first time, this takes several minutes."
	$(INSTALL) ".[gui,web,train,formats,notify,metrics,cluster,dev]"
	touch $@ $(VENV)/.gui
