# The keys of `dlrisk backtest`.
defaults:
  - data: default
  - backtests: default
  - _self_

levels: null # the level of a file that names none, or those to keep of a file that does
sign: auto # loss: VaR and ES are positive losses; quantile: they are negative returns
tail: null # upper: the forecasts are for gains, the risk of a short position; null is lower unless the file says otherwise
horizon: null # days that each return covers; above 1, the tests allow for the overlap
focus: null # the model that the verdict sets against the others; null finds dmlp, thesis or gru
periods: {} # named sub-periods to score as well, as in {covid: [2020-02, 2020-06]}
seed: 0  # of everything random

columns: # null finds each by its name; var and es may be lists
  series: null # what tells the series of a long table apart
  date: null
  model: null
  level: null
  return: null
  loss: null # in place of return
  var: null
  es: null
  pit: null
  sigma: null
