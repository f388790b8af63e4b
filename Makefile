PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
STUB_VENV := .venv-stubs
STUB_DIR ?= client
# What pip is asked for. The CPU build is all that the checks need.
TORCH ?= torch==2.13.0

.PHONY: demo test lint stubs

demo: $(VENV)/.installed
	$(BIN)/python examples/python/demo.py

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.installed-torch
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos
	$(BIN)/buf format --diff --exit-code protos

stubs: $(STUB_VENV)/.installed
	PATH="$(CURDIR)/$(STUB_VENV)/bin:$$PATH" python -m grpc_tools.protoc -I protos \
		--python_out=$(STUB_DIR) --grpc_python_out=$(STUB_DIR) \
		--mypy_out=quiet:$(STUB_DIR) --mypy_grpc_out=quiet:$(STUB_DIR) \
		protos/ratewise/v1/*.proto
	rm $(STUB_DIR)/ratewise/v1/experiment_pb2_grpc.py*

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Ratewise needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-torch: $(VENV)/.installed-dev
	$(BIN)/pip install --quiet $(TORCH)
	$(BIN)/pip install --quiet --editable '.[lightning,transformers]'
	touch $@

# Stubs run only on a protobuf at least as new as their generator, so the generator is pinned to
# the lowest versions that we support, in an environment of its own.
$(STUB_VENV)/.installed:
	$(PYTHON) -m venv $(STUB_VENV)
	$(STUB_VENV)/bin/pip install --quiet grpcio-tools==1.62.3 mypy-protobuf==3.6.0 'setuptools<80'
	touch $@
