# The keys of `dlrisk benchmark`.
defaults:
  - data: default
  - network: dmlp
  - trainer: auto
  - workers: default
  - _self_

# A list, as [2009, 2014, 2019], walks forward: each day takes the last training before it.
cutoff: null   # the last year or date to train on; null is 2009, or else 70% of the days
folds: 4       # each series is scored by a network that never saw it; 1 trains on all of them
seeds: 1       # how many trainings of each network, or a list of seeds
rivals: []     # classical models, learners, and networks, which are trained alike unless they name weights
focus: null    # the label of the model that the verdict is about; null is the network, or the first rival
periods: {}    # named spans that are also scored by themselves, as {covid: [2020-02, 2020-06]}
ablate: false  # true, or a list of feature groups: also train the network without each
scenarios: []  # score it also with other keys, as in [{window: 250}, {horizon: 10}, {bars: false}]
extra: null    # a folder of further series, which are only trained on
# Scores are measured against whichever of these was best on a series, in hindsight.
peers:
  - {name: gjr-skewt, params: {window: 1000, refit: 20}}
  - {name: fhs, label: gjr-skewt-fhs, params: {filter: gjr-skewt, window: 1000, refit: 20}}

levels: [0.975, 0.995]  # confidences of VaR and ES
tail: lower  # upper scores a short position
mirror: true   # train on negated returns too
variety: true  # and on fewer base models, on longer horizons, and on closes without bars
windows: null  # such as [250, 500, 1000]: the training series take them in turn
audit: true    # check your own models, learners, inputs and covariates for look-ahead
seed: 0  # of everything random

models: [hs, mhs, bhs, garch-normal, egarch-skewt, tarch-normal, fhs, evt-hhs]
window: 500  # returns in each estimation window of the base models
expanding: false  # true: the window keeps all later returns too
refit: 1  # days between estimations
horizon: 1  # days that a forecast covers
scaling: simulation  # how classical models reach a longer horizon: simulation or sqrt

cache: true  # keep base forecasts and finished trainings in DLRISK_CACHE, or the platform's folder
