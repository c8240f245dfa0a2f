PYTHON ?= python3
DATA ?= simulated
PROFILE ?= quick
BIN := .venv/bin
INSTALLED := .venv/installed
# The book needs no extra, so a wheel that is missing for one cannot stop it.
WITH_EXTRAS := .venv/installed-with-extras
INSTALLER ?= $(BIN)/pip install
PIP := $(INSTALLER) --quiet $(PIP_FLAGS) --constraint requirements.lock --editable
PYTEST := $(BIN)/pytest -q -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env --doctest-modules
# These are fetched into data/, unless $WLC_DATA already holds them.
FETCHED := $(if $(WLC_DATA),$(if $(wildcard $(WLC_DATA)/$(DATA)),,fetch),fetch)
FETCHED := $(if $(FETCHED),$(filter spain france-national france,$(DATA)))

.PHONY: book test test-all lint refresh install

book: $(INSTALLED) $(FETCHED:%=data/%/sources.json)
	WLC_DATA="$${WLC_DATA:-data}" $(BIN)/wlc book --data "$(if $(FETCHED),data/)$(DATA)" --profile $(PROFILE)

test: $(WITH_EXTRAS)
	$(PYTEST) -m "not slow"

test-all: $(WITH_EXTRAS) book
	$(PYTEST)

lint: $(WITH_EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(INSTALLED)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

install: $(WITH_EXTRAS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) .
	touch $@

$(WITH_EXTRAS): pyproject.toml requirements.lock | $(BIN)/pip
	$(PIP) ".[sources,dask,test]"
	touch $(INSTALLED) $@

data/france/sources.json: | $(WITH_EXTRAS)

data/%/sources.json: | $(INSTALLED)
	$(BIN)/wlc fetch $* --out data/$* $(if $(MIRROR),--mirror "$(MIRROR)")
