# The keys of `dlrisk compare`.
defaults:
  - data: default
  - backtests: default
  - _self_

focus: null  # the label of the model that the verdict is about; null is the first run's network, or else the best model
periods: {}  # named sub-periods to score as well, as in {covid: [2020-02, 2020-06]}
seed: 0  # of the simulated p-values
tables: csv  # parquet stores the large tables in a fraction of the space

levels: null  # the level of a file that names none, or those to keep
sign: auto  # loss: a file's VaR and ES are positive losses; quantile: they are negative returns
tail: null  # upper: the forecasts are for gains; null is lower unless the source says otherwise
horizon: null  # days that each return of a file covers; above 1, the tests allow for the overlap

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
