PYTHON ?= python$(shell cat .python-version)
BIN := .venv/bin
# From the case file to the default solvers and their kernels, without the tests that draw or take many runs.
QUICK := tests/case tests/problem tests/kernels tests/discretization/staggered tests/discretization/column \
	tests/methods/test_registry.py tests/methods/test_coupled.py tests/methods/test_balance.py \
	tests/simulation tests/test_api.py tests/test_manual.py \
	--ignore tests/problem/drainage --ignore tests/kernels/test_cache.py \
	--ignore tests/simulation/test_driver.py -k "not draws_them"

.PHONY: run quick test lint bench bytecode

run: .venv/installed bytecode
	$(BIN)/consol run footing
	$(BIN)/consol plot outputs/footing

quick: .venv/installed-test bytecode
	$(BIN)/python -m pytest -q -n 2 --dist loadfile $(QUICK)

test: .venv/installed-test bytecode
	$(BIN)/python -m pytest -q -n 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-peers bytecode
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(PARTS)

# As pip does, but for an editable install. Under PYTHONDONTWRITEBYTECODE every process would compile the source.
bytecode: .venv/created
	$(BIN)/python -m compileall -q consol

# A stamp, since make would judge the link to Python by the age of Python itself.
.venv/created: .python-version
	$(PYTHON) -m venv --clear .venv
	touch $@

.venv/installed: pyproject.toml .venv/created
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml .venv/created
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@

.venv/installed-peers: pyproject.toml .venv/created
	$(BIN)/python -m pip install --quiet --editable ".[test,peers]"
	touch $@
