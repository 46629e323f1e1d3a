# Everything is installed into .venv; nothing outside this folder is needed but Python 3.11 to 3.14.
PYTHON ?= python3
BIN := .venv/bin
RANKS ?= 2

.PHONY: install reference demo paper schemes ridge-defaults studies test lint test-slow validate test-exhaustive random-ridges test-large test-cluster test-faults test-lowest test-install test-environment test-examples bench

install: .venv/mpich.installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

# pip would compile the modules on one core, and the libraries' own tests with them.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[mpich,terrain,$*]'
	-@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib
	@touch $@

run = for job in $(1); do $(BIN)/primeq run jobs/$$job.yaml -n $(RANKS) || exit; done

demo: install
	$(BIN)/primeq run jobs/quickstart.yaml -n $(RANKS)
	$(BIN)/primeq analyze results/quickstart
	$(BIN)/primeq report results/quickstart

paper: install
	$(call run,paper-convergence paper-mountain paper-noise)
	$(BIN)/python analysis/reproduction/paper.py results
	$(BIN)/python analysis/reproduction/readings.py results $(RANKS)
	$(BIN)/python analysis/reproduction/claims.py results

schemes: install
	$(call run,mountain-wave orographic-rain compare-schemes conservative-noise vancouver-island)
	$(BIN)/python analysis/reproduction/schemes.py results

ridge-defaults: install
	$(BIN)/python analysis/reproduction/ridge_defaults.py results $(RANKS)

studies: install
	$(BIN)/python analysis/studies/predictability.py docs/figures/predictability.png
	$(BIN)/python analysis/studies/assimilation.py docs/figures/assimilation.png
	$(BIN)/mpirun -n 3 $(BIN)/python -m mpi4py.futures analysis/studies/rare_gust.py docs/figures/rare_gust.png

reference: install
	$(BIN)/python docs/reference.py

test: .venv/test.installed
	$(BIN)/pytest -n 2

lint: .venv/lint.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/test.installed
	$(BIN)/pytest -n 2 -m 'slow and not exhaustive'

test-exhaustive: .venv/test.installed
	$(BIN)/pytest -n 2 -m 'exhaustive and not cluster'

validate: .venv/test.installed
	$(BIN)/pytest -n 2 -rP -m 'validation and not exhaustive'

random-ridges: .venv/test.installed
	$(BIN)/pytest -n 2 -m validation -k random_ridge

test-large: .venv/test.installed
	$(BIN)/pytest -s -m exhaustive tests/analysis

test-cluster: .venv/test.installed
	tests/cluster/run

test-faults: .venv/test.installed
	tests/cluster/run -m 'cluster and exhaustive'

test-lowest: .venv/test.installed
	tests/lowest

test-install: install
	tests/installed

test-environment:
	tests/environment

test-examples:
	$(PYTHON) tests/examples.py

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks $(if $(CM1),--cm1 "$(CM1)") $(if $(CASES),--cases "$(CASES)")
