# Every target sets up what it needs in its own virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet
SOURCES := pyproject.toml setup.py $(shell find framework plugins -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 RAYON_NUM_THREADS=1

.PHONY: demo test test-release test-sanitized test-plain lint papers bench clean

# A whole end-milling study. The simulator is a stand-in, with an invented formula.
SPACE := docs/examples/milling.toml
STAND_IN := $(BIN)/python docs/examples/milling_stand_in.py
demo: $(VENV)/.built $(VENV)/.group-demo
	@mkdir -p demo && rm -f demo/*.journal
	$(BIN)/quincunx design $(SPACE) --runs 48 --seed 0 -o demo/runs.csv
	$(BIN)/quincunx run $(SPACE) demo/runs.csv -o demo/results.csv -- $(STAND_IN)
	$(BIN)/quincunx fit $(SPACE) demo/results.csv -o demo/model.qx
	$(BIN)/quincunx suggest $(SPACE) demo/results.csv --runs 24 --seed 0 -o demo/fresh.csv
	$(BIN)/quincunx run $(SPACE) demo/fresh.csv -o demo/fresh-results.csv -- $(STAND_IN)
	$(BIN)/quincunx plot loo $(SPACE) demo/results.csv -o demo/fit.png
	$(BIN)/quincunx predict demo/model.qx demo/fresh-results.csv --response force -o demo/predictions.csv
	@echo "The study is in demo/; its plot is demo/fit.png."

test: $(VENV)/.built $(VENV)/.group-test
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto

# Builds the wheel, and tries it with outside plugins in fresh environments.
test-release: $(VENV)/.built $(VENV)/.group-test
	$(ONE_THREAD) $(BIN)/python -m pytest -q tests/release/test_installed.py

# The compiled code's tests on another build of it, made in a copy of the tree.
test-sanitized: BUILD := QUINCUNX_CHECKED=1 CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all"
test-sanitized: RUN = LD_PRELOAD="$(shell $(CC) -print-file-name=libasan.so) $(shell $(CC) -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0
test-plain: BUILD := CFLAGS=-DQX_PLAIN
COMPILED_TESTS := $(addprefix tests/,test_every_combination.py plugins/test_basics.py plugins/test_ccd.py \
	plugins/test_maxpro.py plugins/test_sliced_designs.py framework/test_augment.py \
	framework/test_deltas.py framework/test_domains.py framework/test_search.py)
test-sanitized test-plain: $(VENV)/.built $(VENV)/.group-test
	rm -rf build/$@ && mkdir -p build/$@
	cp -r framework plugins tests docs conftest.py pyproject.toml setup.py README.md build/$@
	cd build/$@ && $(BUILD) $(abspath $(BIN))/python setup.py --quiet build_ext --inplace --force
	cd build/$@ && $(ONE_THREAD) $(RUN) PYTHONPATH=framework:plugins \
		$(abspath $(BIN))/python -m pytest -q -n auto $(COMPILED_TESTS)

lint: $(VENV)/.built $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter %.pyx %.pxd,$(SOURCES))
	$(BIN)/mypy
	PYTHONPATH=framework:plugins $(BIN)/lint-imports

# Name papers to reproduce just those: make papers ONLY=xie
papers: $(VENV)/.built $(VENV)/.group-test
	$(ONE_THREAD) PYTHONPATH=tests:docs/examples $(BIN)/python -m papers $(ONLY)

# Name benchmarks to run just those: make bench ONLY="search sliced"
bench: $(VENV)/.built $(VENV)/.group-bench
	$(ONE_THREAD) PYTHONPATH=tests:docs/examples $(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf $(VENV) build demo
	find framework plugins -name '*.so' -delete

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) 'pip>=25.1'
	@touch $@

$(VENV)/.built: $(VENV)/.created $(SOURCES)
	$(PIP) --editable .
	@touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(PIP) --group $*
	@touch $@
