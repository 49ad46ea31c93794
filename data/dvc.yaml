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
    - electricity_321
    - traffic_20
    - wiki_1000
    - m5_280
    - m5_30490
    - electricity_10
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
    - data/inputs/benchmark.json:
        cache: false
  inputs-conquer-theory:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs conquer-theory
    params:
    - profile
    - experiments.conquer-theory
    outs:
    - data/inputs/conquer-theory.json:
        cache: false
  inputs-conquer-simulation:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs conquer-simulation
    params:
    - profile
    - experiments.conquer-simulation
    outs:
    - data/inputs/conquer-simulation.json:
        cache: false
  inputs-conquer-tables:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs conquer-tables
    deps:
    - data/pems07.parquet
    params:
    - profile
    - experiments.conquer-tables
    outs:
    - data/inputs/conquer-tables.json:
        cache: false
  inputs-cpagm-m1:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs cpagm-m1
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    params:
    - profile
    - experiments.cpagm-m1
    outs:
    - data/inputs/cpagm-m1.json:
        cache: false
  inputs-cpagm-scenarios:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs cpagm-scenarios
    params:
    - profile
    - experiments.cpagm-scenarios
    outs:
    - data/inputs/cpagm-scenarios.json:
        cache: false
  inputs-wishart-simulation:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs wishart-simulation
    params:
    - profile
    - experiments.wishart-simulation
    outs:
    - data/inputs/wishart-simulation.json:
        cache: false
  inputs-wishart-inference:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs wishart-inference
    params:
    - profile
    - experiments.wishart-inference
    outs:
    - data/inputs/wishart-inference.json:
        cache: false
  inputs-wishart-covid:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs wishart-covid
    deps:
    - data/covid-pa.parquet
    params:
    - profile
    - experiments.wishart-covid
    outs:
    - data/inputs/wishart-covid.json:
        cache: false
  inputs-deepglo-simulated:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-simulated
    params:
    - profile
    - experiments.deepglo-simulated
    outs:
    - data/inputs/deepglo-simulated.json:
        cache: false
  inputs-deepglo-electricity:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-electricity
    deps:
    - data/electricity_321.parquet
    params:
    - profile
    - experiments.deepglo-electricity
    outs:
    - data/inputs/deepglo-electricity.json:
        cache: false
  inputs-deepglo-traffic:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-traffic
    deps:
    - data/traffic_20.parquet
    params:
    - profile
    - experiments.deepglo-traffic
    outs:
    - data/inputs/deepglo-traffic.json:
        cache: false
  inputs-deepglo-wiki:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-wiki
    deps:
    - data/wiki_1000.parquet
    params:
    - profile
    - experiments.deepglo-wiki
    outs:
    - data/inputs/deepglo-wiki.json:
        cache: false
  inputs-deepglo-defaults:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-defaults
    deps:
    - data/wiki_1000.parquet
    params:
    - profile
    - experiments.deepglo-defaults
    outs:
    - data/inputs/deepglo-defaults.json:
        cache: false
  inputs-deepglo-dense:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs deepglo-dense
    deps:
    - data/pems07.parquet
    - data/ecg.parquet
    params:
    - profile
    - experiments.deepglo-dense
    outs:
    - data/inputs/deepglo-dense.json:
        cache: false
  inputs-mixseq-toys:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-toys
    params:
    - profile
    - experiments.mixseq-toys
    outs:
    - data/inputs/mixseq-toys.json:
        cache: false
  inputs-mixseq-arma:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-arma
    params:
    - profile
    - experiments.mixseq-arma
    outs:
    - data/inputs/mixseq-arma.json:
        cache: false
  inputs-mixseq-deepar:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-deepar
    deps:
    - data/wiki_1000.parquet
    params:
    - profile
    - experiments.mixseq-deepar
    outs:
    - data/inputs/mixseq-deepar.json:
        cache: false
  inputs-mixseq-cohort-count:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-cohort-count
    params:
    - profile
    - experiments.mixseq-cohort-count
    outs:
    - data/inputs/mixseq-cohort-count.json:
        cache: false
  inputs-mixseq-totals:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-totals
    deps:
    - data/rossmann.parquet
    params:
    - profile
    - experiments.mixseq-totals
    outs:
    - data/inputs/mixseq-totals.json:
        cache: false
  inputs-mixseq-shops:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-shops
    params:
    - profile
    - experiments.mixseq-shops
    outs:
    - data/inputs/mixseq-shops.json:
        cache: false
  inputs-mixseq-extracts:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs mixseq-extracts
    deps:
    - data/wiki_1000.parquet
    - data/m5_280.parquet
    - data/m5_30490.parquet
    params:
    - profile
    - experiments.mixseq-extracts
    outs:
    - data/inputs/mixseq-extracts.json:
        cache: false
  inputs-auto-peers-bundled:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs auto-peers-bundled
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    params:
    - profile
    - experiments.auto-peers-bundled
    outs:
    - data/inputs/auto-peers-bundled.json:
        cache: false
  inputs-auto-peers:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs auto-peers
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    - data/m3-yearly.parquet
    - data/m3-quarterly.parquet
    - data/m3-monthly.parquet
    - data/tourism-quarterly.parquet
    - data/tourism-monthly.parquet
    - data/rossmann.parquet
    - data/wiki_1000.parquet
    - data/traffic_20.parquet
    - data/electricity_10.parquet
    - data/pems07.parquet
    params:
    - profile
    - experiments.auto-peers
    outs:
    - data/inputs/auto-peers.json:
        cache: false
  inputs-auto-cross-bundled:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs auto-cross-bundled
    deps:
    - data/m1-quarterly.parquet
    params:
    - profile
    - experiments.auto-cross-bundled
    outs:
    - data/inputs/auto-cross-bundled.json:
        cache: false
  inputs-auto-cross:
    wdir: ..
    cmd: PATH=.venv/bin:$PATH python -m flows inputs auto-cross
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    - data/m3-yearly.parquet
    - data/m3-quarterly.parquet
    - data/m3-monthly.parquet
    - data/tourism-quarterly.parquet
    - data/tourism-monthly.parquet
    - data/rossmann.parquet
    - data/wiki_1000.parquet
    - data/traffic_20.parquet
    - data/electricity_10.parquet
    - data/pems07.parquet
    params:
    - profile
    - experiments.auto-cross
    outs:
    - data/inputs/auto-cross.json:
        cache: false
