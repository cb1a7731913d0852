# The first pretrained network, with the recipe that made it.
defaults:
  - dmlp
  - _self_

weights: dmlp-1
width: 50
activations: [silu]
dropout: 0.2
noise: 0.3
inputs: [forecasts, lookback, feedback, calendar]
learning_rate: 0.003
weight_decay: 0.3
epochs: 5
head: pareto
gradient_clip: 1.0
every_day: false
simulated: 0.0
