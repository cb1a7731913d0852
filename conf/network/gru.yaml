# A GRU that reads dmlp-1's inputs on each day of the look-back. For dmlp's, set network.body=gru.
defaults:
  - dmlp
  - _self_

name: gru
body: gru
days: lookback
depth: 1             # dense layers after the GRU
width: 32
activations: [tanh]
members: 1
dropout: 0.2
noise: 0.3
inputs: [forecasts, lookback, feedback, calendar]
learning_rate: 0.003
weight_decay: 0.3
head: pareto
gradient_clip: 1.0
every_day: false
simulated: 0.0
