PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-fast lint cuda12 lowest

demo: .venv/installed
	$(BIN)/hassop solve examples/data/paint_costs.csv --before examples/data/paint_rules.csv --time-limit 2

test: .venv/developer
	$(BIN)/pytest

# Every kind of problem, the readers and the command. It takes under a minute once the code is compiled.
test-fast: .venv/developer
	$(BIN)/pytest -q -m 'not gpu' tests/test_every_kind.py tests/formats tests/cli

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compare both presets on CUDA 12 with the CPU. If the machine has no GPU, set RUNNER to a command that provides one.
cuda12:
	$(PYTHON) -m venv .venv-cuda12
	.venv-cuda12/bin/pip install --quiet --editable '.[cu12]' pytest hypothesis
	NUMBA_CACHE_DIR=.venv-cuda12/cache $(RUNNER) .venv-cuda12/bin/pytest -q --needs-gpu tests/backends -k test_both_presets

# Test with every dependency at the lowest version that pyproject.toml admits.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable '.[dask,cu13]' pytest hypothesis 'pandas==2.2.*'
	.venv-lowest/bin/hassop solve examples/data/stops.csv --before examples/data/parcels.csv --start depot \
		--time-limit 1 --backend cpu --plot .venv-lowest/round.png
	NUMBA_CACHE_DIR=.venv-lowest/cache $(RUNNER) .venv-lowest/bin/pytest -q $(if $(RUNNER),--needs-gpu) \
		tests/formats tests/host/test_cluster.py tests/backends/test_gpu.py::test_both_presets

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/developer: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
