# Every target first sets up .venv from requirements.lock, if that is needed.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: repro papers test lint docs ui serve bench fuzz install lock

repro: $(READY)  ## Run the experiments listed in params.yaml
	@$(BIN)/python -m flows repro $(ARGS)

papers: $(READY)  ## Run the papers on the real benchmarks; ARGS=--dry shows only the plan
	@$(BIN)/python -m flows papers $(ARGS)

test: $(READY)  ## Run the tests
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: $(READY)  ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)  ## Build the manual into build/site
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

ui: $(READY)  ## Open MLflow
	@$(BIN)/python -m flows ui $(ARGS)

serve: $(READY)  ## Start Prefect, a worker and MLflow, and register the deployments
	@$(BIN)/python -m flows serve $(ARGS)

bench: $(READY)  ## Measure speed and memory beside the peers; ARGS names topics
	@$(BIN)/python -m benchmarks $(ARGS)

fuzz: $(READY)  ## Feed the parsers damaged files, two minutes each; ARGS names parsers
	@$(BIN)/python -m tests.fuzz $(ARGS)

install: $(READY)  ## Only set up .venv

lock: $(READY)  ## Record the versions in .venv, after a change of dependencies
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' > requirements.lock

$(READY): requirements.lock pyproject.toml
	@echo "Setting up .venv. The first time takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock \
		--editable '.[neural,pretrained,dvc,dask,baselines,hdf5,rdata,dev]'
	@touch $@
