import numpy as np
import pandas as pd
import pytest
from scipy import fft, optimize, stats
from statsmodels.stats.multitest import multipletests

from dlrisk.backtests.comparison.pooled import ScorePool
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.backtests.multiple_testing import holm

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.bdate_range("2015-01-05", periods=600)


def noise(seed=0, index=DAYS):
    return pd.Series(np.random.default_rng(seed).normal(0.1, 1, len(index)), index)


def pooled_gain(gains, horizon=1, level=None):
    pool = ScorePool(horizon, level)
    for daily in gains:
        daily = daily.sort_index()
        pool.add(daily.index.to_numpy(), ["model", "rival"], np.array([0 * daily, daily]))
    return pool.gain("model", "rival")


def test_one_series_gets_the_t_test_of_its_slowest_cosines():
    gains, cosines = noise(), int(0.4 * 600 ** (2 / 3))
    error = np.sqrt(np.mean(fft.dct(gains.to_numpy(), norm="ortho")[1 : cosines + 1] ** 2) / 600)
    pooled = pooled_gain([gains])
    assert pooled.p_value == pytest.approx(2 * stats.t.sf(abs(gains.mean()) / error, cosines))
    interval = stats.t.interval(0.95, cosines, gains.mean(), error)
    assert (pooled.low, pooled.high) == pytest.approx(interval)


def test_each_series_counts_once_however_long_it_is():
    long, short = noise(0), noise(1, DAYS[-100:]) + 1
    assert pooled_gain([long, short]).gain == pytest.approx((long.mean() + short.mean()) / 2)


def test_the_interval_covers_the_gain_of_series_that_move_together_on_unequal_calendars():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        shocks = rng.standard_normal(604) + 0.5 * rng.standard_normal((3, 604))
        overlapping = pd.DataFrame(shocks.T).rolling(5).sum()[4:].set_index(DAYS) + 0.3
        ragged = [overlapping[i][100 * i :].sample(frac=0.95, random_state=rng) for i in range(3)]
        pooled = pooled_gain(ragged, horizon=5)
        covered.append(pooled.low < 0.3 < pooled.high)
    assert np.mean(covered) >= 0.9


def test_equal_models_seldom_differ_on_markets_that_crash_together():
    """A bold model and a cautious one have the same expected FZ0. Each column is one study."""
    level, shape, rng = 0.975, (2500, 150), np.random.default_rng(0)
    even = stats.t.ppf((np.arange(20_000) + 0.5) / 20_000, 5)
    var = -np.quantile(even, 1 - level)
    es = -even[even < -var].mean()

    def gains(returns, factor):
        bold, cautious = (fz0_losses(returns, c * var, c * es, level) for c in (0.8, factor))
        return cautious - bold

    equal = optimize.brentq(lambda factor: gains(even, factor).mean(), 1, 3)
    common, turmoil = rng.standard_normal(shape), np.sqrt(rng.chisquare(5, shape) / 5)
    returns = (0.9**0.5 * common + 0.1**0.5 * rng.standard_normal((8, *shape))) / turmoil
    daily, rejected, excluded = gains(returns, equal), [], []
    for study in daily.transpose(2, 0, 1):
        pool = ScorePool(1, level)
        for series in study:
            pool.add(np.arange(2500), ["bold", "cautious"], np.array([0 * series, series]))
        rejected.append(pool.gain("bold", "cautious").p_value < 0.05)
        excluded.append(pool.confidence_set(["bold", "cautious"]).min() < 0.1)
    assert 0 < np.mean(rejected) <= 0.09
    assert 0.04 < np.mean(excluded) <= 0.16
    assert (
        np.mean(stats.ttest_1samp(daily.mean(axis=1), 0).pvalue < 0.05) > 0.4
    )  # as if independent


def test_what_cannot_be_tested_says_why():
    assert "too short" in pooled_gain([noise()[:5]]).note
    assert "3.0 hits expected" in pooled_gain([noise()], level=0.995).note
    assert "same on every day" in pooled_gain([0 * noise()]).note
    assert "same on every day" in pooled_gain([0 * noise() + 0.1]).note
    assert pooled_gain([]).series == 0
    pool, daily = ScorePool(), noise().to_numpy()
    pool.add(np.arange(600), "ab", np.array([daily, np.nextafter(daily, 9)]))
    assert "same on every day" in pool.gain("a", "b").note


def test_holm_is_statsmodels_and_skips_what_was_not_tested():
    raw = [0.01, 0.04, 0.03, 0.005, 0.6]
    adjusted = holm([*raw, np.nan])
    assert adjusted[:-1] == pytest.approx(multipletests(raw, method="holm")[1])
    assert np.isnan(adjusted[-1])
