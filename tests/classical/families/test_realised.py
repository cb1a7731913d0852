from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from tests.classical.helpers import forecast, fz0
from tests.simulated import garch_market

MARKET = garch_market(800)
BARS = MARKET.without("realised")

pytestmark = pytest.mark.parametrize("model", ["har", "realized-garch"])


def changed(market, days, **parts):
    """The market with some parts' values on `days` replaced."""
    series = {name: getattr(market, name).copy() for name in parts}
    for name, values in parts.items():
        series[name].iloc[days] = values
    return replace(market, **series)


@pytest.mark.parametrize("measure", ["realised", "range"])
def test_the_measure_beats_closes_alone_and_is_calibrated(model, measure):
    market = garch_market(4000)
    returns = market.returns.to_numpy()
    result = forecast(market, model, [0.95], {"measure": measure, "refit": 250})
    assert fz0(result, returns) < fz0(forecast(returns, "ewma-normal", [0.95]), returns) - 0.01
    pit = result.distribution.cdf(result.days[:-1], returns[500:])
    assert np.mean(pit < 0.05) == np.mean(-returns[500:] > result.var[:-1, 0])
    assert np.quantile(pit, [0.05, 0.5, 0.95]) == pytest.approx([0.05, 0.5, 0.95], abs=0.015)


def test_the_realised_variance_comes_first_and_the_note_names_it(model):
    assert forecast(MARKET, model).note.startswith("On the realised variance. Refitted every 60")
    on_range = forecast(MARKET, model, params={"measure": "range"})
    assert on_range.note.startswith("On the daily range.")
    assert (on_range.var == forecast(BARS, model).var).all()


@pytest.mark.parametrize(
    ("market", "measure", "cure"),
    [
        (MARKET.without(), "auto", "data.realised=COLUMN, or give a file with High and Low"),
        (BARS, "realised", "needs a realised variance, which .* data.realised=COLUMN"),
        (MARKET.without("low"), "range", "needs daily highs and lows, which .* High and Low"),
    ],
)
def test_a_market_without_the_measure_is_refused_with_the_cure(model, market, measure, cure):
    with pytest.raises(DlriskError, match=cure):
        forecast(market, model, params={"measure": measure})


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("day", [560, 575])  # the day of a fit, and one between two
@pytest.mark.parametrize("part", [{"high": 1.3}, {"low": np.nan}, {"returns": -0.1}])
def test_rewriting_the_future_moves_no_earlier_forecast(model, horizon, day, part):
    markets = BARS[:580], changed(BARS[:580], slice(day, None), **part)
    before, after = (forecast(m, model, params={"paths": 1000}, horizon=horizon) for m in markets)
    known = day - 500 + 1
    assert (before.var[:known] == after.var[:known]).all()
    assert (before.es[:known] == after.es[:known]).all()
    assert before.var[known] != after.var[known] or (model, *part) == ("realized-garch", "returns")


def test_returns_and_the_measure_may_have_any_units(model):
    in_percent = replace(BARS, returns=100 * BARS.returns)
    assert forecast(in_percent, model).es == pytest.approx(100 * forecast(BARS, model).es, 1e-5)
    annual = replace(MARKET, realised=252e4 * MARKET.realised)
    assert forecast(annual, model).es == pytest.approx(forecast(MARKET, model).es, 1e-5)


def test_the_upper_tail_reads_the_same_range(model):
    negated = replace(BARS, returns=-BARS.returns)
    assert forecast(BARS.mirrored(), model).es == pytest.approx(forecast(negated, model).es, 1e-5)


def test_ten_days_are_near_the_root_of_time_and_revert_to_the_mean(model):
    one, ten = (forecast(MARKET, model, [0.975], {"paths": 2048}, horizon=h) for h in (1, 10))
    ratio = ten.sigma / one.sigma / np.sqrt(10)
    assert np.median(ratio) == pytest.approx(1, abs=0.1)
    assert np.corrcoef(ratio, one.sigma)[0, 1] < -0.5


@pytest.mark.parametrize("value", [np.nan, 0.0, -1.0, np.inf])
def test_a_day_without_a_measure_marks_the_next_forecast(model, value):
    result = forecast(changed(MARKET, [100, 600], realised=value), model)
    assert result.days[result.fallback != ""].tolist() == [601]
    assert result.fallback[101] == "squared returns"
    assert result.var == pytest.approx(forecast(MARKET, model).var, rel=0.3)


def test_a_mistyped_high_is_clipped_and_marked(model):
    result = forecast(changed(BARS, 600, high=10.0), model)
    assert result.fallback[101] == "measure clipped"
    assert (result.var < 4 * forecast(BARS, model).var).all()


@pytest.mark.parametrize("days", [slice(0, 650), slice(550, None), slice(None)])
def test_years_without_a_range_fall_back_on_squared_returns(model, days):
    result = forecast(changed(BARS, days, high=1.0, low=1.0), model)
    assert (result.fallback[51:151] == "squared returns").all()
    ratio = (result.var / forecast(BARS, model).var)[51:]
    assert np.median(ratio) == pytest.approx(1, abs=0.15)
    assert 1 / 3 < ratio.min() < ratio.max() < 3


def test_years_before_the_measure_begins_are_left_out(model):
    late = changed(garch_market(1100), slice(0, 300), realised=np.nan)
    whole, cut = (forecast(market, model, params={"refit": 100}) for market in (late, late[300:]))
    assert whole.es[300:] == pytest.approx(cut.es)


def test_on_the_realised_variance_of_the_sp500(model, reference_data):
    table = pd.read_csv(reference_data / "covariates/SP500_realised.csv", index_col=0)[:"2010"]
    returns = table["return"].to_numpy()
    result = forecast(Market(table["return"], realised=table.rv), model, [0.975])
    closes = forecast(returns, "ewma-t", [0.975])
    assert fz0(result, returns) < fz0(closes, returns)
