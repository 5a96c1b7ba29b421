PYTHON ?= python3
BIN := .venv/bin
RUN ?= runs/demo-$(shell date +%Y%m%d-%H%M%S)
RUN := $(RUN)

# The simulator against its second model, the checker, the rules and the pins of the releases.
QUICK_TESTS := tests/core tests/scenario tests/schedules tests/adapters/test_env.py tests/adapters/test_vector.py \
	tests/baselines/online/test_rules.py tests/release
# Compiled code checks no index, so the simulator's property tests run again with NUMBA_BOUNDSCHECK.
BOUNDS_TESTS := -m hypothesis tests/core/test_simulator.py tests/core/test_real_observations.py
RECIPES_ENV := build/recipes
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --quiet

.PHONY: demo docs lint test test-bounds test-quick test-lowest test-newest test-recipes install

install: .venv/installed

# torch comes first, so that no other package picks its version.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# The README's story: the agent against HA-S and `matching`, a training from nothing, and an assessment.
demo: install
	$(BIN)/terminal-env benchmark --scenario default berth day-1 --policy has matching agent --episodes 20
	$(BIN)/python examples/train_with_sb3.py
	$(BIN)/terminal-env init $(RUN) --sample-export
	$(BIN)/terminal-env init $(RUN) --from $(RUN)/moves.csv
	$(BIN)/terminal-env assess $(RUN)/terminal.toml --report $(RUN)/report.html --workers 2

# Strict: a broken link or anchor fails. Read the site from site/index.html, or with `.venv/bin/mkdocs serve`.
docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# The checks that use one core each run side by side.
test: install
	$(MAKE) --jobs 2 lint docs test-bounds
	$(PYTEST) --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

test-bounds: install
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(BOUNDS_TESTS)

test-quick: install
	$(BIN)/ruff check .
	$(PYTEST) --numprocesses 2 --hypothesis-profile quick $(QUICK_TESTS)

# Not in CI: each builds an environment of its own. PYTHON chooses the interpreter.
# PyTorch stays pinned, unless OPTIONS has --with-torch. Other OPTIONS go to pytest.
test-lowest test-newest:
	$(PYTHON) scripts/try_versions.py $(@:test-%=%) $(OPTIONS)

# Not in CI: the libraries are large, and they choose their own version of Gymnasium.
# Another Numba would overwrite the compiled code beside the sources, so this one has its own cache.
test-recipes: $(RECIPES_ENV)/installed
	NUMBA_CACHE_DIR=$(abspath $(RECIPES_ENV))/numba OMP_NUM_THREADS=1 \
		$(RECIPES_ENV)/bin/pytest --quiet tests/test_recipes.py tests/library_recipes.py

$(RECIPES_ENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(RECIPES_ENV)
	$(RECIPES_ENV)/bin/pip install --quiet --constraint constraints.txt torch
	$(RECIPES_ENV)/bin/pip install --quiet --constraint constraints.txt --editable ".[recipes]" hypothesis pytest
	touch $@
