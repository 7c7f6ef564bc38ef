# Each target installs what it needs into $(VENV), with the first Python 3.11 or newer that it finds.
VENV ?= .venv
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test lint docs clean

demo: $(VENV)/.product
	$(BIN)/bigjump run examples/paper.toml --store demo.zarr
	$(BIN)/bigjump report demo.zarr --output demo.html

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -ra

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning, such as one of a broken link, fails the build.
docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "open build/docs/index.html"

clean:
	rm -rf demo.zarr demo.html build dist

$(VENV)/.created:
	$(or $(PYTHON),$(error bigjump needs Python 3.11 or newer; name one with PYTHON=/path/to/python)) -m venv $(VENV)
	@touch $@

$(VENV)/.product: pyproject.toml $(VENV)/.created
	$(INSTALL) .
	@touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.created
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.product

$(VENV)/.docs: pyproject.toml $(VENV)/.created
	$(INSTALL) '.[docs]'
	@touch $@ $(VENV)/.product
