import numpy as np
import pandas as pd
import pytest
from scipy import fft, optimize, stats
from statsmodels.stats.multitest import multipletests

from dlrisk.backtests.comparison.pooled import GainPool, daily_gains, pooled_gain
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.backtests.multiple_testing import holm
from tests.backtests.tables import normal_table, scored_days

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.bdate_range("2015-01-05", periods=600)


def noise(seed=0, index=DAYS):
    return pd.Series(np.random.default_rng(seed).normal(0.1, 1, len(index)), index)


def test_one_series_gets_the_t_test_of_its_slowest_cosines():
    gains, cosines = noise(), int(0.4 * 600 ** (2 / 3))
    error = np.sqrt(np.mean(fft.dct(gains.to_numpy(), norm="ortho")[1 : cosines + 1] ** 2) / 600)
    pooled = pooled_gain([gains])
    assert pooled.p_value == pytest.approx(2 * stats.t.sf(abs(gains.mean()) / error, cosines))
    interval = stats.t.interval(0.95, cosines, gains.mean(), error)
    assert (pooled.low, pooled.high) == pytest.approx(interval)


@pytest.mark.parametrize(
    "copy",
    [
        lambda gains: gains,
        lambda gains: gains.tz_localize("Asia/Tokyo"),
        lambda gains: gains.to_period("D"),
        lambda gains: gains.reset_index(drop=True),
        lambda gains: gains[::-1],
    ],
)
def test_a_copy_of_a_series_adds_no_evidence(copy):
    assert pooled_gain([noise(), copy(noise())])[1:5] == pytest.approx(pooled_gain([noise()])[1:5])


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
    pool, means = GainPool(), []
    for _ in range(8):
        returns = (0.9**0.5 * common + 0.1**0.5 * rng.standard_normal(shape)) / turmoil
        pool.add(daily := pd.DataFrame(gains(returns, equal)))
        means.append(daily.mean())
    assert 0 < np.mean([pool.test(study, level).p_value < 0.05 for study in range(150)]) <= 0.09
    assert np.mean(stats.ttest_1samp(means, 0).pvalue < 0.05) > 0.4  # as if independent


def test_a_pool_of_forecast_tables_has_a_row_per_level_and_rival():
    pool, leads = GainPool(), []
    for seed in range(3):
        table = normal_table({"net": 1, "low": 0.6, "no es": 1}, 600, (0.975, 0.995), seed)
        scores = scored_days(table, 0.975).mean()
        leads.append(scores["low"] - scores["net"])
        pool.add(daily_gains(table.assign(es=table["es"].mask(table["model"] == "no es")), "net"))
    tested, withheld = pool.table().itertuples()
    assert (tested.level, tested.rival, tested.series) == (0.975, "low", 3)
    assert tested.gain == pytest.approx(np.mean(leads))
    assert tested.low > 0
    assert np.isnan(withheld.p_value)
    assert "3.0 hits expected" in withheld.note


def test_what_cannot_be_tested_says_why():
    assert "too short" in pooled_gain([noise()[:5]]).note
    assert "same on every day" in pooled_gain([0 * noise()]).note
    assert pooled_gain([]).series == 0
    pool = GainPool()
    pool.add(daily_gains(normal_table({"alone": 1}, 50), "alone"))
    assert pool.table().empty


def test_holm_is_statsmodels_and_skips_what_was_not_tested():
    raw = [0.01, 0.04, 0.03, 0.005, 0.6]
    adjusted = holm([*raw, np.nan])
    assert adjusted[:-1] == pytest.approx(multipletests(raw, method="holm")[1])
    assert np.isnan(adjusted[-1])
