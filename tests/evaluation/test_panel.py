import numpy as np
import pandas as pd
import pytest
from scipy import fft, stats
from statsmodels.stats.multitest import multipletests

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.errors import DlriskError
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.panel import best_of, evaluate_panel
from tests.backtests.tables import long_table, normal_table, scored_days

pytestmark = pytest.mark.filterwarnings("error")
SCALES = {"true": 1, "near": 0.8, "far": 0.55}


@pytest.fixture(scope="module")
def table():
    return long_table(SCALES, "abc", 600, (0.95, 0.975))


@pytest.fixture(scope="module")
def whole(table):
    return evaluate_panel(table, focus="true", periods={"early": [None, "2011-06"], "q": "2012Q1"})


def by_hand(series, model, var, losses, seed=None):
    """Twenty days at 90%, with ES = 2 VaR. Returns are +1 but for the given losses."""
    returns = np.r_[np.negative(losses), np.ones(20 - len(losses))]
    keys = {"series": series, "date": range(20), "model": model, "level": 0.9, "seed": seed}
    return pd.DataFrame({**keys, "return": returns, "var": var, "es": 2.0 * var})


def test_a_benchmarks_figures_are_those_worked_out_by_hand():
    """With VaR v, ES 2v and excesses x: FZ0 = 1/2 + sum(x) / (4v) + ln 2v - 1."""
    losses = {"a": [3, 3], "b": [2] * 7, "c": [0.75]}
    models = {"net": 0.5, "peer": 2.0}
    table = pd.concat(by_hand(s, m, v, losses[s]) for s in losses for m, v in models.items())
    tables = evaluate_panel(table, focus="net", peer="peer").tables
    net = tables["scores"].query("model == 'net'")
    less_peer = np.array([2.5 - 0.25, 5.25, 0.125]) - np.log(4)
    assert list(net["hits"]) == [2, 7, 1]  # gains above VaR would be 18, 13 and 19
    assert list(net["fz0"]) == pytest.approx([2, 4.75, -0.375])
    assert list(net["less_peer"]) == pytest.approx(less_peer)
    ratio = 2 * (7 * np.log(7 / 2) + 13 * np.log(13 / 18))
    assert list(net["kupiec_p"][:2]) == pytest.approx([1, stats.chi2.sf(ratio, 1)])
    summary = tables["summary"].set_index("model").loc["net"]
    assert summary["beats_peer"] == pytest.approx(1 / 3)
    assert summary["passes_kupiec"] == pytest.approx(2 / 3)
    assert summary["hit_ratio"] == pytest.approx(10 / 6)
    assert summary["median_less_peer"] == pytest.approx(less_peer[0])
    assert summary["mean_less_peer"] == pytest.approx(less_peer.mean())
    assert summary[["mean_rank", "win_share"]].tolist() == pytest.approx([5 / 3, 1 / 3])
    assert list(tables["summary"]["model"]) == ["peer", "net"]
    assert tables["pooled"]["gain"].item() == pytest.approx(-less_peer.mean())
    # On a: 2 days of 0.9 x 2.5 and 18 of 0.1 x 1.5, over a mean absolute return of 1.2.
    assert net["scaled_pinball"].iloc[0] == pytest.approx(7.2 / 20 / 1.2)


def test_without_a_peer_few_hits_get_the_exact_kupiec_test():
    """Of 20 days at 90%, only 7 or more hits have a likelihood ratio as large as that of 7."""
    scores = evaluate_panel(by_hand("a", "net", 0.5, [2] * 7)).tables["scores"]
    assert scores["kupiec_p"].item() == pytest.approx(stats.binom.sf(6, 20, 0.1))


def test_seeds_are_scored_apart_and_then_averaged():
    parts = [("net", 0.5, 0), ("net", 1.0, 1), ("peer", 2.0, None)]
    table = pd.concat(by_hand("a", model, var, [3, 3], seed) for model, var, seed in parts)
    tables = evaluate_panel(table.assign(fold=3), focus="net", peer="peer").tables
    less_peer = np.array([2.5, 1 + np.log(2)]) - 0.25 - np.log(4)
    net = tables["scores"].query("model == 'net'")
    assert net[["seed", "fold"]].to_numpy().tolist() == [[0, 3], [1, 3]]
    assert list(net["less_peer"]) == pytest.approx(less_peer)
    summary = tables["summary"].set_index("model").loc["net"]
    assert (summary["series"], summary["sd"]) == pytest.approx((1, less_peer.std(ddof=1)))
    assert tables["pooled"]["gain"].item() == pytest.approx(-less_peer.mean())


def test_each_series_gets_the_ranking_that_it_would_get_alone(table, whole):
    alone = evaluate(table.query("series == 'b'"), BacktestSettings(tests=["hits"]), network="true")
    own = whole.tables["scores"].query("series == 'b'").reset_index(drop=True)
    pd.testing.assert_frame_equal(own[alone.tables["ranking"].columns], alone.tables["ranking"])
    pairs = (
        whole.tables["pairs"]
        .query("series == 'b'")
        .merge(alone.tables["pairs"], on=["level", "model", "rival"])
    )
    assert len(pairs) == 4
    for column in ("difference", "p_value"):
        assert list(pairs[f"{column}_x"]) == pytest.approx(list(pairs[f"{column}_y"]))


def mean_daily_scores(table, level):
    return sum(scored_days(rows, level) for _, rows in table.groupby("series")) / 3


def test_the_pooled_test_is_that_of_the_mean_over_the_series_with_holms_adjustment(table, whole):
    daily, pooled = mean_daily_scores(table, 0.975), whole.tables["pooled"]
    gains = (daily["near"] - daily["true"]).to_numpy()
    error = np.sqrt(np.mean(fft.dct(gains, norm="ortho")[1:29] ** 2) / 600)
    row = pooled.query("level == 0.975 and rival == 'near'").iloc[0]
    assert row["gain"] == pytest.approx(gains.mean())
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(gains.mean()) / error, 28))
    holm = multipletests(pooled["p_value"], method="holm")[1]
    assert list(pooled["adjusted_p"]) == pytest.approx(holm)
    assert (pooled["adjusted_p"] > 1.5 * pooled["p_value"]).sum() >= 2
    summary = whole.tables["summary"].query("level == 0.975").set_index("model")
    assert summary["fz0"].to_dict() == pytest.approx(daily.mean().to_dict())
    assert summary["in_mcs"].to_dict() == {"true": True, "near": False, "far": False}


def test_the_best_model_is_the_default_focus_and_pays_for_being_chosen(table, whole):
    chosen = evaluate_panel(table)
    raw = [*chosen.tables["pooled"]["p_value"], 1, 1]  # near against far, at both levels
    assert chosen.focus == "true"
    assert list(chosen.tables["pooled"]["adjusted_p"]) == pytest.approx(
        multipletests(raw, method="holm")[1][:4]
    )
    assert "true, the best model overall, scores better" in chosen.verdict[0]


def test_the_verdict_leads_with_the_pooled_difference_and_its_interval(table, whole):
    row = whole.tables["pooled"].query("level == 0.95 and rival == 'near'").iloc[0]
    first = whole.verdict[0]
    assert first.startswith(
        "At 95%, pooled over 3 series, true scores better than its hardest rival"
    )
    assert f"is -{row.gain:.3f} (95% interval -{row.high:.3f} to -{row.low:.3f}, p" in first
    assert "stays significant" in first
    assert first.endswith("The 90% model confidence set holds only true.")
    lost = evaluate_panel(table, focus="far", networks=["far"]).verdict[0]
    assert "the neural network far scores worse than its hardest rival, true" in lost
    assert "is +0." in lost


def test_a_period_is_the_evaluation_of_its_own_days(table, whole):
    cut = evaluate_panel(table[table["date"] < "2011-07-01"], focus="true").tables
    periods = whole.tables["periods"].set_index(["period", "level", "model"])
    early = periods.loc["early"].sort_index()
    columns = ["fz0", "hit_ratio", "mcs_p", "series"]
    expected = cut["summary"].set_index(["level", "model"]).sort_index()
    pd.testing.assert_frame_equal(early[columns], expected[columns])
    tests = ["gain", "low", "high", "adjusted_p"]
    np.testing.assert_allclose(early.drop("true", level=1)[tests], cut["pooled"][tests])
    quarter = periods.loc["q", 0.95, "far"]
    rows = table.query("model == 'far' and level == 0.95 and '2012' <= date < '2012-04'")
    assert (quarter["days"], quarter["hits"]) == (65, (-rows["return"] > rows["var"]).sum())
    assert "too short" in quarter["note"]
    assert early[["start", "end"]].iloc[0].tolist() == ["", "2011-06"]


def test_a_model_without_es_costs_the_others_nothing(table, whole):
    bare = table.query("model == 'near'").assign(model="bare", es=np.nan)
    tables = evaluate_panel(pd.concat([table, bare]), focus="true").tables
    for name in ("summary", "scores"):
        columns = ["level", "model", "score_name", "fz0", "mcs_p"]
        kept = tables[name].query("model != 'bare'").reset_index(drop=True)
        pd.testing.assert_frame_equal(kept[columns], whole.tables[name][columns])
    summary = tables["summary"].query("level == 0.95").set_index("model")
    assert summary.loc["bare", "score_name"] == "pinball"
    assert summary.loc["bare", "mcs_p"] == summary.loc["near", "pinball_mcs_p"] < 1
    gain = summary.loc["bare", "scaled_pinball"] - summary.loc["true", "scaled_pinball"]
    assert tables["pooled"].iloc[0][["rival", "score_name"]].tolist() == ["bare", "pinball"]
    assert tables["pooled"].iloc[0]["gain"] == pytest.approx(gain)
    assert tables["failures"].empty
    lost = evaluate_panel(pd.concat([table, bare]), focus="far").verdict[0]
    assert "bare, which has no ES, scores significantly better than far" in lost


def test_what_cannot_be_scored_is_listed_and_every_model_keeps_the_same_days():
    table = long_table({"x": 1, "y": 0.8}, ["gap", "lone", "twice", "es", "fund", "other"], 100)
    y, day = table["model"] == "y", table.groupby(["series", "model"]).cumcount()
    at = {name: y & (table["series"] == name) for name in table["series"].unique()}
    table.loc[at["es"] & (day < 3) | at["fund"], "es"] = -0.01
    table.loc[at["other"] & (day == 5), "return"] = 0.5
    repeated = table[at["twice"] & (day == 0)]
    table = pd.concat([table[~(at["gap"] & (day < 10) | at["lone"])], repeated])
    result = evaluate_panel(table, periods={"late": "2030"}, failures={"unread": "It is empty."})
    scores, failures = result.tables["scores"], result.tables["failures"]
    days = scores.groupby("series")[["days", "fz0_days"]].agg(set).map(max)
    assert scores.groupby("series")[["days", "fz0_days"]].nunique().max().max() == 1
    assert days.T.to_dict("list") == {
        "es": [100, 97], "fund": [100, 0], "gap": [90, 90], "lone": [100, 100]
    }  # fmt: skip
    daily = scored_days(table.query("series == 'es' and date > '2010-01-06'"), 0.975)
    assert scores.query("series == 'es'").set_index("model")["fz0"].to_dict() == pytest.approx(
        daily.mean().to_dict()
    )
    causes = failures.groupby("series")["error"].agg(" ".join)
    for series, words in {
        "gap": "y has no forecast at 97.5% on 10 days",
        "lone": "y has no forecasts at 97.5%",
        "twice": "more than one row for 2010-01-04",
        "es": "not positive at 97.5% on 3 days",
        "fund": "this series is left out of every model's FZ0",
        "other": "different returns on 1 day",
        "unread": "It is empty.",
    }.items():
        assert words in causes[series]
        assert any(series in notice for notice in result.notices)
    assert "period late has no day of this series" in causes["gap"]
    assert set(result.tables["summary"]["common_series"]) == {2}
    assert result.verdict[-1].startswith("3 series could not be scored")


def test_a_stray_name_and_a_very_short_series_are_named():
    table = long_table({"x": 1, "y": 0.8}, ["a", "b", "typo", "short"], 100)
    table.loc[table.query("series == 'typo'").index[0], "model"] = "X"
    result = evaluate_panel(table.query("series != 'short' or date < '2010-01-09'"))
    notices = " ".join(result.notices)
    assert "typo: No day at 97.5% has a forecast from every model" in notices
    assert "X has the fewest days, 1" in notices
    assert "short: It has only 5 days" in notices


def test_a_panel_that_cannot_be_scored_at_all_is_refused():
    table = long_table({"x": 1}, "ab", 30)
    with pytest.raises(DlriskError, match=r"None of the series.*more than one row"):
        evaluate_panel(pd.concat([table, table]))
    with pytest.raises(DlriskError, match="a has horizon=1 and b has horizon=5"):
        evaluate_panel(table.assign(horizon=np.where(table["series"] == "a", 1, 5)))
    assert evaluate_panel(table).verdict[0].startswith("At 97.5%, x passes the backtests on")


@pytest.mark.parametrize(
    "dates",
    [
        lambda dates: (dates + pd.Timedelta(hours=8)).dt.tz_localize("Asia/Tokyo"),
        lambda dates: dates.dt.to_period("D"),
        lambda dates: dates.astype(str),
        lambda dates: dates.rank(method="dense").astype(int),
    ],
)
def test_a_copy_of_a_series_adds_no_evidence_however_it_is_dated(dates):
    table = normal_table({"x": 1, "y": 0.8}, 450)
    copy = table.assign(date=dates(table["date"]))[::-1]
    alone = evaluate_panel([("a", table)]).tables["pooled"]
    both = evaluate_panel([("a", table), ("b", copy)]).tables["pooled"]
    np.testing.assert_allclose(both[["low", "high"]], alone[["low", "high"]], equal_nan=False)


def test_the_best_of_several_is_chosen_for_each_series():
    parts = [
        by_hand(s, m, v, [x, x])
        for s, x in (("a", 3), ("b", 0.5))
        for m, v in (("l", 0.5), ("h", 2))
    ]
    best = best_of(pd.concat(parts), "peer")
    assert best.groupby(["series", "model"])["var"].mean().to_dict() == {
        ("a", "peer"): 2,
        ("b", "peer"): 0.5,
    }
