PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
STUB_VENV := .venv-stubs
STUB_DIR ?= client
# What pip is asked for. The CPU build is all that the checks need.
TORCH ?= torch==2.13.0

# Two processes share the cores, so more threads in either would only wait for each other.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test kernels bounds lint docs stubs

demo: $(VENV)/.installed
	$(BIN)/python examples/python/demo.py

test: kernels
	$(PYTEST) --numprocesses 2 --dist loadfile --durations 15

# Compiles each kernel once. Otherwise both of the tests' processes would, side by side.
kernels: $(VENV)/.installed-dev
	$(BIN)/python -m tests.kernels

# The kernels' tests, with every index checked. Numba's cache does not tell such code from the usual.
# Unoptimised code compiles sooner, but adds in another order, so one test of exact results is left
# to `make test`. So is one whose command would compile everything again.
bounds: $(VENV)/.installed-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 NUMBA_CACHE_DIR="$(CURDIR)/build/checked" \
		$(PYTEST) -p no:cacheprovider @tests/bounds.txt \
		-k 'not evolves_as_it_did_in_its_release and not the_command_prints'

docs: $(VENV)/.installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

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
# Its limit on Typer would keep the tests from the release that users get.
	$(BIN)/pip install --quiet --no-deps openapi-python-client==0.29.1
	touch $@ $(VENV)/.installed

$(VENV)/.installed-torch: $(VENV)/.installed-dev
	$(BIN)/pip install --quiet $(TORCH)
	$(BIN)/pip install --quiet --editable '.[lightning,transformers]' pytorch-lightning
	touch $@

# Stubs run only on a protobuf at least as new as their generator, so the generator is pinned to
# the lowest versions that we support, in an environment of its own.
$(STUB_VENV)/.installed:
	$(PYTHON) -m venv $(STUB_VENV)
	$(STUB_VENV)/bin/pip install --quiet grpcio-tools==1.62.3 mypy-protobuf==3.6.0 'setuptools<80'
	touch $@
