# The keys of `dlrisk run` and `dlrisk forecast`.
defaults:
  - data: default
  - network: dmlp
  - trainer: auto
  - backtests: default
  - workers: default
  - _self_

levels: [0.975, 0.99, 0.995]  # confidences of VaR and ES
tail: lower  # upper studies a short position: the same study on negated returns
seed: 0  # of everything random

# `dlrisk models` lists the names. An item may be {name, label, params} or {_target_, label, params}.
models: [hs, mhs, bhs, garch-normal, egarch-skewt, tarch-normal, fhs, evt-hhs]
# Compared on the same days, but they feed nothing: models, learners, or networks with their keys as params.
rivals: []  # as [caviar, gbm, {name: gru, label: small, params: {width: 8}}]
focus: null  # the label of the model that the verdict is about; null is the network, or the first learner
audit: true  # check your own models, learners, inputs and covariates for look-ahead
window: 500  # returns in each estimation window
expanding: false  # true: the window starts at that size and keeps all later returns
refit: 1  # days between estimations; the volatility is still filtered daily
horizon: 1  # days that a forecast covers
scaling: simulation  # how a longer horizon is reached: simulation or sqrt

test:
  start: null  # first day of the comparison; null takes the longest honest period

cache: true  # keep classical forecasts in DLRISK_CACHE, or the platform's cache folder
tables: csv  # parquet stores the large tables in a fraction of the space
