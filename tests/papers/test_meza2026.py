from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import dlrisk
from dlrisk.backtests.base import Simulation
from dlrisk.backtests.var.coverage import kupiec
from dlrisk.backtests.var.independence import independence
from dlrisk.finance.portfolio.weights import Caps
from dlrisk.papers.comparison import compare_table
from dlrisk.papers.forecasting import arranged_hits
from dlrisk.papers.meza2026 import answers, counts, hypotheses
from dlrisk.papers.meza2026.series import synthetic_book
from dlrisk.papers.meza2026.tables import part_like_table_4
from dlrisk.papers.paper import Paper
from dlrisk.storage.results import read_results
from tests.simulated import garch_returns, write_prices

PAPER = Paper.load("meza2026")
QUICK = {"thesis": {"epochs": 3}, "readings": {"seeds": 1}, "further_studies": False}
QUICK_WORDS = ["thesis.epochs=3", "readings.seeds=1", "backtests.draws=99"]
P_VALUES = [f"{test}_adjusted_p" for test in ("kupiec", "conditional_coverage", "realised_es")]


def test_table_9_from_its_counts():
    figures = counts.figures(PAPER, Simulation(0, 9999))
    kupiecs, christoffersens, dufours, others = (
        compare_table(PAPER, name, figures[name]).set_index("item")
        for name in ("kupiec", "christoffersen", "dufour", "consistency")
    )
    assert {PAPER.tables[name].basis for name in figures} == {"print"}
    assert others["verdict"].to_dict() == {
        "returns": "erratum",
        "Jarque-Bera": "matches",
        "Ljung-Box(25)": "erratum",
    }
    rows = [f"{model}: LR" for model in ("DMLP", "FHS", "HS", "GARCH-RM", "BHS")]
    assert kupiecs.loc[rows, "ours"].tolist() == pytest.approx(
        [0.044, 1.837, 9.610, 24.763, 43.343], abs=0.0005
    )
    assert list(kupiecs.index[kupiecs["verdict"] != "matches"]) == ["FHS: LR"]
    verdicts = christoffersens.loc[rows, "verdict"].tolist()
    assert verdicts == ["erratum", "close", "erratum", "erratum", "differs"]
    assert set(dufours["verdict"]) == {"erratum"}
    assert 0.639 <= dufours.loc["DMLP: Kupiec", "ours"] <= 1


@pytest.mark.parametrize(("count", "pairs", "printed"), [(14, 13, 130.583), (3, 1, 7.23)])
def test_the_printed_christoffersen_counts_one_transition_more(count, pairs, printed):
    coverage = kupiec(arranged_hits(count, pairs, 245), 0.995).statistic
    clustering = independence(arranged_hits(count, pairs, 246)).statistic
    assert coverage + clustering == pytest.approx(printed, abs=0.001)


@pytest.mark.slow
def test_the_synthetic_book_has_the_printed_moments_and_keeps_the_caps():
    printed = PAPER.numbers("sample")["value"]
    book = synthetic_book(printed, 996, Caps.preset("nbs"), 0.0221, seed=0)
    size, _, mean, variance, skewness, excess = stats.describe(book.returns)
    assert [size, mean, variance**0.5, skewness, excess] == pytest.approx(
        [996, 0.00017, 0.00019, -9.8, 197.5], rel=0.005
    )
    assert part_like_table_4(PAPER, book.returns.to_numpy()) is None
    groups = book.weights.groupby("group")["weight"]
    assert groups.sum().sum() == pytest.approx(1, abs=1e-5)
    assert groups.sum()["property"] <= 0.30001
    assert groups.max()[["property", "deposits"]].max() <= 0.10001


def test_the_hypotheses_are_judged_by_the_tests():
    ranking = pd.DataFrame(
        [
            ("good", 0.5, 0.5, np.nan, -0.1, 0.01),
            ("lucky", 0.5, 0.01, 0.5, -0.1, 0.3),
            ("behind", 0.5, 0.5, 0.5, 0.1, 0.3),
            ("bad", 0.0, 0.0, 0.5, 0.4, 0.0),
        ],
        columns=["model", *P_VALUES, "difference", "difference_adjusted_p"],
    )
    judged = hypotheses.with_verdicts(ranking, 0.05)
    assert judged[["model", "H1", "H2", "rejected_by"]].to_numpy().tolist() == [
        ["good", "holds", "holds", ""],
        ["lucky", "fails", "not shown", "Christoffersen"],
        ["behind", "holds", "fails", ""],
        ["bad", "fails", "fails", "Kupiec, Christoffersen"],
    ]


@pytest.mark.parametrize(
    ("verdicts", "answer"),
    [
        (["holds", "holds"], "Yes"),
        (["fails", "fails"], "No"),
        (["not shown", "not shown"], "It scores best, but not significantly"),
        (["holds", "not shown"], "It scores best, but not always significantly"),
        (["holds", "fails"], "On some series"),
    ],
)
def test_a_network_beats_the_others_only_where_every_test_shows_it(verdicts, answer):
    long = pd.DataFrame({"model": "dmlp", "H1": "holds", "H2": verdicts * 2})
    assert answers.our_network(long).answer == answer


@pytest.mark.parametrize(
    ("rmse", "p_value", "answer"),
    [
        ([3, 3, 3, 3], 0.5, "Yes"),
        ([3, 1, 3, 3], 0.5, "With some seeds"),
        ([1, 1, 3, 3], 0.5, "Not by the printed method"),
        ([3, 3, 3, 3], 0.01, "No"),
    ],
)
def test_the_result_reproduces_with_few_hits_from_a_forecast_in_the_tail(rmse, p_value, answer):
    targets = ["return", "return", "consensus", "consensus"]
    runs = pd.DataFrame({"target": targets, "rmse_in_sd": rmse, "kupiec_p": p_value})
    assert answers.printed_result("a", runs, 0.05).answer == answer


@pytest.mark.slow
def test_each_series_of_a_folder_is_studied_or_named(reproduce, cli):
    Path("mine").mkdir()
    write_prices("mine/short.csv", garch_returns(300))
    refused = cli("reproduce", "meza2026", "mine")
    assert (refused.status, "short has 300" in refused.err) == (2, True)

    for seed, name in enumerate("ab"):
        write_prices(f"mine/{name}.csv", garch_returns(1000, seed))
    quick = ["models=[hs,mhs]", "refit=100", "further_studies=false", *QUICK_WORDS]
    done = reproduce("meza2026", "mine", *quick)
    assert set(done.results.tables["hypotheses"]["series"]) == {"a", "b"}
    assert set(done.results.tables["design"]["series"]) == {"a"}
    assert "short is left out" in done.results.facts["notices"][0]
    assert done.results.config["markets"] == str(Path("mine").resolve())


@pytest.mark.slow
def test_a_short_series_is_refused_before_any_work(cli):
    outcome = cli("reproduce", "meza2026", f"data.file={write_prices('a.csv', garch_returns(900))}")
    assert outcome.status == 2
    assert "needs 995 returns" in outcome.err
    assert "design, on" not in outcome.err


def like_table_4():
    """996 returns, of which the last 744 have the printed moments and extremes."""
    calm = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(742) + 0.5) / 742))

    def series(free):
        return np.r_[free[0] + free[1] * calm + free[2] * calm**2, -34.0, 7.0] / 1e4

    def misfit(free):
        _, _, mean, variance, skewness, excess = stats.describe(series(free))
        return np.divide([mean, variance**0.5, skewness, excess], [1.7e-4, 1.9e-4, -9.8, 197.5]) - 1

    free = optimize.least_squares(lambda x: misfit(x) * [1, 0.1, 1, 1], [1.7, 1.3, 0]).x
    return np.r_[calm[:252] / 1e4, series(free)]


def test_the_authors_portfolio_is_known_by_table_4():
    assert len(part_like_table_4(PAPER, like_table_4())) == 744
    assert part_like_table_4(PAPER, 1.2 * like_table_4()) is None


def assets_of_an_insurer():
    days = pd.bdate_range("2020-01-03", periods=1010, name="date")
    scales = {"bond": 0.004, "index 1": 0.01, "index 2": 0.01, "flats": 0.0005, "offices": 0.0005}
    shocks = np.random.default_rng(0).standard_t(5, (len(days), 5)) * list(scales.values())
    prices = pd.DataFrame(100 * np.exp((shocks + 0.0003).cumsum(axis=0)), days, list(scales))
    groups = ["unrestricted", "shares", "shares", "property", "property"]
    return prices, pd.DataFrame({"asset": list(scales), "group": groups})


@pytest.mark.slow
def test_one_call_goes_from_asset_prices_to_the_whole_chapter(tmp_path):
    prices, assets = assets_of_an_insurer()
    keys = {**QUICK, "assets": assets, "as_printed": True, "backtests": {"draws": 99}}
    results = dlrisk.reproduce("meza2026", prices, tmp_path, **keys)
    tables = results.tables
    weights = tables["weights"].set_index("asset")["weight"]
    assert weights[["flats", "offices", "index 1"]].tolist() == pytest.approx(
        [0.1, 0.1, 0.05], abs=0.001
    )
    book = np.log1p(prices.pct_change().iloc[-996:] @ weights)
    assert tables["returns"]["return"].to_numpy() == pytest.approx(book.to_numpy(), abs=1e-7)

    ours = tables["comparison"].query("basis != 'print'").set_index(["table", "item"])
    assert set(ours["series"]) == {"the book of prices.csv"}
    assert set(ours["verdict"]) == {"no data"}
    assert ours["ours"].notna().groupby("table").mean().min() > 0.9
    var = -book.rolling(500).apply(lambda x: np.quantile(x, 0.005, method="weibull")).shift()
    table_9 = ours.loc[PAPER.tables["hits"].title]
    assert table_9.loc["HS: VaR hits", "ours"] == (-book > var).iloc[-245:].sum()
    assert 0 < table_9.loc["DMLP: bootstrap Berkowitz", "ours"] <= 1
    assert "Look-ahead" in table_9.loc["FHS: VaR hits", "note"]
    assert "Look-ahead" not in table_9.loc["HS: VaR hits", "note"]

    run = read_results(tmp_path / "run")
    daily = run.tables["forecasts"].set_index(["model", "date"])["var"]
    assert daily["hs"].to_numpy() == pytest.approx(var.iloc[-245:].to_numpy(), abs=1e-7)
    assert set(daily[["mbhs", "thesis"]].groupby("model").size()) == {245}
    assert "Look-ahead" in (tmp_path / "run/report.html").read_text("utf-8")
    assert (tmp_path / "report.html").read_text("utf-8").count('<figure class="figure"') == 4 + 10
    assert Path(results.config["assets"]).is_file()


@pytest.mark.slow
def test_the_authors_portfolio_gets_verdicts(reproduce):
    write_prices("mine.csv", pd.Series(like_table_4(), garch_returns(996).index))
    done = reproduce(
        "meza2026", "mine.csv", "models=[hs,mhs]", "further_studies=false", *QUICK_WORDS
    )
    sample = done.table("the portfolio's returns")["verdict"]
    assert sample[["mean", "minimum", "returns", "Ljung-Box(10)"]].tolist() == [
        "matches",
        "matches",
        "matches",
        "differs",
    ]
    assert "other series" not in set(done.results.tables["comparison"]["basis"])
    assert "taken for the author's portfolio" in done.verdict


@pytest.mark.slow
def test_the_further_studies_are_told_apart_from_the_design(reproduce):
    write_prices("mine.csv", garch_returns(1300))
    few = ["models=[hs,garch-normal]", "hypotheses.start=2018", "refit=20"]
    done = reproduce("meza2026", "data.file=mine.csv", *few, *QUICK_WORDS)
    tables, mine = done.results.tables, "mine.csv (close)"
    design = tables["design"].set_index(["series", "model"])
    assert design.groupby("series").size().to_dict() == {"the synthetic book": 4, mine: 4}
    assert design.loc[(mine, "thesis"), "hits"] > 20
    assert design.loc[mine].drop("thesis")["hits"].max() < 10
    assert tables["filters"].groupby("series").size()[mine] >= 20
    assert tables["readings"]["target"].tolist() == ["return", "consensus"]
    assert "does not reproduce if it is trained on the return" in done.results.facts["verdict"][0]

    judged = tables["hypotheses"].set_index(["series", "model"])
    for series in ("S&P 500", mine):
        assert judged.loc[(series, "thesis (return)"), ["H1", "H1.3"]].tolist() == [
            "fails",
            "fails",
        ]
    assert judged.loc[("S&P 500", "dmlp"), "hits"] < 20
    _, printed, ours = done.results.facts["answers"]
    assert printed["answer"] == "No"
    assert f"{judged.loc[(mine, 'dmlp'), 'hits']} hit" in ours["evidence"]
    assert tables["claims"].set_index("hypothesis").loc["H2", "verdict"] == "fails"
    assert done.out.index("Does the printed result") < done.out.index("errata")
    assert len(done.out.splitlines()) < 50
    page = Path("out/report.html").read_text("utf-8").split("<main>")[1]
    order = ["It claims that", "table-evidence", "table-comparison", "table-errata"]
    assert sorted(order, key=page.index) == order
    assert "weights dmlp-1. They saw no test day" in done.verdict
