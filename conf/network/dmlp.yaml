# A scale-free MLP that forecasts the distribution of a return. See docs/network.md.
name: dmlp
label: null          # its name in the tables; null is its name
weights: auto        # auto, pretrained, dmlp-3, dmlp-sim, dmlp-2, dmlp-1, scratch, or a saved network
finetune: false      # train those weights further on the series; kept if validation improves
retrain: null        # walk forward: train again every so many days
correction: 0.002    # step of the online correction; 0 turns it off

body: mlp            # mlp, gru, lstm, tcn, transformer, or {_target_: my.Body, params: {...}}
head: spline         # spline, pareto, free, skewt, mixture, or your own
depth: 2             # hidden layers
width: 48            # units in each
activations: [gated] # for each layer: gated, or any of torch's; the last one repeats
dropout: 0.05        # the share of units that are switched off in a training step
noise: 0.1           # on the inputs while training, in their standard deviations
members: 6           # networks in the ensemble
lookback: 90         # days that the summaries of past returns reach back
days: null           # days of inputs that the body reads: null is 1 for mlp and 10 for the others
reference: null      # the scale of inputs and outputs: robust, volatility or consensus; null suits the inputs
inputs: [lookback, feedback, calendar, pool, bars, horizon, quantiles, tail_pool, covariates]  # feature groups
standardise: true    # centre and scale each feature by the training days
input_clip: 5.0      # the largest size of a standardised feature; null sets no limit

loss: fz0            # fz0, pinball, likelihood (for skewt and mixture), or your own
target_clip: 15.0    # the largest size of a training target, in reference scales; null sets no limit
every_day: true      # train a body that has a state for each day on all of them; false: on the last
simulated: 0.4       # the share of training rows that come from simulated markets
simulated_series: null  # how many markets are simulated; null suits it to the amount of data
optimizer: adamw     # any of torch's by name, or {_target_, params}
learning_rate: 0.005  # the size of a training step, at its peak
one_cycle: true      # rise to the learning rate and fall again; false keeps it constant
scheduler: null      # one of torch's by name, or {_target_, params}, in place of one_cycle
weight_decay: 0.15   # how strongly the weights are drawn towards zero
gradient_clip: 10.0  # the largest norm of a member's gradient; null sets no limit
batch_size: null     # null suits it to the amount of data
epochs: 5            # passes over the training days
epoch_size: null     # the most days drawn in one epoch; null is all of them
patience: 3          # stop after so many epochs without gain and keep the best; null keeps the last
span: null           # train on only the last so many days; null is all of them
validation: 0.2      # the share of those days, at their end, that validates
