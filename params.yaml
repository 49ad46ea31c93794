# Every setting of every experiment. A misspelt key is an error.

# quick: minutes in all. paper: the papers' sizes, which take hours.
profile: quick
seed: 0
# The address of a Dask cluster to run on, such as tcp://127.0.0.1:8786.
scheduler: null

# What `make repro` and `dvc repro` run. These need no download.
run:
  - benchmark
  - conquer-simulation
  - conquer-theory
  - cpagm-m1
  - cpagm-scenarios
  - wishart-simulation
  - wishart-inference
  - deepglo-simulated
  - mixseq-toys
  - mixseq-arma
  - mixseq-cohort-count
  - mixseq-shops
  - atlas-bundled
  - auto-peers-bundled
  - scoreboard-bundled

# What `make papers` runs: each experiment's data sets, with the hours that one core may need in
# each profile. Those are only for its plan, and are extrapolated from runs on extracts.
papers:
  conquer-tables:
    electricity: {quick: 0.2, paper: 50}
    traffic: {quick: 0.2, paper: 100}
    pems07: {quick: 0.03, paper: 10}
    ecg: {quick: 0.01, paper: 1}
  cpagm-m1:
    m1-yearly: {quick: 0.01, paper: 0.2}
    m1-quarterly: {quick: 0.01, paper: 0.3}
    m1-monthly: {quick: 0.03, paper: 1}
  wishart-covid:
    covid-pa: {quick: 0.01, paper: 0.02}
  deepglo-electricity:
    electricity: {quick: 1, paper: 120}
  deepglo-traffic:
    traffic: {quick: 5, paper: 50}
  deepglo-wiki:
    wiki: {quick: 5, paper: 400}
  deepglo-dense:
    pems07: {quick: 0.06, paper: 20}
    ecg: {quick: 0.04, paper: 5}
  mixseq-totals:
    rossmann: {quick: 1, paper: 2000}
    m5: {quick: 5, paper: 5000}
    wiki: {quick: 10, paper: 5000}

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

  conquer-theory:
    quick:
      clusters: 10
      cluster_size: 5
      dimension: 4
      nu: 0.05
      tau: 0.3
      sigma: 1.0
      delta: 0.05
      trials: 15
      recovery_trials: 10
      separations: [0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0, 4.0]
      recovery_samples: [25, 400]
      error_samples: [25, 100, 400, 1600]
    paper:
      trials: 100
      recovery_trials: 20
  conquer-simulation:
    quick:
      n_series: 100
      length: 1500
      noise: 0.1
      true_clusters: [5]
      lags: [10]
      sweep: [20]
      horizon: 24
      windows: 7
      trials: 5
      stable_radius: null
      block: null
    paper:
      n_series: 200
      length: 3000
      true_clusters: [10, 20, 30]
      lags: [10, 20]
      sweep: [5, 10, 20, 30, 50]
      trials: 20
      stable_radius: 0.99
      block: 10
  conquer-tables:
    quick:
      datasets: [pems07]
      other_sizes: [5, 20]
      trials: 5
      recipe_on: {}
    paper:
      periods_back: [0, 1, 2, 3, 4]
      datasets: [pems07, ecg, electricity, traffic]
      recipe_on: {pems07: {}, ecg: {}, electricity: {}, traffic: {}}

  cpagm-m1:
    quick:
      datasets: [m1-yearly]
      horizon: 5
      trials: 5
      lm_datasets: []
      cohorts: [7]
      lags: {m1-yearly: [4, 7], m1-quarterly: [6, 10], m1-monthly: [12, 30]}
      random_partitions: 1
      sweeps:
        paper:
          recipe: {loss: squared, scale: null, intercept: true, penalty: 0}
          rivals: [gmap]
    paper:
      datasets: [m1-yearly, m1-quarterly, m1-monthly]
      trials: 15
      periods_back: [0, 1, 2, 3, 4]
      lm_datasets: [m1-yearly, m1-quarterly, m1-monthly]
      cohorts: [2, 3, 4, 5, 7, 10]
      lags:
        m1-yearly: [1, 2, 3, 4, 5, 6, 7]
        m1-quarterly: [2, 4, 5, 6, 8, 10]
        m1-monthly: [4, 8, 12, 15, 20, 30]
      random_partitions: 3
      sweeps:
        paper:
          recipe: {loss: squared, scale: null, intercept: true, penalty: 0}
          rivals: [gmfbc, gmfbc-log, gmap]
        no-intercept:
          recipe: {loss: squared, scale: null, intercept: false, penalty: 0}
          rivals: [gmfbc, gmfbc-log]
        defaults: {recipe: {}, rivals: []}
  cpagm-scenarios:
    quick:
      lengths: {1: [100], 2: [100]}
      per_process: [10]
      trials: 10
      recipe: {loss: squared, scale: null, intercept: true, penalty: 0}
      rivals: {defaults: {}, shuffled: {}, global: {}, gmfbc: {}, ks: {trials: 5}}
    paper:
      lengths: {1: [20, 50, 100, 200, 400], 2: [50, 100, 200, 400, 1000]}
      per_process: [5, 10, 20, 50]
      trials: 200
      rivals: {defaults: {}, shuffled: {}, global: {}, gmap: {}, gmfbc: {}, gmfbc-log: {}, ks: {}, dtw: {}, lm: {}}

  wishart-simulation:
    quick:
      cases: [1, 2, 3, 4, 5, 6]
      trials: 10
      methods:
        acf: {name: acf, lags: 2}
        pacf: {name: pacf, lags: 2}
        piccolo: {name: piccolo, lags: 2}
        gmm: {name: ar-gmm, lags: 2, n_init: 1}
        hsm: {name: hsm}
        em1: {name: wishart, lags: 2, init: random, n_init: 1, tol: 1.0e-5, reassign: 0, normalize: false}
        em2: {name: wishart, lags: 2, init: random, n_init: 1, tol: 1.0e-5, reassign: 0, normalize: false, algorithm: em2}
        em1-normalised: {name: wishart, lags: 2, init: random, n_init: 1, tol: 1.0e-5, reassign: 0}
        defaults: {name: wishart, lags: 2}
    paper:
      trials: 1000
  wishart-inference:
    quick:
      coverage_trials: 300
      coverage_shapes: [[20, 2000], [100, 100]]
      count_trials: 5
      count_shapes: [[20, 200], [200, 200]]
    paper:
      coverage_trials: 2000
      count_trials: 50
  wishart-covid:
    quick:
      datasets: [covid-pa]
      max_clusters: 10
      starts: 30
      redraws: 10
      population_errors: [0.01, 0.1]
      trials: 5
      models:
        local-ar, defaults: {name: local-ar, lags: 7}
        pooled-ar, defaults: {name: pooled-ar, lags: 7}
        pooled-ar, defaults but squared loss: {name: pooled-ar, lags: 7, loss: squared}
        seasonal-naive: seasonal-naive
    paper:
      periods_back: [0, 1, 2, 3]
      starts: 300
      redraws: 100

  deepglo-simulated:
    quick:
      panel: {n_series: 60, length: 300, rank: 3, noise: 0.1, decades: 5}
      horizon: 7
      windows: 4
      trials: 1
      scales: [normalised, unnormalised]
      budget: {width: 8, depth: 2, rank: 3, n_cycles: 1, max_epochs: 6, max_batches: 16, learning_rate: 0.01}
      models: {deepglo: deepglo, lstm: lstm, deepar: deepar, tcn: tcn, trmf: {name: trmf, rank: 3}, svd-dln: svd-dln}
      others: {seasonal-naive: seasonal-naive, pooled-ar: pooled-ar}
    paper:
      panel: {n_series: 1000, length: 803, rank: 8, noise: 0.1, decades: 5}
      trials: 5
      budget: {width: 32, rank: 8, max_epochs: 300, max_batches: null}
      models: {deepglo: deepglo, lstm: lstm, deepar: deepar, tcn: tcn, trmf: {name: trmf, rank: 8}, svd-dln: svd-dln}
  deepglo-electricity:
    quick:
      datasets: [electricity_321]
      daily_shares: false
      last_steps: null
      periods: {last week: 0}
      trials: 5
      scales: [normalised, unnormalised]
      budget: {width: 8, depth: 3, context: 49, rank: 8, n_cycles: 1, max_epochs: 3, max_batches: 64, batch_size: 16, learning_rate: 0.01}
      models:
        deepglo: deepglo
        lstm: {name: lstm, depth: 2}
        deepar: {name: deepar, depth: 2}
        tcn: tcn
        trmf: {name: trmf, rank: 32}
        # Its 8 basis series fill only 16 batches an epoch.
        svd-dln: {name: svd-dln, max_epochs: 12, max_batches: 16, patience: 12}
      others: {seasonal-naive: seasonal-naive, weekly naive: {name: seasonal-naive, season: 168}, pooled-ar: pooled-ar}
      sampled: {}
      sample_series: 4
      sample_steps: 840
    paper:
      datasets: [electricity]
      budget: {max_epochs: 300, max_batches: null}
      models:
        deepglo: {name: deepglo, width: 32, depth: 7, rank: 60, attention_width: 4}
        lstm: {name: lstm, width: 45, depth: 3}
        deepar: {name: deepar, width: 45, depth: 3}
        tcn: {name: tcn, width: 32, depth: 6}
        trmf: {name: trmf, rank: 60}
        svd-dln: {name: svd-dln, width: 32, depth: 6, rank: 60}
      sampled: {prophet: {name: prophet, growth: logistic}, seasonal-naive: seasonal-naive}
      sample_series: 370
      sample_steps: 26136
  deepglo-traffic:
    quick:
      datasets: [traffic_20]
      daily_shares: false
      last_steps: 4368
      periods: {ordinary week: 336, holiday week: 0}
      trials: 5
      scales: [unnormalised]
      budget: {width: 8, depth: 5, rank: 4, n_cycles: 1, max_epochs: 22, patience: 3, batch_size: 8, learning_rate: 0.01}
      models: {deepglo: deepglo, tcn: tcn, trmf: {name: trmf, rank: 10}}
      others: {seasonal-naive: seasonal-naive, weekly naive: {name: seasonal-naive, season: 168}, pooled-ar: pooled-ar}
      sampled: {}
      sample_series: 4
      sample_steps: 840
    paper:
      datasets: [traffic]
      last_steps: null
      periods: {last week: 0}
      scales: [normalised, unnormalised]
      budget: {max_epochs: 300, max_batches: null}
      models:
        deepglo: {name: deepglo, width: 32, depth: 7, rank: 60, attention_width: 4}
        lstm: {name: lstm, width: 45, depth: 3}
        deepar: {name: deepar, width: 45, depth: 3}
        tcn: {name: tcn, width: 32, depth: 6}
        trmf: {name: trmf, rank: 60}
        svd-dln: {name: svd-dln, width: 32, depth: 6, rank: 60}
      sampled: {prophet: {name: prophet, growth: logistic}, seasonal-naive: seasonal-naive}
      sample_series: 963
      sample_steps: 10560
  deepglo-wiki:
    quick:
      datasets: [wiki_1000]
      daily_shares: true
      last_steps: null
      periods: {last 56 days: 0}
      trials: 5
      scales: [unnormalised]
      budget: {width: 8, depth: 3, context: 49, rank: 8, n_cycles: 1, max_epochs: 3, max_batches: 64, batch_size: 16, learning_rate: 0.01}
      models:
        deepglo: deepglo
        lstm: {name: lstm, depth: 2}
        deepar: {name: deepar, depth: 2}
        tcn: tcn
        trmf: {name: trmf, rank: 32}
        # Its 8 basis series fill only 16 batches an epoch.
        svd-dln: {name: svd-dln, max_epochs: 12, max_batches: 16, patience: 12}
      others: {seasonal-naive: seasonal-naive, pooled-ar: pooled-ar}
      sampled: {}
      sample_series: 8
      sample_steps: 803
    paper:
      datasets: [wiki]
      scales: [normalised, unnormalised]
      budget: {max_epochs: 300, max_batches: null}
      models:
        deepglo: {name: deepglo, width: 32, depth: 7, rank: 500, attention_width: 8}
        lstm: {name: lstm, width: 45, depth: 3}
        deepar: {name: deepar, width: 45, depth: 3}
        tcn: {name: tcn, width: 32, depth: 6}
        trmf: {name: trmf, rank: 1024}
        svd-dln: {name: svd-dln, width: 32, depth: 6, rank: 500}
  deepglo-longer:
    quick:
      datasets: [electricity_321]
      daily_shares: false
      last_steps: null
      periods: {last week: 0, a week before: 168, two weeks before: 336}
      trials: 2
      scales: [unnormalised]
      budget: {width: 8, depth: 3, context: 49, max_epochs: 3, max_batches: 64, batch_size: 16, learning_rate: 0.01}
      models:
        dln: dln
        longer lstm: {name: lstm, depth: 2, n_steps: 4800}
        longer deepar: {name: deepar, depth: 2, n_steps: 4800}
        lstm: {name: lstm, depth: 2}
        deepar: {name: deepar, depth: 2}
      others: {}
      sampled: {}
      sample_series: 4
      sample_steps: 840
    paper:
      datasets: [electricity]
      trials: 5
      budget: {max_epochs: 300, max_batches: null}
      models:
        dln: {name: dln, width: 32, depth: 7}
        longer lstm: {name: lstm, width: 45, depth: 3, n_steps: 100000}
        longer deepar: {name: deepar, width: 45, depth: 3, n_steps: 100000}
  deepglo-defaults:
    quick:
      datasets: [wiki_1000]
      sample_series: 100
      trials: 1
      models: {deepglo: deepglo, seasonal-naive: seasonal-naive}
    paper:
      datasets: [wiki]
      sample_series: null
      trials: 5
  deepglo-dense:
    quick:
      datasets: [pems07, ecg]
      min_max: [ecg]
      trials: 5
      window_step: 7
      budget: {width: 16, depth: 2, rank: 16, n_cycles: 1, max_epochs: 3, max_batches: 80, batch_size: 16, learning_rate: 0.01}
      models:
        deepglo: {name: deepglo, scale: standard}
        dln, level window 24: {name: dln, scale: standard, level_window: 24}
        last value: {name: seasonal-naive, season: 1}
    paper:
      window_step: 1
      periods_back: [0, 1, 2, 3, 4]
      budget: {width: 32, depth: 7, rank: 60, attention_width: 4, max_epochs: 300, max_batches: null}

  mixseq-toys:
    quick:
      trials: 1
      counts: [3]
      step_size: 10
      refit: false
      arma: {name: arma, max_models: 10}
      length_scales: [5, 20, 80, 10, 40]
      level: 10
      periods: [7, 20, 50, 12, 30]
      damping: 0.98
      ma: 0.3
    paper: {trials: 5, counts: [3, 5], step_size: 1, refit: true, arma: arma}
  mixseq-arma:
    quick:
      trials: 1
      series_per_cohort: 300
      new_per_cohort: 300
      mixseq: {max_epochs: 5, batch_size: 32}
      baselines:
        mixarma: {name: mixarma, lags: 2, ma_order: 0}
        cpagm: {name: cpagm, lags: 2}
        wishart: {name: wishart, lags: 2}
    paper:
      trials: 5
      series_per_cohort: 10000
      new_per_cohort: 2000
      mixseq: {max_epochs: 100, max_batches: null, batch_size: 256, window: 100, learning_rate: 1.0e-4}
  mixseq-deepar:
    quick:
      datasets: [wiki_1000]
      trials: 5
      series_per_cohort: 600
      new_per_cohort: 400
      variance: 0.01
      sweep: [0.1]
      base: {name: deepar, width: 16, depth: 1, context: 28, scale: mean, covariates: false, max_epochs: 8}
      mixseq: {scale: null, max_epochs: 6, batch_size: 32}
      variants:
        mixseq, from the true cohorts: {init: truth}
        mixseq, three times the steps: {max_epochs: 18}
      baselines:
        mixarma: {name: mixarma, lags: 2, ma_order: 0, scale: null}
        cpagm: {name: cpagm, lags: 2, scale: null, intercept: true}
        wishart: {name: wishart, lags: 2}
    paper:
      sweep: [0.03, 0.1]
      series_per_cohort: 10000
      new_per_cohort: 2000
      mixseq: {scale: null, max_epochs: 100, max_batches: null, batch_size: 256, window: 100, learning_rate: 1.0e-4}
      variants: {}
  mixseq-cohort-count:
    quick:
      trials: 1
      series_per_cohort: 300
      counts: [2, 3, 5]
      refit: false
      mixseq: {max_epochs: 4, batch_size: 32, window: 32}
      forecaster: {name: arma, order: [2, 0]}
    paper:
      trials: 5
      series_per_cohort: 10000
      refit: true
      mixseq: {max_epochs: 100, max_batches: null, batch_size: 256, window: 100, learning_rate: 1.0e-4}
      forecaster: arma
  mixseq-totals:
    quick:
      datasets: [rossmann]
      trials: 5
      counts: [3]
      sweep: [5, 7]
      sweep_trials: 2
      strategy: separate
      clusterers:
        mixseq: {name: mixseq, window: 42, batch_size: 32, max_epochs: 6}
        mixarma: {name: mixarma, lags: 14, n_init: 3, max_iter: 5}
        dtcr: {name: dtcr, width: 8, window: 28, max_epochs: 15, batch_size: 32}
      forecasters:
        arma: {name: arma, max_models: 5}
        deepar: {name: deepar, width: 16, depth: 1, context: 28, scale: level, batch_size: 16, n_steps: 300}
        tcn: {name: tcn, kernel_size: 3, depth: 4, loss: gaussian, covariates: true, scale: level, learning_rate: 0.01, batch_size: 16, n_steps: 200}
        convtrans: {name: convtrans, context: 28, scale: level, batch_size: 16, n_steps: 200}
      search: {}
      window_step: {}
      quantile_step: 13
      changes: {}
    paper:
      datasets: [rossmann, m5, wiki-radflow]
      counts: [3, 5, 7]
      sweep: [3, 5, 7]
      sweep_trials: 5
      # The window covers whole series. n_steps is 500 passes over a sum's days in batches of 128.
      clusterers:
        mixseq: {name: mixseq, window: 2000, batch_size: 128, max_batches: null, learning_rate: 1.0e-4, penalty: 5.0e-5, dropout: 0.1}
        mixarma: mixarma
        dtcr: {name: dtcr, width: 50, window: 2000, batch_size: 128, max_batches: null}
        cpagm: cpagm
        wishart: wishart
      forecasters:
        arma: arma
        prophet: prophet
        deepar: {name: deepar, width: 16, depth: 1, context: 28, scale: level, batch_size: 128, learning_rate: 1.0e-3, n_steps: 7000}
        tcn: {name: tcn, kernel_size: 3, depth: 4, loss: gaussian, covariates: true, scale: level, batch_size: 128, learning_rate: 1.0e-3, n_steps: 7000}
        convtrans: {name: convtrans, context: 28, scale: level, batch_size: 128, learning_rate: 1.0e-3, n_steps: 7000}
      search:
        mixseq: {learning_rate: [1.0e-3, 1.0e-4], penalty: [1.0e-5, 5.0e-5], dropout: [0, 0.1]}
        deepar: {learning_rate: [1.0e-3, 1.0e-4]}
        tcn: {learning_rate: [1.0e-3, 1.0e-4]}
        convtrans: {learning_rate: [1.0e-3, 1.0e-4], dropout: [0, 0.1]}
      quantile_step: 1
      changes:
        rossmann:
          models:
            mixseq: {max_epochs: 300, max_batches: 9}  # One pass over 1,115 stores.
            dtcr: {max_epochs: 300}
            deepar: {n_steps: 3000}
            tcn: {n_steps: 3000}
            convtrans: {n_steps: 3000}
        m5: {models: {mixseq: {max_epochs: 50}, dtcr: {max_epochs: 50}}}
        wiki-radflow: {sweep: [5, 10, 15], models: {mixseq: {max_epochs: 20}, dtcr: {max_epochs: 20}}}
  mixseq-shops:
    quick:
      shops: 4
      days: 240
      trials: 1
      counts: [3]
      sweep: [2]
      sweep_trials: 1
      strategy: separate
      clusterers:
        mixseq: {name: mixseq, window: 28, batch_size: 24, max_epochs: 2}
        mixarma: {name: mixarma, n_init: 2}
      forecasters:
        arma: {name: arma, order: [2, 0]}
        convtrans: {name: convtrans, context: 14, scale: level, batch_size: 8, n_steps: 50}
      search: {}
      window_step: {}
      quantile_step: 5
  mixseq-extracts:
    quick:
      datasets: [m5_30490, wiki_1000]
      trials: 5
      counts: [3]
      sweep: []
      sweep_trials: 1
      strategy: separate
      clusterers:
        mixseq: {name: mixseq, window: 28, batch_size: 32, max_epochs: 4}
      forecasters:
        convtrans: {name: convtrans, context: 28, scale: level, batch_size: 16, n_steps: 100}
      search: {}
      window_step: {}
      quantile_step: 10
      changes:
        wiki_1000: {counts: [5], sweep: [10, 15]}

  auto-peers-bundled:
    quick:
      datasets: [m1-yearly, m1-quarterly, m1-monthly]
      methods: [auto, one-cohort, random-cohorts, naive]
    paper:
      datasets: [m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly]
      methods: [auto, one-cohort, random-cohorts, naive, ets, theta, lightgbm]
      trials: 5
  auto-ablation:
    quick:
      datasets: [m1-yearly, m1-quarterly, m3-yearly, m3-quarterly, tourism-quarterly]
    paper:
      datasets: [corpus, m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly, rossmann, wiki_1000, traffic_20,
                 electricity_10, pems07]
  auto-peers:
    quick:
      datasets: [corpus, m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly, rossmann, wiki_1000, traffic_20,
                 electricity_10, pems07]
      methods: [auto, one-cohort, random-cohorts, naive]
    paper:
      methods: [auto, one-cohort, random-cohorts, naive, ets, theta, lightgbm, chronos, pretrained, tiny]
      trials: 5
  atlas-bundled:
    quick:
      datasets: [m1-yearly, m1-quarterly, m3-yearly, m3-quarterly, tourism-quarterly]
      clusterers: [{name: cpagm, n_init: 1}]
      forecasters: [pooled-ar]
      counts: [2, 4]
      origins: 3
      series: 60
      points: null
      history: null
    paper:
      datasets: [m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly, m3-other,
                 tourism-yearly, tourism-quarterly, tourism-monthly]
      clusterers: [cpagm, ar-graph, wishart, feature-kmeans, k-shape]
      forecasters: [pooled-ar, var]
      counts: [2, 4, 8]
      series: 500
  atlas:
    quick:
      datasets: [corpus, m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-yearly, tourism-quarterly, tourism-monthly, electricity_321, traffic_963,
                 pems07, ecg, rossmann, m5_280, wiki_1000, covid-pa]
      clusterers: [{name: cpagm, n_init: 2}, ar-graph, wishart, feature-kmeans, {name: k-shape, n_init: 2}, attributes]
      # The trees' own cohorts are switched off.
      forecasters: [pooled-ar, var, {name: boosted, n_clusters: 1, n_trees: 25, max_rows: 6000}]
      rivals: []
      counts: [2, 4, 8]
      origins: 3
      shift: 0
      series: 120
      points: 18000
      history: 730
      neural:
        datasets: [aus_retail, us_gas, flu_admissions, eu_fuel_prices, m3-monthly, tourism-monthly,
                   electricity_321, rossmann, m5_280, wiki_1000]
        clusterers: [{name: mixseq, window: 32, batch_size: 32, max_epochs: 4, max_restarts: 1}]
        forecasters: [pooled-ar, var, {name: boosted, n_clusters: 1, n_trees: 25, max_rows: 6000},
                      {name: tcn, width: 8, depth: 3, n_steps: 100, learning_rate: 0.01}]
        counts: [2, 4]
        series: 48
        points: 10000
    paper:
      series: 240
      points: 60000
  atlas-tiny:
    quick:
      datasets: [aus_retail, us_gas, flu_admissions, eu_fuel_prices, online_retail, nhs_emergency,
                 world_gdp, stock_prices, m1-monthly, m3-quarterly, m3-monthly, tourism-monthly,
                 electricity_321, traffic_963, rossmann, wiki_1000]
      clusterers: [{name: cpagm, n_init: 2}]
      forecasters: [{name: tiny, adapt_steps: 40}]
      counts: [4]
      origins: 3
      series: 120
      points: 18000
      history: 730
    paper:
      clusterers: [{name: cpagm, n_init: 2}, feature-kmeans, attributes]
      counts: [2, 4, 8]
  # The settings of the atlas's forerunner.
  auto-cross-bundled:
    quick:
      datasets: [m1-quarterly]
      clusterers: [cpagm, ar-graph, ar-spectral, wishart, random]
      alone: [local-ar, armm]
      n_clusters: 5
      var_cohort_size: 10
      n_init: 1
    paper:
      datasets: [m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly]
      n_init: 5
      trials: 5
  auto-cross:
    quick:
      datasets: [m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly, rossmann, wiki_1000, traffic_20,
                 electricity_10, pems07]
      clusterers: [cpagm, ar-graph, ar-spectral, wishart, random]
      alone: [local-ar, armm]
      n_clusters: 5
      var_cohort_size: 10
      n_init: 1
    paper:
      n_init: 5
      trials: 5

  scoreboard-bundled:
    quick:
      datasets: [m1-yearly, m1-quarterly, m3-yearly, m3-quarterly, tourism-quarterly]
      models: [auto, seasonal-naive]
    paper:
      datasets: [m1-yearly, m1-quarterly, m1-monthly, m3-yearly, m3-quarterly, m3-monthly,
                 tourism-quarterly, tourism-monthly]

  scoreboard:
    quick:
      datasets: [ett, australian-tourism, pasta, epf-be, epf-de, epf-fr, epf-np, epf-pjm,
                 rohlik-orders, rossmann-covariates, rossmann-weekly, walmart, orange-juice]
      models: [auto, seasonal-naive]
      fits: 1
      fits_by_task: {australian_tourism: 2, rohlik_orders_1D: 5}
    paper:
      fits: 20

  robustness:
    quick:
      datasets: [m3-quarterly, m3-monthly, rossmann]
      methods: [auto, ets, lightgbm]
      series: 40
      points: 420
      trials: 5
    paper:
      datasets: [m1-quarterly, m1-monthly, m3-quarterly, m3-monthly, tourism-quarterly,
                 tourism-monthly, rossmann, wiki_1000]
      methods: [auto, ets, lightgbm, chronos]
      series: 300
      points: 1500

  tiny-pretraining:
    quick:
      rounds: 4
    paper:
      rounds: 80
