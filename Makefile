PYTHON ?= python3
BIN := .venv/bin
MINUTES ?= 3
RUN ?= runs/demo-$(shell date +%Y%m%d-%H%M%S)
RUN := $(RUN)

.PHONY: demo test test-lowest test-newest install

install: .venv/installed

# torch comes first, so that no other package picks its version.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/terminal-env benchmark --scenario default realistic paper-20 --policy has tuned agent
	$(BIN)/terminal-env benchmark --scenario port --policy has matching agent plan --against matching --episodes 20 --workers 2
	$(BIN)/terminal-env train --scenario default --minutes $(MINUTES) --workers 2 --out $(RUN)
	$(BIN)/terminal-env benchmark --scenario default --policy has agent $(RUN) --episodes 100

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2

# Not in CI: each builds an environment of its own. PYTHON chooses the interpreter.
test-lowest test-newest:
	$(PYTHON) scripts/try_versions.py $(@:test-%=%) $(OPTIONS)
