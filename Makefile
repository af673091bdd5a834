PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint setup pins

demo: setup
	@$(BIN)/tailbook demo demo

test: setup
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: .venv/installed
	@$(BIN)/python -m tailbook.pango

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("Tailbook needs Python 3.11 or later. Name one: make demo PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	@echo "Installing pinned packages into .venv (about two minutes, once)"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@

# For maintainers, after changing pyproject.toml. Needs uv.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt
