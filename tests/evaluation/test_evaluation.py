import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.cli.summaries import show_results
from dlrisk.core.errors import DlriskError
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.storage.results import Results
from tests.backtests.tables import normal_table, scored_days

pytestmark = pytest.mark.filterwarnings("error")
FEW = BacktestSettings(
    tests=["hits", "kupiec", "fz0", "diebold_mariano", "model_confidence_set"], draws=199
)


def verdict_of(table, **options):
    return " ".join(evaluate(table, FEW, **options).verdict)


def test_the_true_model_ranks_first_and_the_tables_agree():
    table = normal_table({"low": 0.7, "true": 1, "high": 1.6}, 2000, seed=1)
    evaluation = evaluate(table, FEW)
    ranking = evaluation.tables["ranking"].set_index("model")
    assert list(ranking.index) == ["true", "high", "low"]
    assert list(ranking["in_mcs"]) == list(ranking["passes"]) == [True, False, False]
    tests = evaluation.tables["backtests"].set_index(["test", "model"])
    assert dict(ranking["kupiec_p"]) == dict(tests.loc["kupiec", "p_value"])
    assert dict(ranking["score"]) == dict(tests.loc["fz0", "statistic"])
    assert dict(ranking["mcs_p"]) == dict(tests.loc["model_confidence_set", "p_value"])
    assert dict(scored_days(table, 0.975).mean()) == pytest.approx(dict(ranking["score"]))
    pairs = evaluation.tables["pairs"].set_index(["model", "rival"])
    assert len(pairs) == 6
    lead = ranking.loc["true", "score"] - ranking.loc["low", "score"]
    assert pairs.loc[("true", "low"), "difference"] == pytest.approx(lead)
    assert pairs.loc[("low", "true"), "statistic"] > 0
    assert "Against true" in tests.loc[("diebold_mariano", "low"), "note"]
    design, result, failures = evaluation.verdict
    assert design == (
        "One-day forecasts of Value-at-Risk (VaR) and Expected Shortfall (ES) at 97.5% from true, "
        "high and low were compared on 2,000 days by the FZ0 score, a joint loss of VaR and ES "
        "(lower is better)."
    )
    gap = ranking.loc["high", "score"] - ranking.loc["true", "score"]
    assert result == (
        "The best score is that of true at 97.5%; against its hardest rival (high), true is "
        f"significantly better at 97.5% (by {gap:.3f}; adjusted p < 0.001)."
    )
    assert failures == (
        "The backtests reject the VaR of high and low (at 97.5%), and find the ES of low "
        "(at 97.5%) too low."
    )


@pytest.mark.parametrize(
    ("network", "rival", "finding"),
    [
        (1, 0.7, "is significantly better at 97.5%"),
        (0.7, 1, "is significantly worse at 97.5%"),
        (1, 1.05, "scores better, but not significantly, at 97.5%"),
        (1.05, 1, "scores worse, but not significantly, at 97.5%"),
        (1, 1, "ties at 97.5%"),
    ],
)
def test_the_verdict_sets_the_network_against_its_hardest_rival(network, rival, finding):
    table = normal_table({"dmlp": network, "gru": rival, "poor": 0.5, "mean": 3}, 2000, seed=1)
    networks = {"gru": "", "dmlp": "your own"}
    verdict = verdict_of(table, focus="dmlp", networks=networks, base_models=["poor"])
    assert "the neural networks dmlp (your own) and gru, 1 base model and their average" in verdict
    assert f"against its hardest rival (gru), dmlp {finding}" in verdict
    assert ("dmlp passes them all" in verdict) == (network >= 1)


def test_levels_with_one_finding_share_the_p_value_nearest_to_overturning_it():
    table = normal_table({"a": 1, "b": 0.88}, 2000, (0.9, 0.95, 0.975), seed=1)
    for significance, pick, words in ((0.001, min, "adjusted p ≥"), (0.49, max, "adjusted p ≤")):
        evaluation = evaluate(table, FEW.replace(significance=significance), focus="a")
        own = evaluation.tables["pairs"].query("model == 'a'")
        sizes = f"by {-own['difference'].max():.3f} to {-own['difference'].min():.3f}"
        assert (
            f"at every level ({sizes}; {words} {pick(own['adjusted_p']):.3f})"
            in evaluation.verdict[1]
        )


def test_a_short_sample_gets_exact_p_values_and_a_caveat():
    table = normal_table({"a": 3}, 250, levels=(0.99,))
    evaluation = evaluate(table, FEW)
    assert evaluation.tables["ranking"].loc[0, "kupiec_p"] == pytest.approx(0.0948, abs=1e-4)
    passing = stats.binom.cdf(6, 250, 0.02)
    assert "A pass means little at 99%: with 2.5 hits expected" in evaluation.verdict[-1]
    assert f"{passing:.0%} of the time" in evaluation.verdict[-1]


def test_a_book_of_sure_gains_is_ranked_by_a_translation_invariant_score():
    table = normal_table({"low": 0.7, "true": 1, "high": 1.6}, seed=1)
    scores = []
    for gain in (0.03, 1):
        book = table.assign(var=table["var"] - gain, es=table["es"] - gain)
        book["return"] += gain
        evaluation = evaluate(book, FEW)
        ranking = evaluation.tables["ranking"]
        assert ranking.loc[0, "model"] == "true"
        assert set(ranking["score_name"]) == {"fissler_ziegel"}
        assert "FZ0 is undefined" in evaluation.verdict[-1]
        scores.append(list(ranking["score"]))
    assert scores[0] == pytest.approx(scores[1])


def test_one_model_without_es_makes_pinball_rank():
    table = normal_table({"a": 1, "b": 0.7, "c": 0.5})
    evaluation = evaluate(table.assign(es=table["es"].mask(table["model"] == "b")), FEW)
    ranking = evaluation.tables["ranking"]
    assert list(ranking["score"]) == list(ranking["pinball"])
    assert "pinball loss" in evaluation.verdict[0]
    alone = evaluate(table[table["model"] != "b"], FEW).tables["ranking"]
    kept = ranking[["fz0", "fz0_rank", "fz0_mcs_p"]].dropna()
    assert kept.to_numpy().tolist() == alone[["score", "rank", "mcs_p"]].to_numpy().tolist()
    assert (
        "no ES from b; among the others, the best FZ0 score is that of a" in evaluation.verdict[-1]
    )


def test_the_ranking_uses_common_days_and_each_test_the_models_own():
    table = normal_table({"late": 1, "full": 0.8}).iloc[401:].assign(horizon=2)
    evaluation = evaluate(table, FEW)
    assert list(evaluation.tables["ranking"]["days"]) == [599, 599]
    notes = evaluation.tables["backtests"].query("test == 'hits'")["note"]
    assert list(notes) == ["25 expected in 1000 days.", "14.975 expected in 599 days."]
    assert "on 599 days" in evaluation.verdict[0]
    assert "uses those that they share" in evaluation.verdict[-1]
    assert "The returns overlap" in evaluation.verdict[-1]


def test_models_of_other_periods_or_series_are_not_ranked():
    first, second = normal_table({"a": 1}, 100), normal_table({"b": 1}, 100, seed=1)
    with pytest.raises(DlriskError, match="No day"):
        evaluate(pd.concat([first.head(50), second.tail(50)]), FEW)
    with pytest.raises(DlriskError, match="different returns"):
        evaluate(pd.concat([first, second]), FEW)


def test_three_days_are_too_few_to_compare():
    evaluation = evaluate(normal_table({"a": 1, "b": 2}, 3), FEW)
    assert np.isnan(evaluation.tables["ranking"]["mcs_p"]).all()
    assert "no test possible" in evaluation.verdict[1]


def test_the_table_fits_100_columns_and_shows_ties(capsys):
    table = normal_table({"x" * 70: 1, "[red]twin": 1, "poor": 0.6}, seed=1).assign(fallback="ewma")
    evaluation = evaluate(table, FEW)
    facts = {"title": "", "data": {"source": "", "frequency": "week"}, "horizon": 1}
    show_results(
        Results("backtest", evaluation.tables, {}, facts | {"verdict": evaluation.verdict})
    )
    grid, _, rest = capsys.readouterr().out.strip().partition("\n\n")
    assert max(map(len, grid.splitlines())) <= 100
    assert [line.split()[0] for line in grid.splitlines() if line[:4].strip().isdigit()] == [
        "1",
        "1",
        "3",
    ]
    assert "[red]twin" in grid
    assert "1,000 weeks" in grid
    assert "(tied)" in rest
