# A stage for each experiment under `run` in params.yaml. DVC cannot take dependencies from a list
# of parameters, so an experiment's settings, data and code reach it through data/inputs/NAME.json.
# The stages that write those are in data/dvc.yaml, which `stages` generates.
vars:
  # The environment need not be activated, and `dvc exp run --temp` runs its own copy of src.
  - python: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python

stages:
  stages:
    cmd: ${python} -m flows stages
    params:
      - run
    outs:
      - data/inputs/ready:
          cache: false
          persist: true
  experiment:
    foreach: ${run}
    do:
      cmd: ${python} -m flows ${item} --quiet
      deps:
        - data/inputs/${item}.json
        - data/inputs/ready
        - flows/__init__.py
        - flows/__main__.py
        - requirements.lock
        - src/cohortcast
      params:
        - profile
        - seed
      outs:
        - results/${item}/rows.jsonl
        - results/${item}/run.json
        - results/${item}/metrics.json
        - results/${item}/tables
        - results/${item}/latex
      metrics:
        - results/${item}/metrics
      plots:
        - results/${item}/figures
