PYTHON ?= python3
BIN := .venv/bin
# Many tests start a new Python, which would otherwise compile the package's source each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-interpreted lint docs vignettes bench

demo: .venv/installed-core
	$(BIN)/python examples/first_fits.py

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -q

# The quick univariate tests again, with no kernel compiled.
INTERPRETED := tests/model/test_segments.py tests/model/test_operators.py tests/solvers/test_splines.py \
	tests/solvers/test_optimality.py tests/solvers/test_characterisation.py \
	tests/test_reference_grid.py tests/test_reference_exact.py tests/estimate/test_histogram.py

test-interpreted: .venv/installed-test
	MEDDE_COMPILE=never $(BIN)/python -m pytest -n auto --maxprocesses 4 -q -k "not clarabel" $(INTERPRETED)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/manual

vignettes: .venv/installed-vignettes
	for name in density koenker logcondens cule solvers; do \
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
