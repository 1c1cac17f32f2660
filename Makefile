# Every target sets up what it needs, given Python 3.11 or later.
# Choose another Python with, for example: make test PYTHON=python3.12 VENV=.venv-3.12

VENV ?= .venv
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for each in python3 python3.13 python3.12 python3.11 python; do \
	$$each -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$each && break; done)

BIN := $(VENV)/bin
READY := $(VENV)/ready
PYTEST := $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: help setup demo test test-slow lint docs papers benchmarks calibration lessons windows pins

help:  ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

setup: $(READY)  ## install the pinned packages and lifemix into .venv

$(BIN)/pip:
	@"$(PYTHON)" -c '$(NEW_ENOUGH)' 2>/dev/null || { \
		echo "lifemix needs Python 3.11 or later. Install it, or name it with PYTHON=/path." >&2; \
		exit 1; }
	"$(PYTHON)" -m venv $(VENV)

$(READY): requirements/dev.txt pyproject.toml | $(BIN)/pip
	@echo "Installing into $(VENV). The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements/dev.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	@$(BIN)/python -m compileall -q models
	@touch $@

demo: $(READY)  ## fit the Floyd River floods and the windshields; the reports go to runs/
	$(BIN)/python -m analyses.demo

lessons: $(VENV)/jupyter-ready  ## open the lessons in JupyterLab; your copies go to runs/lessons
	$(BIN)/python -m analyses.lessons.jupyter $(JUPYTER)

$(VENV)/jupyter-ready: $(READY)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements/dev.txt jupyterlab jupytext
	@touch $@

test: $(READY)  ## run the tests, and the examples in the docs
	$(PYTEST)

test-slow: $(READY)  ## run the lessons, and a small calibration
	$(PYTEST) -m slow

lint: $(READY)  ## check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)  ## build the manual into site/
	$(BIN)/mkdocs build --strict

papers: $(READY)  ## rebuild every table and figure of the five papers
	$(BIN)/python -m analyses

benchmarks: $(READY)  ## measure the speed, beside other packages where installed
	$(BIN)/python -m benchmarks

calibration: $(READY)  ## check the posteriors and the defaults on simulated data
	$(BIN)/python -m benchmarks.calibration --figure figures/calibration.png

windows:  ## run a fit, a report, a study and the engine's tests on Windows Python, under Wine
	.ci/windows

pins: | $(BIN)/pip  ## bring requirements/dev.txt in line with pyproject.toml
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra cluster --group dev pyproject.toml --output-file requirements/dev.txt
