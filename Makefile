PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
C_FILES := $(shell find benchmarks core_c boards pyhost sim tests -name '*.[ch]')
# The test data is not part of the project: see docs/testing.md.
export ICTUS_TEST_DATA ?= $(wildcard $(CURDIR)/../shared/data)

.PHONY: demo test lint presets clean

demo: $(VENV)/installed-firmware
	$(BIN)/ictus demo

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto $(PYTEST_FLAGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	clang-format --dry-run -Werror $(C_FILES)
	$(BIN)/python tools/check_c.py

presets: $(VENV)/installed-lint
	$(BIN)/python tools/make_presets.py
	clang-format -i core_c/src/presets/*.c core_c/include/ictus/presets.h

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Ictus needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml setup.py $(C_FILES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
