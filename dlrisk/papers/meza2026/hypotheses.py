"""The dissertation's hypotheses: on one series by its own tests, and on long series.

H1: the network is a valid risk model. It holds where the network would pass in an ordinary run.
H2: it is more accurate than conventional models. It holds where its consistent score is
significantly better than that of the best of the eight, fails where that score is worse, and is
otherwise not shown. The dissertation judges by RMSE, which rewards a forecast near the mean return.

As in a run's verdict, adjusted p-values decide both.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.classical.registry import BASE_MODELS
from dlrisk.core.arrays import FloatArray
from dlrisk.core.market import Market
from dlrisk.core.table import forecast_table
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.evaluation.verdict import p_phrase
from dlrisk.network.forecasting import NetworkForecast, forecast_network
from dlrisk.network.settings import base_request
from dlrisk.papers.forecasting import forecast
from dlrisk.papers.meza2026.design import MezaSettings
from dlrisk.papers.meza2026.tables import LAGS
from dlrisk.reporting.cells import p_value
from dlrisk.stats import diagnostics
from dlrisk.study.period import day_label
from dlrisk.study.settings import RunSettings

HOLDS, FAILS, UNTESTED, NOT_SHOWN = "holds", "fails", "not tested", "not shown"
# The labels of the stored tables, and the names that a reader gets.
AS_PRINTED, OURS = "thesis (return)", "dmlp"
NAMES = {
    AS_PRINTED: "Meza's, as printed",
    "thesis (consensus)": "Meza's, on the average",
    OURS: "dlrisk's",
}
# What the network must pass: each claim's tests, by their columns of Table 9.
_VALIDITY = {
    "H1.3": ("unconditional coverage", {"kupiec_p": "Kupiec", "dufour_kupiec_p": "Dufour"}),
    "H1.4": (
        "conditional coverage",
        {"christoffersen_p": "Christoffersen", "dufour_christoffersen_p": "Dufour"},
    ),
    "H1.5": ("the ES test", {"berkowitz_bootstrap_p": "bootstrap Berkowitz"}),
}

_Claim = tuple[str, str, str, str]  # its number, what it says, our verdict and the evidence


def design_claims(
    returns: FloatArray, tests: pd.Series, ranked: pd.Series, size: float
) -> pd.DataFrame:
    """`tests` is the network's row of Table 9, and `ranked` its row of `with_verdicts`."""
    parts = [*_of_the_returns(returns, size), *_of_the_network(tests, size)]
    verdicts = {number: verdict for number, _, verdict, _ in parts}
    worst = next(word for word in (FAILS, UNTESTED, HOLDS) if word in verdicts.values())
    which = ", ".join(number for number, verdict in verdicts.items() if verdict == worst)
    rows = [
        *parts,
        ("H1", "The network is a valid model of such returns", worst, f"By {which}."),
        ("H2", "The network is more accurate than the eight", ranked["H2"], _accuracy(ranked)),
    ]
    return pd.DataFrame(rows, columns=["hypothesis", "claim", "verdict", "evidence"])


def passes(p_values: Iterable[float], size: float) -> str:
    """The verdict on a claim that no test rejects."""
    values = np.array(list(p_values), dtype=float)
    return FAILS if (values < size).any() else UNTESTED if np.isnan(values).all() else HOLDS


def _of_the_returns(returns: FloatArray, size: float) -> list[_Claim]:
    """These are claims that the tests do reject."""
    from scipy import stats

    moments = diagnostics.moments(returns)
    claims = {
        ("H1.1", "The returns are neither normal nor independent"): {
            "Jarque-Bera": diagnostics.jarque_bera(returns).p_value,
            f"Ljung-Box({LAGS})": diagnostics.ljung_box(returns, LAGS).p_value,
        },
        ("H1.2", "The returns are skewed and heavy-tailed"): {
            f"skewness {moments.skewness:.2f}": stats.skewtest(returns).pvalue,
            f"excess kurtosis {moments.kurtosis - 3:.2f}": stats.kurtosistest(
                returns, alternative="greater"
            ).pvalue,
        },
    }
    return [
        (*claim, HOLDS if max(p_values.values()) < size else FAILS, _listed(p_values))
        for claim, p_values in claims.items()
    ]


def _of_the_network(row: pd.Series, size: float) -> list[_Claim]:
    claims = []
    for number, (what, columns) in _VALIDITY.items():
        p_values = {name: row[column] for column, name in columns.items()}
        verdict = passes(p_values.values(), size)
        evidence = "No loss reached the tail." if verdict == UNTESTED else _listed(p_values)
        claims.append((number, f"The network passes {what}", verdict, evidence))
    return claims


def _accuracy(ranked: pd.Series) -> str:
    test = p_phrase(ranked["difference_adjusted_p"])
    return (
        f"It ranks {ranked['rank']} of {ranked['models']} by the "
        f"{SCORE_TITLES[ranked['score_name']]} score, against {ranked['rival']} as the best of the "
        f"others ({f'adjusted {test}' if test else 'too few hits for a test'})."
    )


def _listed(p_values: Mapping[str, float]) -> str:
    text = "; ".join(f"{name}, p = {p_value(p)}" for name, p in p_values.items())
    return f"{text[0].upper()}{text[1:].replace('= <', '< ')}."


_TARGETS = ("return", "consensus")
_TESTS = {
    "kupiec_adjusted_p": "Kupiec",
    "conditional_coverage_adjusted_p": "Christoffersen",
    "realised_es_adjusted_p": "the ES test",
}
PARTS_OF_H1 = dict(zip(("H1.3", "H1.4", "H1.5"), _TESTS, strict=True))


class LongTest(NamedTuple):
    ranking: pd.DataFrame  # for each network, its place among the eight models
    how: str  # the days, and how the networks were trained
    weights: str | None  # the shipped weights that dmlp used


def rank_networks(returns: pd.Series, settings: MezaSettings) -> LongTest:
    """Each network is ranked alone, since one's negative ES would change the score of all."""
    levels, trainer = (settings.level,), settings.trainer
    run = settings.as_run(levels=levels, models=BASE_MODELS, network=settings.dmlp)
    read = base_request(settings.dmlp, levels, run.schedule).levels
    _, classical = forecast(returns, run.replace(levels=sorted({*levels, *read})))
    base = BaseForecasts(Market(returns), classical, run.models, run.schedule)
    dmlp = forecast_network(base, levels, settings.dmlp, trainer)
    first = max(dmlp.forecast.start, settings.warm_up)
    networks = {}
    for target in _TARGETS:
        thesis = settings.thesis.replace(target=target, retrain=settings.hypotheses.retrain)
        trained = forecast_network(base, levels, thesis, trainer, test_start=first)
        networks[f"thesis ({target})"] = trained.forecast
    networks[OURS] = dmlp.forecast

    forecasts = {**base.forecasts, **networks}
    table = forecast_table(
        returns, {model: each.at(levels).since(first) for model, each in forecasts.items()}
    )
    rankings = {name: rank_among(table, name, run) for name in networks}
    how = (
        f"{len(returns) - first:,} days, {day_label(returns.index, first)} to "
        f"{day_label(returns.index, -1)}. {_about(trained, 'Meza')} {_about(dmlp, 'dlrisk')}"
    )
    return LongTest(pd.concat(rankings, names=["network"]).reset_index(), how, dmlp.facts.weights)


def _about(network: NetworkForecast, whose: str) -> str:
    return network.facts.summary.replace(network.facts.name, f"{whose}'s network", 1)


def rank_among(table: pd.DataFrame, network: str, run: RunSettings) -> pd.DataFrame:
    """With each model's RMSE, how many of the eight it beats, and its test against their best."""
    eight = list(run.base_labels)
    nine = table[table["model"].isin([*eight, network])]
    tests = run.backtests.replace(tests=["rmse"])
    tables = evaluate(nine, tests, network=network, seed=run.seed).tables
    ranking = tables["ranking"].set_index("model")
    rmse = tables["backtests"].set_index("model")["statistic"]
    rival = ranking.loc[eight, "score"].idxmin()
    pairs = tables["pairs"][tables["pairs"]["rival"].isin(eight)].set_index("model")
    wins = (pairs["difference"] < 0) & (pairs["adjusted_p"] < run.backtests.significance)
    comparisons = pairs[pairs["rival"] == rival]
    return ranking.assign(
        rmse=rmse,
        rmse_rank=rmse.rank(method="min").astype(int),
        beats=wins.groupby("model").sum(),
        rival=rival,
        models=len(ranking),
        difference=comparisons["difference"],
        difference_p=comparisons["p_value"],
        difference_adjusted_p=comparisons["adjusted_p"],
    )


def with_verdicts(networks: pd.DataFrame, significance: float) -> pd.DataFrame:
    """The networks' rows of their rankings, with the verdict on both hypotheses."""
    rejections = networks[list(_TESTS)].rename(columns=_TESTS) < significance
    significant = networks["difference_adjusted_p"] < significance
    return networks.assign(
        rejected_by=[", ".join(row.index[row]) for _, row in rejections.iterrows()],
        **{
            part: [passes([p], significance) for p in networks[test]]
            for part, test in PARTS_OF_H1.items()
        },
        H1=np.where(rejections.any(axis=1), FAILS, HOLDS),
        H2=np.select([networks["difference"] >= 0, significant], [FAILS, HOLDS], NOT_SHOWN),
    )
