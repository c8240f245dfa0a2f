DATA ?= simulated
PROFILE ?= quick
BIN := .venv/bin
IDENTIFY := -c 'import sys; print(sys.base_prefix, sys.version)' 2> /dev/null
# A Python that is asked for by name takes the place of the one that made .venv.
IS_ANOTHER := $(if $(PYTHON),$(shell test "$$($(PYTHON) $(IDENTIFY) || echo none)" = "$$($(BIN)/python $(IDENTIFY))" || echo yes))
PYTHON ?= python3
INSTALLED := .venv/installed
# The book needs no extra, so a wheel that is missing for one cannot stop it.
WITH_EXTRAS := .venv/installed-with-extras
INSTALLER ?= $(BIN)/pip install
# The pinned versions have no wheels for a Python after 3.14, which takes the latest ones.
PINS := $$($(BIN)/python -c 'import sys; sys.version_info < (3, 15) and print("--constraint requirements.lock")')
# Compiling every module is most of pip's time. Python compiles the few that are imported, unless it is told not to.
PIP_FLAGS ?= $(if $(PYTHONDONTWRITEBYTECODE),,--no-compile)
PIP := $(INSTALLER) --quiet $(PIP_FLAGS) $(PINS) --editable
PYTEST := $(BIN)/pytest -q -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env --doctest-modules
# These are fetched into data/, unless $WLC_DATA already holds them.
FETCHED := $(if $(WLC_DATA),$(if $(wildcard $(WLC_DATA)/$(DATA)),,fetch),fetch)
FETCHED := $(if $(FETCHED),$(filter spain france-national france,$(DATA)))

.PHONY: book test test-all test-lowest lint refresh install $(if $(IS_ANOTHER),$(BIN)/pip)

book: $(INSTALLED) $(FETCHED:%=data/%/sources.json)
	WLC_DATA="$${WLC_DATA:-data}" $(BIN)/wlc book --data "$(if $(FETCHED),data/)$(DATA)" --profile $(PROFILE)

test: $(WITH_EXTRAS)
	$(PYTEST) -m "not slow"

test-all: $(WITH_EXTRAS) book
	$(PYTEST)

# The stored outputs belong to the pinned versions, so nbval has no part in this.
test-lowest:
	uv venv --clear --python "$(PYTHON)" _build/lowest
	uv pip install --python _build/lowest --resolution lowest-direct --editable ".[sources,dask,test]"
	_build/lowest/bin/pytest -q -n 2 --dist loadscope --doctest-modules -m "not slow"
	_build/lowest/bin/wlc book --out _build/lowest/book

lint: $(WITH_EXTRAS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(INSTALLED)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

install: $(WITH_EXTRAS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "$(PYTHON) is not Python 3.11 or later. Name one that is, as in: make book PYTHON=python3.12"; exit 1; }
	$(if $(and $(IS_ANOTHER),$(wildcard .venv)),mv .venv ".venv-until-$$(date +%Y%m%d-%H%M%S)")
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml requirements.lock $(BIN)/pip
	$(PIP) .
	touch $@

$(WITH_EXTRAS): pyproject.toml requirements.lock $(BIN)/pip
	$(PIP) ".[sources,dask,test]"
	touch $(INSTALLED) $@

data/france/sources.json: | $(WITH_EXTRAS)

data/%/sources.json: | $(INSTALLED)
	$(BIN)/wlc fetch $* --out data/$* $(if $(MIRROR),--mirror "$(MIRROR)")
