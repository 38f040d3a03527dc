# Needs only Python 3.11 or later, and make.
VENV := .venv
BIN := $(VENV)/bin
LOCK := requirements.lock
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(LOCK)

PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
HOST ?= 127.0.0.1
PORT ?= 8000

.PHONY: help run install test test-slow bench lint lock

help:
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile

run: $(VENV)/.service ## Install, migrate and serve on loopback (PORT=8000)
	@exec $(BIN)/volscore serve --host $(HOST) --port $(PORT)

install: $(VENV)/.development ## Make .venv, with the development tools

# The tests start many processes, so everything is compiled once beforehand.
define run_tests
	$(BIN)/python -m compileall -q app
	$(BIN)/python -c 'from app.jobs.tasks import warm_up; warm_up()'
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder \
		-m '$(1)' $(ARGS)
endef

test: install ## Run the tests, on SQLite and on a Postgres that they start
	$(call run_tests,not slow)

test-slow: install ## Run the fuzzers, simulations and sweeps that `make test` leaves out
	$(call run_tests,slow)

bench: install ## Measure speed against peers and under load (SUITES="load fits")
	$(BIN)/python -m benchmarks $(SUITES)

lint: install ## Check style, types and layers
	$(BIN)/ruff check . .ci
	$(BIN)/ruff format --check . .ci
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: $(BIN)/pip ## Move requirements.lock to the newest versions that pyproject.toml allows
	set -e; fresh=$$(mktemp -d); trap 'rm -rf "$$fresh"' EXIT; \
	$(BIN)/python -m venv "$$fresh"; \
	"$$fresh/bin/pip" install --quiet --editable '.[dev]'; \
	{ grep '^#' $(LOCK); "$$fresh/bin/pip" freeze --exclude-editable; } > "$$fresh/lock"; \
	cp "$$fresh/lock" $(LOCK)

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed. Name it with PYTHON=..."; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.service: pyproject.toml $(LOCK) | $(BIN)/pip
	@echo "Installing volscore into $(VENV). The first time takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.development: pyproject.toml $(LOCK) | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.service
