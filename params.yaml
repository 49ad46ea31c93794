# Every setting of every experiment. A misspelt key is an error.

# quick: minutes in all. paper: the papers' sizes, which take hours.
profile: quick
seed: 0
# The address of a Dask cluster to run on, such as tcp://127.0.0.1:8786.
scheduler: null

# What `make repro` and `dvc repro` run. These need no download.
run:
  - benchmark

# Under `paper` stands only what differs from `quick`.
experiments:
  benchmark:
    quick:
      datasets: [m1-yearly, m1-quarterly, m1-monthly]
      models: [seasonal-naive, local-ar, pooled-ar, cpagm]
      metrics: [wape, mape, smape, mase]
      log_models: false
    paper:
      log_models: true
