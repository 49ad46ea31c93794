# The scoreboard's tasks, under their benchmarks' names. `season` is the lag of MASE's scale.

fev-bench:
  ETT_1H: {dataset: ett, h: 168, n_windows: 20, season: 24}
  australian_tourism: {dataset: australian-tourism, h: 8, n_windows: 2, season: 4}
  hierarchical_sales_1D:
    {dataset: pasta, h: 28, n_windows: 10, season: 7, without: [promo, closed, brand]}
  epf_be: {dataset: epf-be, h: 24, n_windows: 20, season: 24}
  epf_de: {dataset: epf-de, h: 24, n_windows: 20, season: 24}
  epf_fr: {dataset: epf-fr, h: 24, n_windows: 20, season: 24}
  epf_np: {dataset: epf-np, h: 24, n_windows: 20, season: 24}
  epf_pjm: {dataset: epf-pjm, h: 24, n_windows: 20, season: 24}
  rohlik_orders_1D:
    dataset: rohlik-orders
    h: 61
    n_windows: 5
    season: 7
    first_cutoff: 2023-05-01
    without: [holiday_name]
  rossmann_1D: {dataset: rossmann-covariates, h: 48, n_windows: 10, season: 7}
  rossmann_1W: {dataset: rossmann-weekly, h: 13, n_windows: 8, season: 1}
  walmart:
    dataset: walmart
    h: 39
    season: 1
    fewest_values: 79
    as_known: [Temperature, Fuel_Price, CPI, Unemployment]

# Without the yearly Tourism task: its seasonal naive has a MASE of 3.552, and 3.007 on our copy.
chronos-zeroshot:
  m1_yearly: {dataset: m1-yearly, h: 6, season: 1}
  m1_quarterly: {dataset: m1-quarterly, h: 8, season: 4}
  m1_monthly: {dataset: m1-monthly, h: 18, season: 12}
  m3_yearly: {dataset: m3-yearly, h: 6, season: 1}
  m3_quarterly: {dataset: m3-quarterly, h: 8, season: 4}
  m3_monthly: {dataset: m3-monthly, h: 18, season: 12}
  tourism_quarterly: {dataset: tourism-quarterly, h: 8, season: 4}
  tourism_monthly: {dataset: tourism-monthly, h: 24, season: 12}

# Tasks of our own, by the same rules. Nobody has published scores for them.
unpublished:
  pasta_promotions: {dataset: pasta, h: 28, n_windows: 10, season: 7}
  orange_juice: {dataset: orange-juice, h: 6, n_windows: 3, season: 1}
