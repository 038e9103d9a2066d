PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COVERT := $(BIN)/covert

.PHONY: demo install test lint check-install check-lowest format figures images bench clean

demo: install
	$(COVERT) solve configs/scenario1.yaml

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-install:
	PYTHON=$(PYTHON) bash .ci/check-install

check-lowest:
	PYTHON=$(PYTHON) bash .ci/check-lowest

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Figs. 2 to 10 of the paper, and the rate against each warden, into results/figures.
figures: install
	for file in configs/paper/fig0[2-5].yaml; do \
	    $(COVERT) solve $$file --scheme all --out results/paper || exit; done
	for file in configs/paper/fig0[6-9].yaml configs/paper/fig10-*.yaml; do \
	    $(COVERT) sweep $$file --out results/paper || exit; done
	$(COVERT) plot results/paper --out results/figures --format png --format pdf
	$(BIN)/python -m benchmarks.price results/figures/price-of-covertness

# The manual's pictures.
images: install
	$(BIN)/python -m benchmarks.images docs/images

# `make bench PARTS="speed scaling"` runs some parts only.
bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(PARTS)

clean:
	rm -rf $(VENV) .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "covert needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[dev]"
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e ".[bench]"
	@touch $@ $(VENV)/.installed
