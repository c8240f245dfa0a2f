PYTHON ?= python3
DATA ?= simulated
PROFILE ?= quick
BIN := .venv/bin
INSTALLED := .venv/installed
# These are fetched into data/, unless $WLC_DATA already holds them.
FETCHED := $(if $(WLC_DATA),$(if $(wildcard $(WLC_DATA)/$(DATA)),,fetch),fetch)
FETCHED := $(if $(FETCHED),$(filter spain france-national france,$(DATA)))

.PHONY: book test lint refresh install

book: $(INSTALLED) $(FETCHED:%=data/%/sources.json)
	WLC_DATA="$${WLC_DATA:-data}" $(BIN)/wlc book --data "$(if $(FETCHED),data/)$(DATA)" --profile $(PROFILE)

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

data/%/sources.json: | $(INSTALLED)
	$(BIN)/wlc fetch $* --out data/$* $(if $(MIRROR),--mirror "$(MIRROR)")
