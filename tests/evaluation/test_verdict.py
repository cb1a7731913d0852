"""The verdict on simulated studies whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.es.calibration import acerbi_szekely_ridge
from dlrisk.backtests.es.exceedances import realised_es
from dlrisk.backtests.es.pit import berkowitz, berkowitz_bootstrap
from dlrisk.backtests.monitoring import e_backtest_es, e_backtest_var, var_evidence
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.pass_fail import judge
from dlrisk.evaluation.ranking import compare_pairs, score_levels
from tests.backtests.tables import hits_on, student_table

pytestmark = pytest.mark.filterwarnings("error")
FEW = BacktestSettings(tests=["hits"], draws=99)
TRUE, LOW = (1, 1), (0.8, 0.8)
VAR = {level: stats.t.ppf(level, 5) for level in (0.975, 0.99, 0.995)}
ES = {level: stats.t.pdf(v, 5) / (1 - level) * (5 + v**2) / 4 for level, v in VAR.items()}


def sample(factors, days, seed, level=0.975):
    returns, ones = np.random.default_rng(seed).standard_t(5, days), np.ones(days)
    forecasts = factors[0] * VAR[level] * ones, factors[1] * ES[level] * ones
    return Sample(str(factors), level, np.arange(days), returns, *forecasts)


def es_rejections(factors, days, seeds):
    samples = (sample(factors, days, seed) for seed in range(seeds))
    outcomes = (realised_es(s.returns, s.var, s.es, s.level, Simulation()) for s in samples)
    return np.mean([outcome.p_value < 0.05 for outcome in outcomes])


def failures(factors, days, seeds):
    """The share of studies at three levels in which a model is named as failing."""
    studies = ([sample(factors, days, seed, level) for level in VAR] for seed in range(seeds))
    judged = (judge(samples, Simulation(draws=99), 0.05) for samples in studies)
    return np.mean([any("fail" in row.values() for row in rows) for rows in judged])


@pytest.mark.parametrize("days", [250, 1000, 2500])
def test_a_true_model_fails_somewhere_in_few_studies(days):
    assert 0 < failures(TRUE, days, 150) <= 0.07


@pytest.mark.parametrize("factors", [LOW, (1, 0.8)])
@pytest.mark.parametrize(("days", "least"), [(250, 0.15), (1000, 0.75), (2500, 0.95)])
def test_a_wrong_model_is_caught_the_more_often_the_longer_the_study(factors, days, least):
    assert failures(factors, days, 30) >= least


@pytest.mark.parametrize(("days", "better"), [(250, (0, 0)), (1000, (0.1, 0.5)), (2500, (0.5, 1))])
def test_a_true_model_is_seldom_called_worse_than_a_bold_one_at_any_level(days, better):
    def leads(seed):
        samples = [sample(each, days, seed, level) for each in (TRUE, LOW) for level in VAR]
        pairs = compare_pairs(score_levels(samples), 0.05, 0)
        clear = pairs["difference"][(pairs["model"] == str(TRUE)) & (pairs["adjusted_p"] < 0.05)]
        return (clear < 0).any(), (clear > 0).any()

    called_better, called_worse = np.mean([leads(seed) for seed in range(40)], axis=0)
    assert called_worse <= 0.05
    assert better[0] <= called_better <= better[1]


def test_a_true_model_is_seldom_called_worse_than_a_bold_one_at_the_boundary():
    samples = ([sample(each, 400, seed) for each in (TRUE, LOW)] for seed in range(100))
    pairs = pd.concat(compare_pairs(score_levels(each), 0.05, 0) for each in samples)
    true = pairs[pairs["model"] == str(TRUE)]
    assert (true["adjusted_p"] >= true["p_value"]).all()
    assert np.mean((true["adjusted_p"] < 0.05) & (true["difference"] > 0)) <= 0.05
    assert np.mean(true["zone"] == "red") <= 0.05
    assert np.mean(true["conditional_p"] < 0.05) <= 0.15


def test_with_few_hits_nothing_is_significant_and_the_verdict_says_how_long_it_would_take():
    table = student_table({"true": TRUE, "low": LOW}, 250, (0.995,), seed=3)
    evaluation = evaluate(table, FEW, period="week")
    assert evaluation.tables["ranking"]["in_mcs"].all()
    assert evaluation.tables["pairs"][["p_value", "adjusted_p"]].isna().all(axis=None)
    assert "models at 99.5% takes 2,000 weeks" in " ".join(evaluation.verdict)


def test_the_zones_are_green_for_the_better_model_and_red_for_the_worse():
    table = student_table({"true": TRUE, "near": (1.01, 1.01), "far": (0.6, 0.6)}, 2000)
    zones = evaluate(table, FEW).tables["pairs"].set_index(["model", "rival"])["zone"]
    assert [zones["true", "far"], zones["far", "true"]] == ["green", "red"]
    assert zones["true", "near"] == "yellow"


@pytest.mark.parametrize(("days", "level"), [(1000, 0.975), (250, 0.99), (100, 0.995)])
def test_one_enormous_loss_fails_es(days, level):
    table = student_table({"a": TRUE}, days, (level,))
    table.loc[50, "return"] = -1000 * table.loc[50, "es"]
    (row,) = evaluate(table, FEW).tables["ranking"].itertuples()
    assert (row.es_result, row.passes) == ("fail", False)


@pytest.mark.parametrize("factors", [TRUE, (1.1, 1), (1.2, 1), (0.8, 1)])
def test_an_exact_es_is_not_blamed_for_its_var(factors):
    assert es_rejections(factors, 3000, 200) <= 0.08


@pytest.mark.parametrize("factors", [(1, 0.8), (0.7, 0.7)])
def test_an_es_that_is_too_low_is_caught(factors):
    assert es_rejections(factors, 5000, 10) == 1


def test_realised_es_is_the_least_of_acerbi_and_szekelys_statistics_over_shifts_of_var():
    each, simulation = sample((1.1, 1), 410, seed=0), Simulation(draws=99)
    ridge = [
        acerbi_szekely_ridge(each.returns, np.full(410, var), each.es, 0.975, simulation).statistic
        for var in np.sort(-each.returns)[-20:]
    ]
    realised = realised_es(each.returns, each.var, each.es, 0.975, simulation)
    assert realised.statistic == pytest.approx(min(ridge))


@pytest.mark.parametrize("loss", [3, 5, 9])
def test_the_null_of_realised_es_is_a_pareto_tail_of_shape_one_fifth(loss):
    """With one hit expected, VaR 1 and ES 2, L is exceeded at the rate (1 + (L - 1) / 4)^-5."""
    returns, ones = np.r_[-loss, np.zeros(39)], np.ones(40)
    outcome = realised_es(returns, ones, 2 * ones, 0.975, Simulation(draws=199_999))
    assert outcome.statistic == pytest.approx(loss / 2 - 1)
    assert outcome.p_value == pytest.approx(-np.expm1(-((1 + (loss - 1) / 4) ** -5)), rel=0.1)


def test_what_was_not_tested_does_not_pass():
    short = evaluate(student_table({"a": TRUE}, 50, (0.99,)).assign(**{"return": 0.0}), FEW)
    (row,) = short.tables["ranking"].itertuples()
    assert (row.var_result, row.es_result, row.passes) == ("not tested", "not tested", False)
    assert short.verdict[1:] == ["No model can pass at 99%, where less than one hit is expected."]

    bare = evaluate(student_table({"a": TRUE}).drop(columns="es"), FEW)
    (row,) = bare.tables["ranking"].itertuples()
    assert (row.var_result, row.es_result) == ("pass", "not tested")
    assert "Expected Shortfall" not in bare.verdict[0]


def test_a_hint_is_given_only_where_a_model_has_too_many_hits():
    table = student_table({"low": (0.6, 0.6), "high": (3, 3), "true": TRUE})
    hints = dict.fromkeys(["low", "high", "true"], "Try this.")
    ranking = evaluate(table, FEW, coverage_hints=hints).tables["ranking"].set_index("model")
    assert dict(ranking["hint"]) == {"low": "Try this.", "high": "", "true": ""}


def test_a_longer_horizon_hardly_depends_on_the_first_day():
    table = student_table({"a": TRUE, "b": (0.9, 0.9)}, 3000).assign(horizon=10)
    whole, later = (evaluate(table[table["date"] >= first], FEW).tables for first in (0, 3))
    for name, column in (("ranking", "score"), ("ranking", "kupiec_p"), ("pairs", "p_value")):
        assert list(later[name][column]) == pytest.approx(list(whole[name][column]), rel=0.1)


def test_berkowitz_has_a_value_without_a_hit():
    pit = np.full(1000, 0.5)
    assert berkowitz(pit, 0.975).statistic == pytest.approx(50.6, abs=0.05)
    assert berkowitz_bootstrap(pit, 0.975, Simulation()).p_value < 0.01


def test_a_stake_follows_the_bets_that_the_past_suggests():
    # After a hit at p = 0.1 the bet is 9 / 81, and after a calm day too it is 8 / 82.
    stakes = np.exp(var_evidence(hits_on(3, 0, 2), 0.9))
    assert stakes == pytest.approx([1, 8 / 9, 8 / 9 * (1 + 9 * 8 / 82)])


def test_watching_every_day_keeps_the_size_and_finds_a_bold_model():
    def alarms(factors):
        samples = [sample(factors, 2000, seed) for seed in range(100)]
        var = [e_backtest_var(s.hits, 0.975).p_value for s in samples]
        es = [e_backtest_es(s.returns, s.var, s.es, 0.975).p_value for s in samples]
        return np.mean(np.array([var, es]) < 0.05, axis=1)

    assert alarms(TRUE).max() <= 0.05
    assert alarms(LOW).min() > 0.9
