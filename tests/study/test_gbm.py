import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk.study.gbm import GradientBoosting
from tests.simulated import garch_returns

LEVELS = np.array([0.9, 0.975, 0.99])


@pytest.mark.slow
def test_it_finds_the_var_and_es_of_a_known_law_and_they_do_not_cross():
    """Losses are t with 6 degrees of freedom, and twice as large where one feature is positive."""
    rng, law = np.random.default_rng(0), stats.t(6)
    data = dlrisk.dataset(
        garch_returns(20_100, start="1940"),
        models=[],
        window=100,
        levels=LEVELS,
        inputs=["returns"],
    )
    features = pd.DataFrame(rng.normal(size=data.features.shape), data.index)
    size = np.where(features[0] > 0, 2.0, 1.0)
    data = data.altered(features=features, target=size * law.rvs(len(data), random_state=rng))
    (model := GradientBoosting()).fit(data)
    var, es = model.predict(data)
    true_var = law.ppf(LEVELS)
    true_es = law.pdf(true_var) * (6 + true_var**2) / 5 / (1 - LEVELS)
    for each in (1, 2):
        assert var[size == each].mean(0) == pytest.approx(each * true_var, rel=0.08)
        assert es[size == each].mean(0) == pytest.approx(each * true_es, rel=0.08)
    assert (np.diff(var) > 0).all() and (es > var).all()


def test_in_a_study_it_repeats_and_uses_only_the_past():
    returns = garch_returns(500)
    shaken = pd.concat([returns[:450], -5 * returns[450:]])
    model = {"name": "gbm", "trees": 5, "excess_trees": 5, "leaf_size": 10}
    one, other = (
        dlrisk.forecast(each, [model], [0.99], 100, base_models=["hs"]).set_index("date")["var"]
        for each in (returns, shaken)
    )
    assert (one == other).sum() == len(one[: returns.index[450]]) == 71
