# A quantile LSTM on returns alone, trained on the series. A common rival.
defaults:
  - dmlp
  - _self_

name: lstm
correction: 0.0
body: lstm
head: free
days: 30
depth: 1
width: 16
activations: [tanh]
dropout: 0.1
noise: 0.0
members: 2
inputs: [returns]
loss: pinball
learning_rate: 0.005
weight_decay: 0.05
epochs: 15
patience: 5
gradient_clip: 1.0
every_day: false
simulated: 0.0
