# The keys of `dlrisk capital`.
defaults:
  - data: default
  - basel: default
  - solvency: meza2026  # the dissertation's; eu2015 is that of Regulation (EU) 2015/35
  - _self_

run: null  # the folder of a run, a panel or a benchmark
value: null  # the position that the run's returns are of; null is the holdings' assets, or 1000000

stress: history  # the worst year of past returns; model is each model's own worst year of forecasts
liquidity: equity-large-cap  # a name in basel.liquidity_horizons, or shares, as {energy: 0.3, ...}

holdings: null  # a table for the standard formula; `example` is a made-up insurer
currency: EUR  # the reporting currency
index_excess: 0  # the equity index over its three-year mean, less one: the dampener
