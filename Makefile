PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
# pip would write the bytecode on one core, and for the packages' own tests too.
BYTECODE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/'
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal
CYTHON_FILES := $(shell find simulate -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
KERNEL_FILES := setup.py $(CYTHON_FILES) $(wildcard simulate/_kernels/*.h)
CLANG ?= $(firstword $(shell command -v clang++-14 clang++) clang++)
KERNEL_TESTS := tests/simulate/kernels tests/simulate/coded/test_nr.py \
	$(patsubst %,tests/simulate/qam/test_%.py,detectors soft) \
	$(patsubst %,tests/simulate/lattice/test_%.py,link rivals search sequential shortcuts shuffles small)

.PHONY: run kernels test test-long test-all coverage lint bench docs clang sanitize wheel paper clean

run: $(VENV)/.installed kernels
	$(BIN)/python -m simulate.run --plot results.png

kernels: $(VENV)/.compiled

test: $(VENV)/.with-tools kernels
	$(PYTEST) -m "not long"

test-long: $(VENV)/.with-tools kernels
	$(PYTEST) -m long

test-all: $(VENV)/.with-tools kernels
	$(PYTEST)

coverage: $(VENV)/.with-tools kernels
	$(PYTEST) -m "not long" --cov=dmtkit --cov=simulate --cov-fail-under=90

lint: $(VENV)/.with-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo cython-lint && PATH="$(BIN):$$PATH" cython-lint $(CYTHON_FILES)
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.with-tools kernels
	$(INSTALL) scikit-commpy
	$(BIN)/python -m benchmarks

docs: $(VENV)/.with-tools kernels
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

paper: $(VENV)/.installed kernels
	$(BIN)/python -m simulate.paper

# The kernel tests on a separate build with AddressSanitizer and bounds checks (Linux, GCC).
sanitize: $(VENV)/.with-tools
	DMTKIT_SANITIZE=1 $(INSTALL) --no-build-isolation --no-deps --upgrade --target build/sanitized .
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=$(CURDIR)/build/sanitized \
		DMTKIT_SANITIZE=1 $(BIN)/python -P -m pytest --capture=sys $(KERNEL_TESTS)

# A separate build by Clang. It must pass the kernel tests, and give the bits of the usual build.
clang: $(VENV)/.with-tools kernels
	rm -rf build/clang
	CC=$(CLANG) CXX=$(CLANG) $(INSTALL) --no-build-isolation --no-deps --target build/clang .
	PYTHONPATH=$(CURDIR)/build/clang PYTHONSAFEPATH=1 $(PYTEST) tests/simulate/kernels \
		$(patsubst %,tests/simulate/lattice/test_%.py,link shortcuts shuffles small)

# A wheel built from the sdist, installed in an environment of its own and run from elsewhere.
wheel: $(VENV)/.with-tools
	rm -rf dist build/wheel
	$(BIN)/python -m build
	$(PYTHON) -m venv build/wheel
	build/wheel/bin/python -m pip install --quiet dist/*.whl
	cd build/wheel && bin/python -c "from simulate.lattice.searches import _sphere; print(_sphere)"
	cd build/wheel && bin/python -m simulate.run --plot results.png
	cd build/wheel && bin/python -m simulate.paper --quick

clean:
	rm -rf $(VENV) build dist *.egg-info
	find simulate -name '*.so' -delete

$(VENV)/.with-compiler:
	@echo "Setting up $(VENV) with Cython and numpy. This happens once."
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) "setuptools>=77" "Cython>=3.1" "numpy>=2.0"
	@$(BYTECODE) $(VENV)/lib || true
	@touch $@

$(VENV)/.compiled: $(KERNEL_FILES) | $(VENV)/.with-compiler
	@echo "Building the kernels that have changed. All of them take about a minute."
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.compiled
	@echo "Installing dmtkit and the packages that it needs."
	@$(INSTALL) --no-build-isolation --editable .
	@$(BYTECODE) $(VENV)/lib dmtkit simulate || true
	@touch $@

$(VENV)/.with-tools: pyproject.toml | $(VENV)/.compiled
	@echo "Installing dmtkit, and the tools that test it."
	@$(INSTALL) --no-build-isolation --editable ".[test,lint,docs]"
	@$(BYTECODE) $(VENV)/lib dmtkit simulate || true
	@touch $(VENV)/.installed $@
