# Every target makes the environment that it needs, from a hash-pinned lock.
# Naming a Python, as in `make test PYTHON=python3.14`, replaces an environment that has another.
WHICH := -c 'import sys; print(sys.version)'
ifdef PYTHON
ifneq ($(shell $(PYTHON) $(WHICH)),$(shell .venv/bin/python $(WHICH) 2>/dev/null))
.PHONY: .venv/ready
REMOVE_THE_OTHER := rm -rf .venv
endif
endif
PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# The matrices are small, so threads do not pay, and one thread gives repeatable digits.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
# The tests start Python a hundred times. It should compile our modules only once.
unexport PYTHONDONTWRITEBYTECODE

BIN := .venv/bin
CACHE := _build/.jupyter_cache
BUILD := $(BIN)/jupyter-book build . --warningiserror --keep-going --quiet
NBVAL := --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg notebooks
STAMP := _build/html/.built
SOURCES := .venv/ready _config.yml _toc.yml _static benchmarks book chemo_lab chemo_utils notebooks tools
BOOK_IS_CURRENT := (test -f $(STAMP) && \
	! find $(SOURCES) -name __pycache__ -prune -o -type f -newer $(STAMP) -print | grep -q .)
LOCK := $(BIN)/uv pip compile --quiet --universal --generate-hashes --python-version 3.11 \
	--custom-compile-command "make lock" pyproject.toml

.PHONY: book test lab oldest newest lint pdf bench notebooks lock clean

# Always from scratch: an incremental build keeps stale numbers after the library changes.
book: .venv/ready
	rm -rf _build/html _build/.doctrees _build/jupyter_execute $(CACHE)
	mkdir -p _build && touch _build/started
	$(BIN)/python tools/execute.py $(CACHE)
	$(BUILD)
	mv _build/started $(STAMP)

# The browser tests open the book. So it is built first, unless no source has changed since.
test: lint
	if $(BIN)/python tools/browser.py && ! $(BOOK_IS_CURRENT); then $(MAKE) book; fi
	$(BIN)/pytest -n 2 --dist loadscope $(NBVAL) tests chemo_utils chemo_lab

# The reader's own copy of the chapters. OPTIONS go to JupyterLab.
lab: .venv/ready
	$(BIN)/python -m tools.lab $(OPTIONS)

# The library's tests again, on the oldest versions that pyproject.toml allows. These use what
# their own dependencies have since deprecated, so here that is no error.
oldest: .venv-oldest/ready
	.venv-oldest/bin/pytest -n 2 --dist loadscope -o filterwarnings= tests/utils tests/lab

# The library and the chapters, on what a plain `pip install .` takes today.
newest: .venv/ready
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-newest
	$(BIN)/uv pip install --quiet --python .venv-newest --refresh --compile-bytecode \
		--editable ".[dask,test]"
	.venv-newest/bin/pytest -n 2 --dist loadscope $(NBVAL) tests/utils tests/lab

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pdf: book
	$(BUILD) --builder singlehtml
	$(BIN)/python -m tools.print_pdf _build/singlehtml _build/book.pdf

# The peers get an environment of their own. `make bench ONLY=forward` repeats one part.
bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks $(ONLY)

# Store the output that nbval compares, after a change that is meant to alter it.
notebooks: .venv/ready
	$(BIN)/python tools/refresh.py $(if $(ONLY),notebooks/$(ONLY).ipynb,notebooks/*.ipynb)

lock: .venv/ready
	$(LOCK) --extra dask --extra book --extra lab --extra test -o requirements.lock
	$(LOCK) --extra bench -o benchmarks/requirements.lock
	$(LOCK) tests/oldest.in --extra dask --resolution lowest-direct -o tests/oldest.lock

clean:
	rm -rf _build

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one, as in: make book PYTHON=python3.12")'
	$(REMOVE_THE_OTHER)
	$(PYTHON) -m venv .venv
	sed -n '/^uv==/,/# via/p' requirements.lock > .venv/uv.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --require-hashes -r .venv/uv.lock
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python .venv --no-deps --no-build-isolation --editable .
	touch $@

.venv-bench/ready: benchmarks/requirements.lock
.venv-oldest/ready: tests/oldest.lock
.venv-bench/ready .venv-oldest/ready: .venv/ready
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) --compile-bytecode --require-hashes -r $(filter %.lock,$^)
	$(BIN)/uv pip install --quiet --python $(@D) --no-deps --editable .
	touch $@
