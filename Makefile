PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs vignettes bench

demo: .venv/installed-core
	$(BIN)/python examples/first_fits.py

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -q

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/manual

vignettes: .venv/installed-vignettes
	for name in koenker logcondens cule solvers; do \
		$(BIN)/python vignettes/render.py vignettes/$$name.py --into vignettes || exit; \
	done

bench: .venv/installed-test
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/all.py docs/benchmarks.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
