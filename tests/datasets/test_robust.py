"""The robust reference scale, and the inputs that go with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dlrisk.core.audit import rewritten
from dlrisk.datasets.features.assembly import build_features
from dlrisk.datasets.features.quantiles import rolling_quantiles
from dlrisk.datasets.features.robust import winsorised
from dlrisk.datasets.settings import FeatureSettings
from dlrisk.datasets.simulator import simulate
from tests.network.studies import base_of

INPUTS = ("lookback", "feedback", "calendar", "pool", "bars", "quantiles", "tail_pool")
NORMAL = np.random.default_rng(0).normal(0, 0.01, 1500)


def features_of(market, horizon=1, frequency="B", models=("hs", "ewma-normal"), **keys):
    if isinstance(market, np.ndarray):
        market = pd.Series(market, pd.date_range("2010-01-04", periods=len(market), freq=frequency))
    base = base_of(getattr(market, "returns", market), models, window=250)
    base = replace(base, market=market, schedule=base.schedule.replace(horizon=horizon))
    return build_features(base, FeatureSettings(inputs=INPUTS, **keys), (), 1.0)


def test_on_ordinary_returns_it_is_the_volatility_reference():
    robust, plain = features_of(NORMAL, 10), features_of(NORMAL, 10, reference="volatility")
    assert robust.frame.settings.measured_in == "robust"
    assert robust.scale == pytest.approx(plain.scale)


def test_a_wrong_close_is_pulled_in_and_the_target_is_not():
    dirty = NORMAL.copy()
    dirty[800:802] += [2.3, -2.3]
    kept = winsorised(dirty)
    assert np.flatnonzero(kept != dirty).tolist() == [800, 801]
    assert kept[800] == pytest.approx(0.1, rel=0.2) and -0.2 < kept[801] < 0
    made = features_of(dirty)
    assert (made.scale / features_of(NORMAL).scale).max() < 3
    assert made.targets[551] * made.scale[551] == pytest.approx(-dirty[801])


@pytest.mark.parametrize("horizon", [1, 3, 10])
def test_quiet_weekends_get_their_share_of_the_variance(horizon):
    deviations = np.where(np.arange(1600) % 7 > 4, 0.1, 1)
    made = features_of(NORMAL * deviations[:1500], horizon, "D")
    truth = 0.02 * np.sqrt(np.convolve(deviations**2, np.ones(horizon), "valid"))[250:1501]
    by_weekday = pd.Series(made.scale / truth).groupby(np.arange(len(truth)) % 7).median()
    assert by_weekday.to_numpy() == pytest.approx(1, rel=0.2)


def test_rare_jumps_get_the_scale_of_historical_simulation():
    jumps = np.random.default_rng(1).random(1500) < 0.04
    made = features_of(0.0008 - 0.02 * jumps + NORMAL / 50)
    assert np.median(made.scale) == pytest.approx(2 * 0.0192 / 2.75, rel=0.1)


def test_the_tail_pool_follows_the_model_with_the_better_quantile_score():
    jumps = np.random.default_rng(1).random(1500) < 0.04
    made = features_of(0.0008 - 0.02 * jumps + NORMAL / 50)
    pooled = made.values[-500:, made.names.index("tail_pool.var_0.995")]
    of_hs = made.frame.risks[-500:, 1, made.frame.base.labels.index("hs")]
    assert pooled == pytest.approx(of_hs, abs=0.01)


def test_rolling_quantiles_are_order_statistics_of_earlier_days():
    table = rolling_quantiles(NORMAL)
    assert table[1209, 2] == np.sort(NORMAL[200:1200])[25]
    assert table[400, 6] == np.sort(NORMAL[:400])[300]


@pytest.mark.parametrize("kind", ["stock", "option", "thin", "quiet-weekends", "bad-ticks"])
def test_it_reads_no_later_day_and_has_no_unit(kind):
    (market,) = simulate(1, 700, 3, kind).values()
    made, other = features_of(market, 5), features_of(rewritten(market, 610), 5)
    np.testing.assert_array_equal(made.values[:361], other.values[:361])
    np.testing.assert_array_equal(made.scale[:361], other.scale[:361])
    closes, percent = (features_of(unit * market.returns) for unit in (1, 100))
    assert percent.values == pytest.approx(closes.values, abs=1e-4)


@pytest.mark.parametrize("moves", [0, 1, 12])
def test_a_price_that_hardly_ever_moves_has_finite_inputs(moves):
    returns = np.zeros(600)
    returns[300 : 300 + 20 * moves : 20] = NORMAL[:moves]
    made = features_of(returns, models=("hs",))
    assert np.isfinite(made.values).all() and (made.scale > 0).all()
