# Every target sets up .venv first. Choose the interpreter with `make PYTHON=python3.13 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo app test test-slow test-lowest lint docs reference pictures screenshots validation benchmark

demo: $(VENV)/.installed
	$(BIN)/riskopt run scenarios/eurocode-from-costs.toml

# `make app FILE=scenarios/tunnel.toml` opens that file.
app: $(VENV)/.installed-app
	$(BIN)/riskopt app $(FILE)

# Two processes already use both cores, so further threads of the linear algebra would only wait.
test test-slow test-lowest: export OPENBLAS_NUM_THREADS = 1
test test-slow test-lowest: export OMP_NUM_THREADS = 1

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadgroup -rs

test-slow: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 -m slow

# This has an environment of its own. pip cannot choose the lowest versions, so uv installs them.
test-lowest: $(VENV)/.installed-lowest
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(VENV)-lowest
	$(BIN)/uv pip install --quiet --python $(VENV)-lowest --resolution lowest-direct --editable '.[test]'
	$(VENV)-lowest/bin/python -m pytest -n 2 --dist loadgroup -rs

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	rm -rf docs/_build
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going --jobs 2 docs docs/_build
	@echo "The manual is docs/_build/index.html"

reference: $(VENV)/.installed
	$(BIN)/python -m manual reference

# `make pictures ONLY="tunnel sorensen"` draws only those of some scenarios. The frame needs PyNite and a surrogate.
pictures: $(VENV)/.installed-frame
	$(BIN)/python -m manual pictures $(ONLY)

screenshots: $(VENV)/.installed-test
	$(BIN)/python -m manual screenshots

validation: $(VENV)/.installed
	$(BIN)/python -m validation

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("riskopt needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
