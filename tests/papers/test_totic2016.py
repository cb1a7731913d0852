import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy

from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.forecast import Schedule
from dlrisk.data.series.reader import read_series
from dlrisk.data.settings import DataSettings
from dlrisk.papers.totic2016 import formulas
from dlrisk.papers.totic2016.formulas import LEVELS, attainable_ratios
from dlrisk.papers.totic2016.reproduction import PRINTED_ES, with_printed_es
from tests.simulated import garch_returns


def by_level(table, model, tail, column="ours"):
    return [table.loc[f"{model} {level}: {tail}", column] for level in LEVELS]


def test_the_attainable_ratios_are_those_of_all_hit_sequences():
    days, count, p = 14, 4, 0.05

    def ratio(places):
        hits = np.isin(np.arange(days), places).astype(int)
        moves = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
        free = xlogy(moves, moves / moves.sum(axis=1, keepdims=True).clip(1)).sum()
        return round(2 * (free - moves.sum(axis=0) @ np.log([1 - p, p])), 8)

    found = {ratio(places) for places in itertools.combinations(range(days), count)}
    assert set(attainable_ratios(count, days, 1 - p).round(8)) == found


def test_the_wrong_sign_of_the_mean_gives_the_printed_es_figures():
    span = DataSettings(start="1997-01-03", end="2014-06-30")
    returns = read_series(None, span).returns.to_numpy()
    models = [{"name": "normal", "label": "AN"}]
    forecasts = forecast_models(returns, models, LEVELS, Schedule(window=1000))
    printed = with_printed_es(forecasts, "lower")["AN" + PRINTED_ES]
    losses, var, es = -returns[1000:, None], printed.var[:-1], printed.es[:-1]
    assert (losses > es).sum(axis=0).tolist() == [97, 56, 47]
    shortfall = np.mean(losses / es, axis=0, where=losses > var)
    assert shortfall.round(3).tolist() == [1.299, 1.343, 1.326]


def test_wongs_periods_are_blocks_of_250_test_days():
    returns = garch_returns(800)
    models = [{"name": "normal", "label": "GARCHn"}, {"name": "normal", "label": "AN"}]
    forecasts = forecast_models(returns.to_numpy(), models, LEVELS, Schedule(window=200))
    periods = formulas.by_period(returns, forecasts).set_index(["model", "level", "period"])
    past = returns.rolling(200)
    z = ((returns - past.mean().shift()) / past.std().shift()).iloc[450:700]
    beyond = z[z < stats.norm.ppf(0.05)]
    second = periods.loc["GARCHn", 0.95, 2]
    assert len(periods) == 3 * 2
    assert second[["start", "end", "hits"]].tolist() == [z.index[0], z.index[-1], len(beyond)]
    assert second["mean"] == pytest.approx(beyond.mean())


def test_the_models_without_a_fit_and_the_formulas(reproduce):
    done = reproduce(
        "totic2016", "models=[{name:normal,label:AN},{name:hs,label:HS}]", "backtests.draws=99"
    )
    hits = done.table("VaR hits")
    assert by_level(hits, "AN", "lower") == [166, 76, 62]
    assert by_level(hits, "AN", "upper") == [132, 60, 50]
    assert by_level(hits, "HS", "upper") == [152, 41, 27]
    assert hits.loc["HS 0.995: lower", "note"].endswith("gives 36.")
    assert by_level(done.table("V1"), "AN", "upper") == pytest.approx(
        [0.0063, 0.0089, 0.0087], abs=0.0003
    )
    assert "erratum" not in set(done.table("V1").filter(like="upper", axis=0)["verdict"])
    assert hits.loc["GJRt 0.99: lower", "verdict"] == "no data"

    assert set(done.table("Kupiec, from the printed hits")["verdict"]) == {"matches"}
    assert set(done.table("Kupiec, from the printed hits")["basis"]) == {"print"}
    assert set(done.table("printed hits allow")["basis"]) == {"nearest"}
    possible = done.table("printed hits allow")["verdict"]
    assert possible[~possible.isin(["matches", "close"])].to_dict() == {
        "EGARCHt 0.95: lower": "erratum"
    }
    assert done.table("Wong's test")["verdict"].tolist() == 3 * ["matches"] + 2 * ["erratum"]
    light = done.table("traffic light")
    assert light["verdict"].value_counts().to_dict() == {"matches": 13, "erratum": 2}
    assert light["ours"].iloc[-1] == pytest.approx(100 * stats.binom.sf(3, 250, 0.01))
    ratios = done.table("VaR over ES at 99%")["verdict"]
    assert list(ratios.index[ratios == "erratum"]) == ["GARCH normal", "t(25)", "factor of m_s"]


@pytest.mark.slow
def test_the_whole_study(reproduce):
    done = reproduce("totic2016")
    hits = done.table("VaR hits")
    assert by_level(hits, "GJRt", "lower") == pytest.approx([196, 46, 25], abs=1)
    missed = hits[hits["verdict"] == "differs"]
    assert len(hits) == 102
    assert len(missed) <= 15
    assert (missed["note"] != "").all()

    shortfall = done.table("normalised shortfall")
    assert by_level(shortfall, "GJRt", "upper", "verdict") == 3 * ["erratum"]
    assert "adds the mean" in shortfall.loc["GARCHn 0.99: lower", "note"]
    upper = done.table("V1").filter(like="upper", axis=0)
    assert not upper["note"].str.contains("negative").any()
    periods = done.results.tables["wong"]
    assert len(periods) == 7 * 3 * 12
    assert set(done.table("nearest to the print")["basis"]) == {"nearest"}
    selection = done.results.tables["selection"]
    assert selection.query("tail == 'lower'")["model"].tolist() == ["FHS", "GPDGARCHn", "AR1GJRt"]
    assert "warning" not in done.err
    assert len(done.out.splitlines()) < 600
