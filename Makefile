# Paths here are relative, so the checkout's own may contain spaces.
BIN := .venv/bin
PYTHON ?= $(BIN)/python python3 python python3.14 python3.13 python3.12 python3.11
# Many tests wait on sockets and heartbeats, so there are more workers than cores.
WORKERS ?= $(shell cores=$$(getconf _NPROCESSORS_ONLN); echo $$((cores < 5 ? cores + 3 : 8)))
YEARS ?= ose odex dojima-2018
SIMULATE = $(BIN)/python -m tests.simulation
# Without bytecode, each worker would compile every test again.
PYTEST = PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

INSTALL = for python in $(PYTHON); do \
	  if "$$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then \
	    exec "$$python" -m tools.install $(1); \
	  fi; \
	done; \
	echo "zaraba needs Python 3.11 or later, and found none among: $(PYTHON)" >&2; \
	echo "Install it, or say where it is: make PYTHON=/path/to/python3" >&2; \
	exit 1

.PHONY: install install-dev run cluster test quick simulate years clearing outages lint packages

install:
	@$(call INSTALL)

# Adds the packages that only tests and lint need.
install-dev:
	@$(call INSTALL,--dev)

run: install
	@exec $(BIN)/zaraba demo $(ARGS)

cluster: install
	@exec $(BIN)/zaraba demo --cluster $(ARGS)

test: install-dev
	@ZARABA_SOURCES= ZARABA_REQUIRE_COMPILED=1 $(PYTEST)

quick: packages
	@ZARABA_SOURCES=1 $(PYTEST)

# New seeds each time. A failure prints the command that repeats it.
simulate: install-dev years clearing outages
	@$(SIMULATE) --seeds 2000 --steps 3000 $(ARGS)

# To repeat one: make years YEARS=odex ARGS="--seed 7 --seeds 1"
years: install-dev
	@$(foreach rulebook,$(YEARS),$(SIMULATE) --year --rulebook $(rulebook) --seeds 3 --steps 30000 $(ARGS) &&) true

# 5,000 steps are 38 business days, which is long enough for a default period to end.
clearing: install-dev
	@$(foreach rulebook,$(YEARS),$(SIMULATE) --clearing --rulebook $(rulebook) --seeds 30 --steps 5000 $(ARGS) &&) true

outages: install-dev
	@$(SIMULATE) --wall-clock --seeds 300 --steps 1500 $(ARGS)
	@$(SIMULATE) --wall-clock --clearing --seeds 30 --steps 1500 $(ARGS)

lint: packages
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

packages:
	@$(call INSTALL,--dev --no-core)
