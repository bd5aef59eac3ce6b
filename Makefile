PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo app test lint test-lowest test-newest benchmark forecasts calibration pooling recovery correlation closed-loop misfit logbook-rows generations recruit-forecasts gradients pictures

demo: $(VENV)/.run
	$(BIN)/squidjax demo

app: $(VENV)/.app
	$(BIN)/squidjax app $(ARGS)

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 -m compiler
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not compiler" --quick-compile --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.run
	$(BIN)/python benchmarks/speed.py $(ARGS)

forecasts calibration pooling recovery correlation closed-loop misfit logbook-rows generations recruit-forecasts gradients: $(VENV)/.run
	$(BIN)/python benchmarks/$(subst -,_,$@).py $(ARGS)

pictures: $(VENV)/.dev
	$(BIN)/python docs/pictures/make.py
	$(BIN)/python docs/pictures/page.py

test-lowest test-newest:
	bash .ci/$@ $(ARGS)

$(VENV)/.run: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "squidjax needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.app: $(VENV)/.run
	$(BIN)/pip install --quiet --editable '.[app]'
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
