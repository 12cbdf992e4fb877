PYTHON ?= python3
# Empty for the published torch. `cpu` takes PyTorch's own build without CUDA.
TORCH ?=
BIN := .venv/bin
# Python compiles the few modules that it imports, which is quicker than pip compiling them all.
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint tested-versions.txt
# Some containers forbid keeping that bytecode, and every process would then compile it all again.
unexport PYTHONDONTWRITEBYTECODE
# One thread for each of two workers: most tests are too small for more.
PYTEST := NUMBA_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

.PHONY: demo test test-slow test-cpus test-cuml test-resolve lint docs conf pins benchmark

demo: .venv/base
	$(BIN)/gpuemo demo

test: .venv/test
	$(PYTEST)

# The manual's commands, the presets, the sweeps, the notebooks, and installs in clean environments.
test-slow: .venv/dev
	$(PYTEST) -m slow

# The kernels as Numba compiles them for a CPU with AVX2 at most, and for one without even that.
test-cpus: .venv/test
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES= $(PYTEST) tests/ops -k 'not emulated'
	NUMBA_CPU_NAME=generic $(PYTEST) tests/ops -k 'not emulated'

# Installs the cuda extra (several GB) apart, since cuML wants older versions of some packages.
# It builds cuML's estimators on any machine, and runs the GPU tests where there is a GPU.
test-cuml:
	$(PYTHON) -m venv .venv-cuda
	.venv-cuda/bin/pip install --quiet -e '.[cuda,test]'
	.venv-cuda/bin/pytest -m 'cuml or cuda'

# Whether plain pip resolves the README's GPU install to one CUDA version.
test-resolve: .venv/test
	$(BIN)/pytest -m resolve tests/product/test_packages.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/.
docs: .venv/dev
	$(BIN)/mkdocs build --strict

# The YAML of each method, classifier and data set, from the settings that its class declares.
conf: .venv/base
	$(BIN)/python -m gpuemo.cli._configs

# tested-versions.txt, for every platform and Python at once. It keeps the versions that it has;
# UPGRADE=--upgrade takes the newest. uv stands apart, as .venv cannot be made from broken pins.
pins:
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/pip install --quiet uv
	.venv-uv/bin/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--quiet --no-annotate --custom-compile-command 'make pins' $(UPGRADE) -o tested-versions.txt

benchmark: .venv/dev
	$(BIN)/python -m benchmarks.speed

.venv/base: pyproject.toml tested-versions.txt
	$(PYTHON) -m venv .venv
	$(if $(TORCH),$(INSTALL) torch --index-url https://download.pytorch.org/whl/$(TORCH))
	$(INSTALL) --editable .
	touch $@

.venv/test: .venv/base
	$(INSTALL) --editable '.[test]'
	touch $@

.venv/dev: .venv/test
	$(INSTALL) --editable '.[dev]'
	touch $@
