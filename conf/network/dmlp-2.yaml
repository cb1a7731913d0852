# The second pretrained network, with the recipe that made it.
defaults:
  - dmlp
  - _self_

weights: dmlp-2
head: pareto
dropout: 0.15
noise: 0.15
inputs: [lookback, feedback, calendar, pool, bars, horizon, covariates]
gradient_clip: 1.0
every_day: false
simulated: 0.0
