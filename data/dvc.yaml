# Generated from params.yaml by `python -m flows stages`. Do not edit.
stages:
  data:
    foreach:
    - m1-monthly
    - m1-quarterly
    - m1-yearly
    - m3-quarterly
    - m3-yearly
    - tourism-quarterly
    do:
      wdir: ..
      cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m cohortcast data fetch ${item}
      deps:
      - src/cohortcast/datasets
      outs:
      - data/${item}.parquet:
          persist: true
  inputs-benchmark:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs benchmark
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    - flows/benchmark.py
    params:
    - profile
    - experiments.benchmark
    outs:
    - data/inputs/benchmark.json:
        cache: false
  inputs-conquer-simulation:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs conquer-simulation
    deps:
    - flows/cluster_and_conquer
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    params:
    - profile
    - experiments.conquer-simulation
    outs:
    - data/inputs/conquer-simulation.json:
        cache: false
  inputs-conquer-theory:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs conquer-theory
    deps:
    - flows/cluster_and_conquer
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    params:
    - profile
    - experiments.conquer-theory
    outs:
    - data/inputs/conquer-theory.json:
        cache: false
  inputs-cpagm-m1:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs cpagm-m1
    deps:
    - data/m1-yearly.parquet
    - flows/cpagm
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    params:
    - profile
    - experiments.cpagm-m1
    outs:
    - data/inputs/cpagm-m1.json:
        cache: false
  inputs-cpagm-scenarios:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs cpagm-scenarios
    deps:
    - flows/cpagm
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    params:
    - profile
    - experiments.cpagm-scenarios
    outs:
    - data/inputs/cpagm-scenarios.json:
        cache: false
  inputs-wishart-simulation:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs wishart-simulation
    deps:
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/wishart
    params:
    - profile
    - experiments.wishart-simulation
    outs:
    - data/inputs/wishart-simulation.json:
        cache: false
  inputs-wishart-inference:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs wishart-inference
    deps:
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/wishart
    params:
    - profile
    - experiments.wishart-inference
    outs:
    - data/inputs/wishart-inference.json:
        cache: false
  inputs-deepglo-simulated:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs deepglo-simulated
    deps:
    - flows/deepglo
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/training.py
    params:
    - profile
    - experiments.deepglo-simulated
    outs:
    - data/inputs/deepglo-simulated.json:
        cache: false
  inputs-mixseq-toys:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs mixseq-toys
    deps:
    - flows/mixseq
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/training.py
    params:
    - profile
    - experiments.mixseq-toys
    outs:
    - data/inputs/mixseq-toys.json:
        cache: false
  inputs-mixseq-arma:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs mixseq-arma
    deps:
    - flows/mixseq
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/training.py
    params:
    - profile
    - experiments.mixseq-arma
    outs:
    - data/inputs/mixseq-arma.json:
        cache: false
  inputs-mixseq-cohort-count:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs mixseq-cohort-count
    deps:
    - flows/mixseq
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/training.py
    params:
    - profile
    - experiments.mixseq-cohort-count
    outs:
    - data/inputs/mixseq-cohort-count.json:
        cache: false
  inputs-mixseq-shops:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs mixseq-shops
    deps:
    - flows/mixseq
    - flows/names.py
    - flows/paired.py
    - flows/periods.py
    - flows/rivals.py
    - flows/training.py
    params:
    - profile
    - experiments.mixseq-shops
    outs:
    - data/inputs/mixseq-shops.json:
        cache: false
  inputs-atlas-bundled:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs atlas-bundled
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m3-yearly.parquet
    - data/m3-quarterly.parquet
    - data/tourism-quarterly.parquet
    - flows/atlas
    params:
    - profile
    - experiments.atlas-bundled
    outs:
    - data/inputs/atlas-bundled.json:
        cache: false
  inputs-auto-peers-bundled:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs auto-peers-bundled
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m1-monthly.parquet
    - flows/auto
    params:
    - profile
    - experiments.auto-peers-bundled
    outs:
    - data/inputs/auto-peers-bundled.json:
        cache: false
  inputs-scoreboard-bundled:
    wdir: ..
    cmd: PATH="$DVC_ROOT/.venv/bin:$PATH" PYTHONPATH="src:$PYTHONPATH" python -m flows inputs scoreboard-bundled
    deps:
    - data/m1-yearly.parquet
    - data/m1-quarterly.parquet
    - data/m3-yearly.parquet
    - data/m3-quarterly.parquet
    - data/tourism-quarterly.parquet
    - flows/scoreboard
    params:
    - profile
    - experiments.scoreboard-bundled
    outs:
    - data/inputs/scoreboard-bundled.json:
        cache: false
