import numpy as np
import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.datasets.simulator import KINDS, _bars, simulate
from scripts.check_simulator import DAYS, facts_of, real_markets


def returns_of(kind, count=12, days=2000):
    return [market.returns for market in simulate(count, days, kinds=kind).values()]


def test_a_seed_repeats_and_a_larger_count_keeps_the_earlier_series():
    few, more, other = simulate(3, 200, 5), simulate(6, 200, 5), simulate(3, 200, 6)
    assert list(few) == list(more)[:3]
    assert all(few[name].fingerprint == more[name].fingerprint for name in few)
    assert all(few[name].fingerprint != other[name].fingerprint for name in few)


def test_the_default_mix_has_every_kind_at_its_share():
    kinds = pd.Series([name.split("/")[0] for name in simulate(200, 1)]).value_counts()
    assert kinds.to_dict() == pytest.approx({k: 200 * v[0] for k, v in KINDS.items()}, abs=2)


@pytest.mark.parametrize("days", [1, 2, 600])
@pytest.mark.parametrize("kind", KINDS)
def test_markets_are_daily_and_finite_and_their_bars_hold_open_and_close(kind, days):
    for market in simulate(4, days, kinds=[kind]).values():
        assert (len(market), market.frequency, market.is_dated) == (days, "day", True)
        assert all(np.isfinite(getattr(market, part)).all() for part in ("returns", *market.parts))
        if market.parts and kind != "bad-ticks":
            assert (market.high >= np.maximum(market.open, 1)).all()
            assert (market.low <= np.minimum(market.open, 1)).all()


def test_the_range_is_that_of_a_brownian_motion():
    # Feller (1951): the mean range over a unit of time is sqrt(8 / pi) deviations.
    rng = np.random.default_rng(0)
    deviations = np.r_[0, np.full(6, 6**-0.5)][:, None] * np.ones(40_000)
    bars = _bars(rng, (deviations * rng.standard_normal(deviations.shape)).cumsum(0), deviations)
    assert np.log(bars["high"] / bars["low"]).mean() == pytest.approx(np.sqrt(8 / np.pi), rel=0.01)


@pytest.mark.slow
def test_stylised_facts_match_the_embedded_series_before_2004():
    real = {kind: facts_of(markets) for kind, markets in real_markets().items()}
    stocks, indices = (facts_of(simulate(40, DAYS, kinds=kind)) for kind in ("stock", "index"))
    for fact in real["stock"]:
        low, median, high = real["stock"][fact].quantile([0.25, 0.5, 0.75])
        assert stocks[fact].median() == pytest.approx(median, rel=0.05, abs=high - low), fact
        assert real["stock"][fact].min() < stocks[fact].median() < real["stock"][fact].max(), fact
        # The S&P 500's ten-day tail in those years was milder than any simulated index's.
        index = real["index"][fact].item()
        assert np.clip(index, *indices[fact].quantile([0, 1])) == pytest.approx(index, 0.15), fact
    assert indices["leverage effect"].median() < stocks["leverage effect"].median() < -0.02


def test_each_unusual_kind_is_unusual_in_its_own_way():
    assert all(abs(returns.skew()) > 1 for returns in returns_of("option"))
    assert all(returns.skew() < -0.5 and returns.median() > 0 for returns in returns_of("carry"))
    assert all((returns == 0).mean() > 0.15 for returns in returns_of("thin"))
    for returns in returns_of("quiet-weekends"):
        weekend = returns.index.day_of_week > 4
        assert returns[weekend].abs().mean() < 0.65 * returns[~weekend].abs().mean()
    quarters = [returns.rolling(60).std() for returns in returns_of("peg")]
    assert np.median([each.max() / each.min() for each in quarters]) > 10
    assert all(returns.abs().max() > 0.07 for returns in returns_of("bad-ticks"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "count of 1 or more"),
        ({"count": 2.5}, "whole count"),
        ({"count": 1, "days": -3}, "days of 1 or more"),
        ({"count": 1, "seed": None}, "seed of 0 or more"),
        ({"count": 1, "kinds": ["stocks"]}, "Did you mean 'stock'"),
        ({"count": 1, "kinds": []}, "index, stock"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(DlriskError, match=message):
        simulate(**arguments)
