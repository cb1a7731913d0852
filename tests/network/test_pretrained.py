"""The shipped weights."""

import re
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.classical.families.combinations import average
from dlrisk.classical.registry import BASE_MODELS
from dlrisk.core.errors import DlriskError
from dlrisk.network.settings import NetworkSettings
from dlrisk.network.trained import WEIGHTS, load_network
from tests.network.studies import LEVELS, base_of, run
from tests.simulated import garch_returns


def eight(returns, levels=LEVELS):
    return base_of(returns, BASE_MODELS, levels, window=500, refit=20)


def starting(base, first_date):
    dates = pd.bdate_range(first_date, periods=len(base.returns), name="date")
    return replace(base, market=base.returns.set_axis(dates))


def hit_rates(base, forecast):
    return (-base.returns.to_numpy()[forecast.start :, None] > forecast.var[:-1]).mean(axis=0)


def mean_fz0(base, forecast, column=0):
    realised, level = base.returns.to_numpy()[forecast.start :], forecast.levels[column]
    return fz0_losses(realised, forecast.var[:-1, column], forecast.es[:-1, column], level).mean()


@pytest.fixture(scope="module")
def three_years():
    return eight(garch_returns(756))


def test_they_are_small_and_made_by_their_recipes():
    first, second, third, simulated = (load_network(f"dmlp-{end}") for end in (1, 2, 3, "sim"))
    assert sum(path.stat().st_size for path in WEIGHTS.glob("*.pt")) < 6_000_000
    assert [stage.data_end for stage in first.stages] == [date(1999, 12, 31), date(2009, 12, 31)]
    for network in (second, third):
        assert [stage.data_end.year for stage in network.stages] == [1999, 2009, 2016, 2023]
    assert [stage.data_end for stage in simulated.stages] == [None]
    assert first.settings == NetworkSettings(name="dmlp-1", weights="auto", validation=0)
    assert second.settings == NetworkSettings(name="dmlp-2", weights="auto", validation=0)
    script = (WEIGHTS.parents[2] / "scripts/rebuild_weights").read_text(encoding="utf-8")
    keys = dict(re.findall(r"network\.(\w+)=(\d+)", script))
    assert simulated.settings == NetworkSettings.parse(keys)
    del keys["simulated"]
    assert third.settings == NetworkSettings.parse(keys)


def test_three_years_are_enough_for_any_level(three_years):
    made = run(three_years, levels=(0.6, 0.9, 0.95, 0.99, 0.999))
    assert (made.facts.origin, made.facts.notices) == ("pretrained", [])
    assert made.forecast.start == 500
    assert made.facts.weights == "dmlp-3"
    assert (np.diff(made.forecast.var) > 0).all() and (made.forecast.es > made.forecast.var).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_either_tail_is_calibrated_and_beats_the_average_of_its_inputs(sign):
    base = eight(sign * garch_returns(4000, nu=5))
    forecast = run(base, levels=(0.9, 0.975, 0.995)).forecast
    p = np.array([0.1, 0.025, 0.005])
    assert (abs(hit_rates(base, forecast) - p) < 3 * np.sqrt(p * (1 - p) / 3500)).all()
    assert mean_fz0(base, forecast, 1) < mean_fz0(base, average(base.forecasts.values()))


def test_each_day_uses_only_weights_that_predate_it(three_years, tmp_path):
    base = starting(three_years, "2007-08-01")
    shipped = load_network("dmlp-3")
    replace(shipped, stages=shipped.stages[:1]).save(tmp_path / "1999.pt")
    both, older = (
        run(base).forecast,
        run(base, NetworkSettings(weights=tmp_path / "1999.pt")).forecast,
    )
    same = (both.var == older.var).all(axis=1)[:-1]
    np.testing.assert_array_equal(same, base.dates[500:] < "2010")


def test_cutting_the_future_or_moving_the_test_changes_no_forecast(three_years):
    whole = run(three_years).forecast
    early = run(eight(three_years.returns[:600])).forecast
    np.testing.assert_array_equal(early.es, whole.es[:101])
    np.testing.assert_array_equal(early.sigma, whole.sigma[:101])
    np.testing.assert_array_equal(run(three_years, test_start=756).forecast.es, whole.es[-1:])


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (lambda base: base_of(base.returns), {}, "at least 3 base models"),
        (lambda base: replace(base, schedule=base.schedule.replace(window=249)), {}, "250 to 1000"),
        (lambda base: replace(base, schedule=base.schedule.replace(horizon=21)), {}, "1 to 20"),
        (lambda base: base, {"width": 7}, "network.width="),
    ],
)
def test_where_they_do_not_fit_it_trains_and_says_so(three_years, change, settings, cause, caplog):
    base = change(three_years)
    made = run(base, NetworkSettings(**settings))
    facts = made.facts
    assert facts.origin == "scratch" and made.settings.simulated_series is None
    assert cause in facts.notices[0] and "from scratch" in caplog.text
    with pytest.raises(DlriskError, match=cause):
        run(base, NetworkSettings(weights="pretrained", **settings))


def test_undated_returns_get_real_weights_only_on_request(three_years):
    base = replace(three_years, market=three_years.returns.reset_index(drop=True))
    unasked, asked = run(base), run(base, NetworkSettings(weights="pretrained"))
    assert (unasked.facts.weights, unasked.facts.notices) == ("dmlp-sim", [])
    assert asked.facts.weights == "dmlp-3" and "dates" in asked.facts.notices[0]
    newest = run(starting(three_years, "2024-01-01"))
    np.testing.assert_array_equal(asked.forecast.var, newest.forecast.var)
    np.testing.assert_array_equal(run(base, unasked.settings).forecast.var, unasked.forecast.var)


def test_days_before_the_first_cutoff_get_the_simulated_weights(three_years):
    assert run(starting(three_years, "1990-01-01")).facts.weights == "dmlp-sim"
    base = starting(three_years, "1997-11-01")
    whole, late = run(base, test_start=500), run(base)
    assert whole.facts.weights == "dmlp-3" and "only simulated" in whole.facts.summary
    simulated = run(base, NetworkSettings(weights="dmlp-sim")).forecast
    same = (whole.forecast.var == simulated.var).all(axis=1)[:-1]
    np.testing.assert_array_equal(same, base.dates[500:] < "2000")
    assert base.dates[late.forecast.start] == pd.Timestamp("2000-01-03")
    np.testing.assert_array_equal(late.forecast.var, whole.forecast.since(late.forecast.start).var)
    with pytest.raises(DlriskError, match="data up to 1999-12-31"):
        run(base, NetworkSettings(weights="dmlp-2"), test_start=500)


def test_the_second_recipe_keeps_its_weights_and_its_refusal_of_undated_returns(three_years):
    recipe = NetworkSettings(name="dmlp-2", weights="auto")
    assert run(three_years, recipe).facts.weights == "dmlp-2"
    undated = replace(three_years, market=three_years.returns.reset_index(drop=True))
    facts = run(undated, recipe).facts
    assert facts.origin == "scratch" and "no dates" in facts.notices[0]


def test_fine_tuning_is_kept_only_where_validation_improves(three_years):
    as_shipped = run(three_years, test_start=700).forecast
    ruinous = NetworkSettings(finetune=True, learning_rate=0.5, one_cycle=False, epochs=1)
    undone = run(three_years, ruinous, test_start=700)
    assert "starting weights were kept" in undone.facts.summary
    np.testing.assert_array_equal(undone.forecast.var, as_shipped.var)

    timid = {
        label: replace(each, var=each.var / 3, es=each.es / 3)
        for label, each in three_years.forecasts.items()
    }
    base = replace(three_years, forecasts=timid)
    tuned = run(base, NetworkSettings(finetune=True), test_start=700)
    assert tuned.facts.origin == "fine-tuned" and "kept" not in tuned.facts.summary
    assert not np.array_equal(tuned.forecast.var, run(base, test_start=700).forecast.var)


def test_a_near_riskless_book_has_a_negative_var():
    shocks = np.random.default_rng(0).standard_t(5, 2000)
    base = eight(garch_returns(2000) * 0 + 0.00017 + 0.00002 * shocks)
    forecast = run(base).forecast
    truth = -(0.00017 + 0.00002 * stats.t.ppf([0.025, 0.005], 5))
    assert np.median(forecast.var, axis=0) == pytest.approx(truth, rel=0.15)
    assert hit_rates(base, forecast)[0] == pytest.approx(0.025, abs=0.012)


def test_the_next_quarterly_jump_is_foreseen():
    returns = garch_returns(2500)
    reports = np.arange(2500) % 65 == 12
    forecast = run(eight(returns.where(~reports, 4 * returns))).forecast
    var, due = forecast.var[:-1, 1][-1000:], reports[-1000:]
    assert np.mean(var[due] / np.roll(var, 12)[due]) > 1.5


@pytest.mark.slow
def test_forecasting_does_not_import_lightning():
    code = (
        "import sys, dlrisk; from tests.simulated import garch_returns; "
        "dlrisk.forecast(garch_returns(510), ['dmlp']); sys.exit('lightning' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=WEIGHTS.parents[2])
