# Generated from the catalogue and params.yaml by `make repro`. Do not edit.
stages:
  data:
    foreach:
    - m1-yearly
    - m1-quarterly
    - m1-monthly
    - m3-yearly
    - m3-quarterly
    - m3-monthly
    - m3-other
    - tourism-yearly
    - tourism-quarterly
    - tourism-monthly
    - electricity
    - traffic
    - pems07
    - ecg
    - rossmann
    - m5
    - wiki
    - wiki-radflow
    - covid-pa
    do:
      wdir: ..
      cmd: PATH=.venv/bin:$PATH python -m cohortcast data fetch ${item}
      deps:
      - src/cohortcast/datasets
      outs:
      - data/${item}.parquet:
          persist: true
  inputs-benchmark:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs benchmark
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    params:
    - profile
    - experiments.benchmark
    outs:
    - data/inputs/benchmark.json
