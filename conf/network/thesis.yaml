# The two networks of Meza (2026), as printed. See docs/network.md.
name: thesis
label: null
weights: auto        # auto and scratch both train it; or the path of a checkpoint or a finished run
finetune: false
retrain: null        # walk forward: train again every so many days

body: mlp
head: separate       # one net for each level's VaR, and one for its ES
depth: 2
width: 50
activations: [sigmoid, tanh]
dropout: 0.0
noise: 0.0
lookback: 1          # days of base forecasts among the inputs: 1 gives the printed eight inputs
days: lookback

loss: mse            # mse, pinball or fz0
target: return       # return, as printed, or consensus: the average of the base models
optimizer: adam
learning_rate: 0.1
one_cycle: false
scheduler: null
weight_decay: 0.0
gradient_clip: null
batch_size: 32
epochs: 500
patience: null
span: 250            # days before the test period, split in time order into
validation: 0.2      # training, validation
holdout: 0.1         # and a last part that is not trained on
