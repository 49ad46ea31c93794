# The tasks on which `auto` is compared with its peers. `drop_last` cuts off Christmas, and
# `naive_season: 1` makes the naive forecast the last value.
#
# `reference` holds errors from an earlier run of statsforecast 2.1.1 and mlforecast 1.1.0, made
# outside this flow. Tables mark them wherever they stand in for a measurement.
m1-yearly:
  {h: 6, metric: mase, reference: {naive: 4.893, ets: 3.95, theta: 3.609, lightgbm: 3.596}}
m1-quarterly:
  {h: 8, metric: mase, reference: {naive: 2.078, ets: 1.659, theta: 1.667, lightgbm: 1.766}}
m1-monthly:
  {h: 18, metric: mase, reference: {naive: 1.314, ets: 1.09, theta: 1.101, lightgbm: 1.44}}
m3-yearly:
  {h: 6, metric: mase, reference: {naive: 3.172, ets: 2.695, theta: 2.598, lightgbm: 2.664}}
m3-quarterly:
  {h: 8, metric: mase, reference: {naive: 1.425, ets: 1.143, theta: 1.103, lightgbm: 1.194}}
m3-monthly:
  {h: 18, metric: mase, reference: {naive: 1.146, ets: 0.8633, theta: 0.8607, lightgbm: 1.198}}
tourism-quarterly:
  {h: 8, metric: mase, reference: {naive: 1.699, ets: 1.599, theta: 1.642, lightgbm: 1.644}}
tourism-monthly:
  {h: 24, metric: mase, reference: {naive: 1.631, ets: 1.531, theta: 1.656, lightgbm: 1.707}}
rossmann:
  {h: 28, metric: wape, reference: {naive: 0.2606, ets: 0.1828, theta: 0.2173, lightgbm: 0.1054}}
wiki_1000:
  h: 14
  n_windows: 4
  metric: wape
  reference: {naive: 0.5396, ets: 0.4963, theta: 0.4698, lightgbm: 0.3962}
traffic_20:
  h: 24
  n_windows: 7
  drop_last: 504
  metric: wape
  reference: {naive: 0.2928, ets: 0.2073, lightgbm: 0.1769}
electricity_10:
  h: 24
  n_windows: 7
  drop_last: 504
  metric: wape
  reference: {naive: 0.1043, ets: 0.0943, lightgbm: 0.0825}
pems07:
  {h: 3, n_windows: 480, naive_season: 1, metric: wape, reference: {naive: 0.0344, lightgbm: 0.0318}}
