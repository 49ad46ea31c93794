# The 13 tasks on which `auto` is compared with its peers, beside the corpus. Gaps count as zero.
#
# `drop_last` cuts off Christmas, and `naive_season: 1` makes the naive forecast the last value.
# The slow peers forecast only `sample` series, Chronos-2 `few`, and `without` are not run.
tasks:
  m1-yearly: {h: 6, metric: mase}
  m1-quarterly: {h: 8, metric: mase}
  m1-monthly: {h: 18, metric: mase}
  m3-yearly: {h: 6, metric: mase}
  m3-quarterly: {h: 8, metric: mase}
  m3-monthly: {h: 18, metric: mase}
  tourism-quarterly: {h: 8, metric: mase}
  tourism-monthly: {h: 24, metric: mase}
  rossmann: {h: 28, metric: wape, sample: 60, few: 60}
  wiki_1000: {h: 14, n_windows: 4, metric: wape, sample: 60, few: 60}
  traffic_20: {h: 24, n_windows: 7, drop_last: 504, metric: wape, without: [theta]}
  electricity_10: {h: 24, n_windows: 7, drop_last: 504, metric: wape, without: [theta]}
  pems07: {h: 3, n_windows: 480, naive_season: 1, metric: wape, without: [ets, theta, chronos, pretrained]}

# Peers that cannot run on a panel of the corpus. These films have fewer points than the lags.
without:
  box_office: [lightgbm]

# The half of the corpus on which tiny's design was chosen. The other half is reported apart.
design: [aus_retail, city_weather, cloud_metrics, eu_fuel_prices, flu_admissions, online_retail,
         park_campers, pedestrians, tweets, us_grid, world_gdp]
