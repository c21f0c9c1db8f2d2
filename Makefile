# Every target sets up what it needs. Only Python 3.11+ and make must be there already.
PYTHON ?= python3
UV_VERSION = 0.13.15
BIN = .venv/bin
READY = .venv/.ready
export GRIDFARE_REFERENCE_DIR ?= $(abspath ../shared)
# Without cached bytecode, every worker and command takes seconds longer to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test validate bench lint schemas lock wheel-check clean

demo: $(READY)  ## Start the platform, run the Turkey example through the gateway, and stop
	$(BIN)/python scripts/demo.py

test: $(READY)  ## The tests. Those that need the reference data, Docker or Chromium skip without
	$(BIN)/pytest -q -n 2 --dist loadgroup $(ARGS)

validate: $(READY)  ## The large reference cases too slow for CI
	$(BIN)/pytest -q -m validate $(ARGS)

bench: $(READY)  ## Speed and memory against peers. ONLY="prices game" picks some
	$(BIN)/python -m benchmarks $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: $(READY)  ## Regenerate contracts/schemas from the models
	$(BIN)/python scripts/schemas.py

wheel-check: $(READY)  ## Install from a wheel and from a git URL outside the checkout, and run
	sh scripts/check-install.sh

lock: $(READY)  ## Resolve pyproject.toml into requirements.lock
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group dev --universal \
		--python-version 3.11 --no-header --no-annotate -o requirements.lock

clean:
	rm -rf .venv build dist out

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Gridfare needs Python 3.11+. Try: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q uv==$(UV_VERSION)
	$(BIN)/uv pip install -q --python $(BIN)/python -r requirements.lock -e . \
		|| $(BIN)/python -m pip install -q -r requirements.lock -e .
	touch $@
