from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import special
from scipy.stats import false_discovery_control

from dlrisk.backtests.base import BacktestResult
from dlrisk.backtests.registry import BACKTESTS, DESCRIPTIONS, Backtest
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import split_table
from dlrisk.backtests.suite import run_backtests
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Distribution
from dlrisk.core.resources import CONF
from tests.backtests.tables import normal_table

pytestmark = pytest.mark.filterwarnings("error")
QUICK = BacktestSettings(draws=99)
COUNTS = BacktestSettings(tests=["hits", "kupiec", "independence", "fz0"])
IN_THE_RETURNS_UNIT = ["pinball", "fz0", "rmse", "rmse_es", "lopez", "v1", "s"]


def by_test(table, settings=QUICK, **options):
    return run_backtests(table, settings, **options).set_index("test")


def assert_explained(results):
    assert not np.isinf(results[["statistic", "p_value"]]).any(axis=None)
    assert (results.loc[results["statistic"].isna(), "note"] != "").all()
    assert results["p_value"].dropna().between(0, 1).all()


def test_the_config_file_lists_the_defaults():
    written = yaml.safe_load((CONF / "backtests" / "default.yaml").read_text(encoding="utf-8"))
    assert written == BacktestSettings().plain()


def test_the_manual_names_every_test():
    manual = (Path(__file__).parents[2] / "docs" / "backtests.md").read_text(encoding="utf-8")
    assert [name for name in DESCRIPTIONS if f"`{name}`" not in manual] == []


def test_every_test_runs_and_the_slow_ones_only_on_request():
    table = normal_table({"a": 1}, seed=1)
    everything = by_test(table, QUICK.replace(slow=True))
    assert list(everything.index) == list(BACKTESTS)
    assert everything["statistic"].notna().all()
    slow = set(everything.index) - set(by_test(table).index)
    assert slow == {f"bayer_dimitriadis_{kind}_bootstrap" for kind in ("intercept", "strict")}
    named = QUICK.replace(tests=["wong", "bayer_dimitriadis_intercept_bootstrap"])
    assert_frame_equal(by_test(table, named), everything.loc[list(named.tests)[::-1]])


def test_a_mistyped_test_is_refused():
    with pytest.raises(DlriskError, match="Did you mean 'kupiec'"):
        BacktestSettings.parse({"tests": ["kupeic"]})


def test_one_function_and_one_line_add_a_test(monkeypatch):
    def worst_miss(returns, var):
        return BacktestResult(np.max(-returns - var))

    monkeypatch.setitem(BACKTESTS, "worst_miss", Backtest(worst_miss, "The largest excess."))
    table = normal_table({"a": 1})
    result = by_test(table).loc["worst_miss", "statistic"]
    assert result == (-table["return"] - table["var"]).max()


def test_results_depend_on_the_seed_but_not_on_company_order_or_threads():
    table = normal_table({"b": 1, "a": 0.9}, 500, levels=(0.95, 0.975))
    together = run_backtests(table, QUICK)
    assert_frame_equal(
        run_backtests(table.sample(frac=1, random_state=0), QUICK, threads=2), together
    )
    alone = run_backtests(table.query("model == 'b' and level == 0.975"), QUICK)
    assert_frame_equal(alone, together.tail(len(alone)).reset_index(drop=True))
    other = run_backtests(table, QUICK, seed=1)
    assert other["statistic"].equals(together["statistic"])
    assert not other["p_value"].equals(together["p_value"])


@pytest.mark.parametrize("unit", [1e-4, 1e8])
def test_results_do_not_depend_on_the_unit(unit):
    table = normal_table({"a": 0.95})
    scaled = table.assign(**{name: unit * table[name] for name in ("return", "var", "es", "sigma")})
    first, second = (by_test(each).drop(IN_THE_RETURNS_UNIT) for each in (table, scaled))
    assert_frame_equal(first, second)


@pytest.mark.parametrize("hit_days", [[], [249], [0], [3, 4], range(250)])
def test_degenerate_hits_are_explained(hit_days):
    table = normal_table({"a": 1}, 250, levels=(0.99,))
    hit = table.index.isin(hit_days)
    table["return"], table["pit"] = np.where(hit, -1.1 * table["var"], 0), np.where(hit, 0.005, 0.5)
    results = by_test(table)
    assert_explained(results)
    assert results.loc["hits", "statistic"] == len(hit_days)


@given(
    st.sampled_from([1, 2, 5, 21, 120]),
    st.sampled_from([0.6, 0.95, 0.9999]),
    st.lists(st.sampled_from([-3.0, -1.0, 0.0, 1.0]), min_size=1, max_size=7),
    st.lists(st.sampled_from([-1.0, 0.0, 0.5, 2.0]), min_size=1, max_size=3),
    st.sampled_from([0.0, 1.0, -0.5]),
)
def test_no_sample_crashes_a_test(days, level, returns, var, gap):
    returns, var = np.resize(returns, days), np.resize(var, days)
    columns = {"return": returns, "var": var, "es": var + gap, "pit": (returns + 3) / 4, "sigma": 1}
    table = pd.DataFrame({"date": range(days), "model": "m", "level": level, **columns})
    assert_explained(by_test(table))


def test_a_very_long_sample_gets_fewer_draws_and_a_note(monkeypatch):
    monkeypatch.setattr("dlrisk.backtests.base.MOST_HITS", 25 * 199)
    table, chosen = normal_table({"a": 1}), BacktestSettings(tests=["duration"])
    limited = by_test(table, chosen).iloc[0]
    assert limited["note"].endswith("draws to 199.")
    assert limited["p_value"] == by_test(table, chosen.replace(draws=199)).iloc[0]["p_value"]


def test_an_es_regression_on_100_days_counts_its_tail():
    results = by_test(normal_table({"a": 1}, 100, levels=(0.99,)))
    assert "Too few tail observations: 1 " in results.loc["bayer_dimitriadis_strict", "note"]
    assert np.isfinite(results.loc["kupiec", "p_value"])


def test_tests_say_what_a_bare_table_lacks():
    results = by_test(normal_table({"a": 1})[["date", "model", "level", "return", "var"]])
    assert_explained(results)
    assert "Needs ES" in results.loc["fz0", "note"]
    assert "Needs a forecast distribution" in results.loc["berkowitz", "note"]
    assert np.isfinite(results.loc["dynamic_quantile", "p_value"])


@pytest.mark.parametrize(
    "form",
    [
        lambda table: table.assign(date=np.arange(len(table)) - 50),
        lambda table: table.assign(date=table["date"].dt.strftime("%Y-%m-%d")),
        lambda table: table.assign(date=table["date"].dt.date),
        lambda table: table.assign(date=table["date"].dt.to_period("D")),
        lambda table: table.assign(date=table["date"].dt.tz_localize("Asia/Tokyo")),
        lambda table: table.astype({"model": "category", "date": "category"}),
        lambda table: table.assign(level=1 - 0.025 + 1e-15),
        lambda table: table.set_index(["date", "model"]),
        lambda table: table.convert_dtypes(),
    ],
)
def test_other_forms_of_a_table_give_the_same(form):
    table = normal_table({"a": 0.8}, 300)
    shuffled = form(table).sample(frac=1, random_state=0)
    assert_frame_equal(run_backtests(shuffled, COUNTS), run_backtests(table, COUNTS))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.to_numpy(), "is a DataFrame"),
        (lambda table: table.drop(columns="var"), "no column var"),
        (lambda table: table.iloc[:0], "no rows"),
        (lambda table: pd.concat([table, table.tail(1)]), "more than one row for 2010-01-29"),
        (lambda table: table.assign(level=99), "write 0.99"),
        (lambda table: table.assign(var=np.inf), "row 1 has 'inf'"),
        (lambda table: table.assign(es="high"), "row 1 has 'high'"),
        (lambda table: table.assign(pit=1.5), "probabilities"),
        (lambda table: table.assign(var=np.nan), "no day with both"),
        (lambda table: table.assign(date="01/02/2020"), "in order"),
        (lambda table: table.assign(model=None), "model is empty"),
        (lambda table: table.assign(horizon=[1, 2] * 10), "mixes horizons"),
        (lambda table: table.assign(horizon=0), "whole number"),
    ],
)
def test_a_bad_table_is_refused(spoil, message):
    with pytest.raises(DlriskError, match=message):
        run_backtests(spoil(normal_table({"a": 1}, 20)), COUNTS)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (lambda table: {"var": -table["var"]}, "VaR is a loss"),
        (lambda table: {"return": table["return"] / 100}, "same unit"),
        (lambda table: {"es": table["var"] / 2}, "ES is below VaR on 200 days"),
        (lambda table: {"es": table["es"].mask(table.index < 3)}, "es is not used"),
    ],
)
def test_an_odd_table_gets_a_warning(change, notice, caplog):
    table = normal_table({"a": 1}, 200)
    run_backtests(table.assign(**change(table)), COUNTS)
    assert notice in caplog.text


def test_days_without_a_forecast_are_dropped_and_counted(caplog):
    table = normal_table({"a": 1})
    gaps = table.assign(var=table["var"].mask(table.index % 10 == 0))
    assert_frame_equal(run_backtests(gaps, COUNTS), run_backtests(gaps.dropna(), COUNTS))
    assert "100 of 1000 days" in caplog.text


def test_a_longer_horizon_is_scored_on_every_day_and_tested_on_every_offset():
    table = normal_table({"a": 0.8})
    daily, longer = by_test(table, COUNTS), by_test(table.assign(horizon=5), COUNTS)
    assert_frame_equal(longer.loc[["hits", "fz0"]], daily.loc[["hits", "fz0"]])
    offsets = [by_test(table.iloc[first::5], COUNTS).at["kupiec", "p_value"] for first in range(5)]
    assert longer.at["kupiec", "p_value"] == pytest.approx(min(false_discovery_control(offsets)))


@dataclass
class Normal(Distribution):
    sigma: np.ndarray

    def cdf(self, days, returns):
        return special.ndtr(returns / self.sigma[days])

    def quantile(self, days, probabilities):
        return self.sigma[days] * special.ndtri(probabilities)


def test_simulations_draw_from_each_days_own_distribution():
    table = normal_table({"a": 1}).assign(horizon=2)
    distributions = {"a": (Normal(np.r_[np.full(70, np.nan), table["sigma"]]), 70)}
    (sample,), _ = split_table(table, distributions)
    # Beyond its 97.5% quantile a normal has a mean excess of 0.3778 and a variance of 0.1167.
    assert sample.offsets[1].tail_shape.std() == pytest.approx(0.1167**0.5 / 0.3778, rel=0.01)
    note = by_test(table, distributions=distributions).loc["acerbi_szekely_z1", "note"]
    assert note == "Combines 2 offsets."
