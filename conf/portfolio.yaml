# The keys of `dlrisk portfolio`. In place of a file, `example` is a made-up one.
defaults:
  - data: default
  - caps: none  # or the National Bank of Serbia's: nbs, nbs-2, ..., nbs-5
  - _self_

assets: null  # a table of asset, type, group, maturity and rate; null takes every column
rates: null  # the unit of quoted yields, percent or fraction; null takes percent where it is clear
calendar: shared  # keep the dates on which all assets have a quote; carry repeats the last quote

weights: min-variance  # or equal, {AAPL: 0.6, KO: 0.4}, or a table; they sum to 1, or to 0 if long-short
min_return: null  # the lowest mean return a year, as 0.0221
short: false  # true lets optimised weights be negative
window: 500  # returns behind the weights (before start), and behind the position risk (the last)
start: null  # the first day of the portfolio's returns; null takes the earliest honest one
backfill: false  # true: the returns also cover the days before start, which the weights have seen
rebalance: never  # or daily, weekly, monthly, quarterly, yearly

value: 1000000  # what the book is worth on the last day; a long-short book's weights multiply it
options: null  # a table of underlying, delta, gamma and theta, for the position risk
levels: [0.99]  # confidences of VaR and ES
horizon: 1  # days, or weeks or months for such prices
models: [dmlp, fhs]  # networks or classical models that forecast the revalued book; the first leads
covariance: sample  # or ewma
decay: 0.94  # of the EWMA
scenarios: 100000  # Monte Carlo draws
seed: 0  # of everything random
