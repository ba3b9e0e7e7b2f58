PYTHON ?= python3
LAB_DIR ?= book
BIN := .venv/bin
VENV := .venv/.installed
SITE := _build/.built
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4

export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test lint test-browser test-packaging lab refresh requirements studies original-bca bench bench-widgets help

book: $(VENV) ## Run every chapter and build the site into _build/html
	rm -rf $(SITE) _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build . --warningiserror --keep-going
	@touch $(SITE)

test: lint ## Run ruff, mypy, pytest, the doctests, and strict nbval on every chapter
	$(PYTEST) --dist loadfile --doctest-modules --nbval

lint: $(VENV) ## Run ruff, mypy and the check of the layers alone
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

test-browser: $(SITE) ## Test the site and JupyterLab; needs Chromium and the network
	$(PYTEST) tests/browser

test-packaging: $(VENV) ## Install the wheel and the last commit afresh; needs the network
	$(BIN)/pytest -q tests/test_packaging.py

lab: $(VENV) ## Open the chapters in JupyterLab; LAB_FLAGS go to the server
	$(BIN)/jupyter-lab --ServerApp.root_dir="$(LAB_DIR)" \
		--LabApp.default_url=/lab/tree/welcome.ipynb $(LAB_FLAGS)

refresh: $(VENV) ## Store new outputs in one chapter (CHAPTER=04) or in all
	$(BIN)/python -m tools.chapter store $(CHAPTER)

requirements: $(VENV) ## Pin what pyproject.toml needs, for every platform; UV_FLAGS=--upgrade renews all
	echo "-e .[dev]" | $(BIN)/uv pip compile - --quiet --universal --python-version 3.11 \
		--no-python-downloads --no-annotate --custom-compile-command "make requirements" \
		-o requirements.txt $(UV_FLAGS)

studies: $(VENV) ## Regenerate the simulation studies in book/results, except the next target's
	$(BIN)/masked-lib study all --out book/results

original-bca: $(VENV) ## Regenerate the four studies of Towell's own procedure, which are slow
	$(BIN)/masked-lib study original-bca --out book/results
	$(BIN)/masked-lib study original-fits --out book/results
	$(BIN)/masked-lib study original-bias --out book/results
	$(BIN)/masked-lib study original-unbalanced --out book/results

bench: $(VENV) ## Measure the package against its speed targets
	$(BIN)/python benchmarks/run.py

bench-widgets: $(VENV) ## Time a move of each live slider (CHAPTER=04, or all)
	$(BIN)/python -m benchmarks.widgets $(CHAPTER)

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-16s%s\n", $$1, $$2 }' Makefile

$(SITE): $(VENV) _config.yml _toc.yml $(wildcard book/*.* book/*/* masked_lib/*.* masked_lib/*/*.* tools/*.py)
	$(MAKE) book

$(VENV): requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	@touch $@
