PYTHON ?= python3
DATA ?= simulated
PROFILE ?= quick
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: book test lint refresh install

book: $(INSTALLED) $(if $(filter france,$(DATA)),data/france/sources.json)
	$(BIN)/wlc book --data "$(if $(filter france,$(DATA)),data/france,$(DATA))" --profile $(PROFILE)

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env --doctest-modules

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(INSTALLED)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_FLAGS) --constraint requirements.lock --editable ".[sources,dask,test]"
	touch $@

data/france/sources.json: | $(INSTALLED)
	$(BIN)/wlc fetch france --out data/france
