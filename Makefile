# Needs only Python 3.11 or later. To choose one: make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test slow lint docs bench

demo: $(VENV)/.test
	$(BIN)/bayesalt fit data/transistor_2n3904.csv --prior Ea=0.6..1.0 \
		--use temperature=100C --time 50000h --report report.html

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal -q -m 'not slow'

slow: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal -q -m slow

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/mkdocs build

bench: $(VENV)/.bench
	$(BIN)/python -m compileall -q bayesalt
	for name in speed corners cases decision_costs batch degradation reading report app; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; done

# One stamp per group of optional dependencies.
$(VENV)/.%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
