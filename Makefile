PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BUILD_INPUTS := setup.py pyproject.toml $(wildcard $(addprefix simulate/_kernels/*.,pyx pxi h))
CLANG ?= $(firstword $(shell command -v clang++-14 clang++) clang++)
KERNEL_TESTS := tests/simulate/kernels tests/simulate/lattices/test_search.py \
	tests/simulate/qam/test_detectors.py tests/simulate/engine/test_sequential.py

.PHONY: run test lint bench docs clang sanitize wheel paper clean

run: $(VENV)/.built
	$(BIN)/python -m simulate.run --plot results.png

test: $(VENV)/.with-tools
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.with-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint simulate/_kernels/*.pyx simulate/_kernels/*.pxi
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.with-tools
	$(BIN)/python -m pip install --quiet scikit-commpy
	$(BIN)/python -m benchmarks

docs: $(VENV)/.with-tools
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "Open build/docs/index.html"

paper: $(VENV)/.built
	$(BIN)/python -m simulate.paper

# The kernel tests on a separate build with AddressSanitizer and bounds checks (Linux, GCC).
sanitize: $(VENV)/.with-tools
	DMTKIT_SANITIZE=1 $(BIN)/python -m pip install --quiet --no-deps --upgrade \
		--target build/sanitized .
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=build/sanitized \
		DMTKIT_SANITIZE=1 $(BIN)/python -P -m pytest --capture=sys $(KERNEL_TESTS)

# A separate build by Clang. It must pass the kernel tests, and count what the usual build counts.
clang: $(VENV)/.with-tools
	rm -rf build/clang build/clang-source && mkdir -p build/clang-source
	cp -r setup.py pyproject.toml README.md LICENSE dmtkit simulate data build/clang-source
	rm -f build/clang-source/simulate/_kernels/*.so
	CC=$(CLANG) CXX=$(CLANG) $(BIN)/python -m pip install --quiet --no-deps \
		--target build/clang build/clang-source
	PYTHONPATH=build/clang $(BIN)/python -P -m pytest tests/simulate/kernels
	$(BIN)/python tests/support/digest.py > build/usual.digest
	PYTHONPATH=build/clang $(BIN)/python tests/support/digest.py | cmp - build/usual.digest

# A wheel built from the sdist, installed in an environment of its own and run from elsewhere.
wheel: $(VENV)/.with-tools
	rm -rf dist build/wheel
	$(BIN)/python -m build
	$(PYTHON) -m venv build/wheel
	build/wheel/bin/python -m pip install --quiet dist/*.whl
	cd build/wheel && bin/python -m simulate.run --plot results.png
	cd build/wheel && bin/python -m simulate.paper --quick

clean:
	rm -rf $(VENV) build dist *.egg-info simulate/_kernels/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.built: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# One install serves for the project and its tools, so the kernels compile once.
$(VENV)/.with-tools: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,docs]"
	touch $(VENV)/.built $@
