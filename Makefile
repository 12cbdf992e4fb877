PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint tested-versions.txt

.PHONY: demo test test-slow test-cuml lint benchmark

demo: .venv/base
	$(BIN)/gpuemo demo

# One thread for each of two workers: most tests are too small for more.
test: .venv/dev
	NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

# The manual's commands, the presets, the sweeps, the notebooks, and installs in clean environments.
test-slow: .venv/dev
	NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup -m slow

# Installs the cuda extra (several GB) apart, since cuML wants older versions of some packages.
# It builds cuML's estimators on any machine, and runs the GPU tests where there is a GPU.
test-cuml:
	$(PYTHON) -m venv .venv-cuda
	.venv-cuda/bin/pip install --quiet $$(grep '^torch==' tested-versions.txt) -e '.[cuda,dev]'
	.venv-cuda/bin/pytest -m 'cuml or cuda'

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/dev
	$(BIN)/python -m benchmarks.speed

.venv/base: pyproject.toml tested-versions.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/dev: .venv/base
	$(INSTALL) --editable '.[dev]'
	touch $@
