PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COVERT := $(BIN)/covert
PAPER := --out results/paper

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

# Figs. 2 to 10 of the paper and the price of covertness, into results/figures. The paper gives no
# ranges: these are ours.
figures: install
	$(COVERT) solve configs/scenario1.yaml --set name=fig02 --scheme all $(PAPER)
	$(COVERT) solve configs/scenario2.yaml --set name=fig03 --scheme all $(PAPER)
	$(COVERT) solve configs/scenario1_six_antennas.yaml --set name=fig04 --scheme all $(PAPER)
	$(COVERT) solve configs/scenario2_six_antennas.yaml --set name=fig05 --scheme all $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig06 --param I --values 10..60:5 $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig07 --param eps --values 0.01..0.1:0.01 $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig08 --param PJ --values 0.02..0.2:0.02 $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig09 --param radius --values 0..60:10 $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig10-table1 $(FIG10) $(PAPER)
	$(COVERT) sweep configs/low_snr.yaml --set name=fig10-low-snr $(FIG10) $(PAPER)
	$(COVERT) sweep configs/scenario1.yaml --set name=fig10-array $(ARRAY) $(FIG10) $(PAPER)
	$(COVERT) plot results/paper --out results/figures --format png --format pdf
	$(BIN)/python -m benchmarks.price results/figures/price-of-covertness

FIG10 := --param K --values 1,2,4,8,16 --param I --values 10,30,60 --param eps --values 0.05,0.1
ARRAY := --set covertness.receiver=array --set covertness.null_depth_db=30 --set covertness.bound=exact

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
