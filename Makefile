PYTHON ?= python3
SITE ?= build/docs
VENV := .venv
BIN := $(VENV)/bin
# pip would write bytecode for every module. Python writes it for the tenth that are imported.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
USED_MODULES := filelock, matplotlib.backends.backend_agg, matplotlib.figure, netCDF4, \
	rich.progress, scipy.optimize, sympy.tensor.tensor, xarray
BYTECODE := $(BIN)/python -m compileall -q dmtkit simulate && \
	$(BIN)/python -c "import $(USED_MODULES)"
INSTALL_EDITABLE := DMTKIT_NO_KERNELS=1 PYTHONWARNINGS=ignore $(INSTALL) \
	--no-build-isolation --editable
COMPILER := "setuptools>=77" "Cython>=3.1" "numpy>=2.0"
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal
CYTHON_FILES := $(shell find simulate -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
KERNEL_FILES := setup.py $(CYTHON_FILES) $(wildcard simulate/_kernels/*.h)
CLANG ?= $(firstword $(shell command -v clang++-14 clang++) clang++)
KERNEL_TESTS := tests/simulate/kernels tests/simulate/coded/test_nr.py \
	$(patsubst %,tests/simulate/qam/test_%.py,detectors soft) \
	$(patsubst %,tests/simulate/lattice/test_%.py,link rivals search sequential shortcuts shuffles small)

.PHONY: run kernels test test-long test-all coverage lint bench docs clang sanitize wheel lowest paper clean
.PHONY: installed with-tools

run: installed
	$(BIN)/python -m simulate.run --plot results.png

kernels: $(VENV)/.compiled

test: with-tools
	$(PYTEST) -m "not long"

test-long: with-tools
	$(PYTEST) -m long

test-all: with-tools
	$(PYTEST)

coverage: with-tools
	$(PYTEST) -m "not long" --cov=dmtkit --cov=simulate --cov-fail-under=90

lint: $(VENV)/.with-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo cython-lint && PATH="$(BIN):$$PATH" cython-lint $(CYTHON_FILES)
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: with-tools
	$(INSTALL) scikit-commpy
	$(BIN)/python -m benchmarks

docs: with-tools
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs $(SITE)
	@echo "Open $(SITE)/index.html"

paper: installed
	$(BIN)/python -m simulate.paper

# The kernel tests on a separate build with AddressSanitizer and bounds checks (Linux, GCC).
sanitize: $(VENV)/.with-tools
	DMTKIT_SANITIZE=1 $(INSTALL) --no-build-isolation --no-deps --upgrade --target build/sanitized .
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=$(CURDIR)/build/sanitized \
		DMTKIT_SANITIZE=1 $(BIN)/python -P -m pytest --capture=sys $(KERNEL_TESTS)

# A separate build by Clang. It must pass the kernel tests, and give the bits of the usual build.
clang: with-tools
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

# The quick tests with the lowest version of each dependency that pyproject.toml allows. The
# kernels are those of this checkout, which any numpy from 2.0 on can load.
lowest: $(VENV)/.compiled-narrower
	rm -rf build/lowest
	$(PYTHON) -m venv build/lowest
	$(BIN)/python tests/support/lowest.py > build/lowest/versions.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/versions.txt $(COMPILER)
	DMTKIT_NO_KERNELS=1 build/lowest/bin/python -m pip install --quiet --no-build-isolation \
		--constraint build/lowest/versions.txt --editable ".[test]"
	build/lowest/bin/python -m pytest -n auto --dist worksteal -m "not long"

clean:
	rm -rf $(VENV) build dist *.egg-info
	find simulate -name '*.so' -delete

# pip works on one core, so it runs beside the compilers.
installed with-tools: $(VENV)/.with-compiler
	@$(MAKE) --no-print-directory --silent --jobs=2 $(VENV)/.$@ \
		$(VENV)/.compiled$(if $(filter with-tools,$@),-narrower)

# The pip that venv would bring takes as long to set up as these packages do.
$(VENV)/.with-compiler:
	@echo "Setting up $(VENV) with Cython and numpy. This happens once."
	@$(PYTHON) -m venv --without-pip $(VENV)
	@if $(PYTHON) -c "import pip" 2> /dev/null; \
	then $(PYTHON) -m pip --python $(BIN)/python install --quiet --no-compile pip $(COMPILER); \
	else $(PYTHON) -m venv $(VENV) && $(INSTALL) $(COMPILER); fi
	@touch $@

$(VENV)/.compiled: $(KERNEL_FILES) | $(VENV)/.with-compiler
	@echo "Building the kernels that have changed. All of them take under a minute."
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# The tests also compare the builds that are narrower than this processor's.
$(VENV)/.compiled-narrower: $(VENV)/.compiled
	@DMTKIT_NARROWER=1 $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.with-compiler
	@echo "Installing dmtkit and the packages that it needs."
	@$(INSTALL_EDITABLE) .
	@$(BYTECODE)
	@touch $@

$(VENV)/.with-tools: pyproject.toml | $(VENV)/.with-compiler
	@echo "Installing dmtkit, and the tools that test it."
	@$(INSTALL_EDITABLE) ".[test,lint,docs]"
	@$(BYTECODE)
	@touch $(VENV)/.installed $@
