# The study of Meza (2026).
defaults:
  - data: default
  - network@thesis: thesis
  - network@dmlp: dmlp-1  # by name, so that newer weights leave the study as it is
  - trainer: auto
  - backtests: default
  - workers: default
  - _self_

data:
  folder: null  # searched for BELEX15
  file: null    # a series of your own, or the prices of several assets
markets: null   # a folder of your own series, each of which is studied

# From asset prices to a book. The first three are as in `dlrisk portfolio`.
assets: null        # a table of asset, type, group, maturity and rate; the caps need its groups
rates: null         # the unit of quoted yields: percent or fraction
calendar: shared    # or carry, which repeats an asset's last quote
caps: nbs           # a file of conf/caps
min_return: 0.0221  # the floor on the book's mean return, a year

# true follows the print in five points, one of which is look-ahead. Or list some of them:
# [filter, training-window, lookback, whole-sample, hill].
as_printed: false
original: null  # whether data.file is the author's portfolio; null asks if it agrees with Table 4
readings:
  seeds: 2    # trainings of the network for each reading
  all: false  # true tries ten readings; false only the two targets of the network
further_studies: true  # the long tests, and the synthetic book beside your own data

level: 0.995
window: 500
refit: 1
seed: 0
cache: true
backtests:
  draws: 9999

test_days: 245
# The eight as the dissertation defines them. `best` is the likeliest filter of each past window.
models:
  - {name: hs, params: {quantile: weibull, es: mean}}
  - {name: mhs, params: {quantile: weibull, es: mean}}
  - {name: bhs, params: {quantile: weibull, es: mean}}
  - {name: garch-normal, params: {include_mean: false}}
  - {name: egarch-skewt, params: {include_mean: false}}
  - {name: tarch-normal, params: {include_mean: false}}
  - {name: fhs, params: {filter: best, mean: zero, quantile: weibull, es: mean}}
  - {name: evt-hhs, params: {filter: best, mean: ar1, tail_points: 50}}
# Compared, but not fed to the network: the model that the dissertation proposes after its results.
rivals:
  - {name: mbhs, params: {quantile: weibull, es: mean}}

dmlp:
  weights: auto  # where the shipped weights do not fit the keys or the dates, it is trained

# The hypotheses, on long series. These use dlrisk's default eight, as the pretrained dmlp does.
hypotheses:
  retrain: null  # days between trainings of the dissertation's network; null is once, as printed
  start: null    # first day of the S&P 500 and BELEX15 to use; null is all of them
