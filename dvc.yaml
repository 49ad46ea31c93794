# A stage for each experiment under `run` in params.yaml. The data sets' stages are in
# data/dvc.yaml, so that only those that an experiment needs are run.
stages:
  experiment:
    foreach: ${run}
    do:
      cmd: PATH=.venv/bin:$PATH python -m flows ${item} --quiet
      deps:
        - data/inputs/${item}.json
        - flows
        - src/cohortcast
      params:
        - profile
        - seed
        - experiments.${item}.quick
        - experiments.${item}.${profile}
      outs:
        - results/${item}/rows.jsonl
        - results/${item}/run.json
        - results/${item}/tables
      metrics:
        - results/${item}/metrics.json
      plots:
        - results/${item}/figures
