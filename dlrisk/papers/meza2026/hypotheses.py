"""The dissertation's hypotheses: on one series by its own tests, and on long series.

H1: the network is a valid risk model. It holds where the network would pass in an ordinary run.
H2: it is more accurate than conventional models. It holds where its consistent score is
significantly better than that of the best of the eight. The dissertation judges by RMSE, which
rewards a forecast near the mean return, so that rank is only reported.

As in a run's verdict, adjusted p-values decide both.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.classical.registry import BASE_MODELS
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import percent
from dlrisk.core.market import Market
from dlrisk.core.table import forecast_table
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.verdict import p_phrase
from dlrisk.network.forecasting import forecast_network
from dlrisk.network.settings import base_request
from dlrisk.papers.forecasting import forecast
from dlrisk.papers.meza2026.design import MezaSettings
from dlrisk.papers.meza2026.tables import LAGS
from dlrisk.reporting.cells import p_value
from dlrisk.stats import diagnostics
from dlrisk.study.period import day_label
from dlrisk.study.settings import RunSettings

HOLDS, FAILS, UNTESTED = "holds", "fails", "not tested"
# What the network must pass: each claim's tests, by their columns of Table 9.
_VALIDITY = {
    "H1.3": ("unconditional coverage", {"kupiec_p": "Kupiec", "dufour_kupiec_p": "Dufour"}),
    "H1.4": (
        "conditional coverage",
        {"christoffersen_p": "Christoffersen", "dufour_christoffersen_p": "Dufour"},
    ),
    "H1.5": ("the ES test", {"berkowitz_bootstrap_p": "bootstrap Berkowitz"}),
}
_COVERAGE = ["kupiec_p", "christoffersen_p"]

_Claim = tuple[str, str, str, str]  # its number, what it says, our verdict and the evidence


def judge_as_printed(
    returns: FloatArray, tests: pd.DataFrame, network: str, size: float
) -> pd.DataFrame:
    """`tests` has a row of Tables 9 and 10 for the network and each of the models that feed it."""
    parts = [*_of_the_returns(returns, size), *_of_the_network(tests.loc[network], size)]
    verdicts = {number: verdict for number, _, verdict, _ in parts}
    worst = next(word for word in (FAILS, UNTESTED, HOLDS) if word in verdicts.values())
    which = ", ".join(number for number, verdict in verdicts.items() if verdict == worst)
    rows = [
        *parts,
        ("H1", "The network is a valid model of such returns", worst, f"By {which}."),
        _accuracy(tests, network, size),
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


def _accuracy(tests: pd.DataFrame, network: str, size: float) -> _Claim:
    """The dissertation ranks the valid models by RMSE."""
    claim = "H2", "The network is more accurate than the eight"
    errors = tests.loc[tests[_COVERAGE].min(axis=1) >= size, "rmse_var"]
    if network not in errors.index:
        return *claim, FAILS, "It fails the coverage tests, so its RMSE is not ranked."
    rank = int(errors.rank(method="min")[network])
    evidence = f"Its RMSE ranks {rank} of the {len(errors)} that pass the coverage tests."
    return *claim, HOLDS if rank == 1 else FAILS, evidence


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
_UNDECIDED = "not shown"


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
    networks["dmlp"] = dmlp.forecast

    forecasts = {**base.forecasts, **networks}
    table = forecast_table(
        returns, {model: each.at(levels).since(first) for model, each in forecasts.items()}
    )
    rankings = {name: _ranking(table, name, run) for name in networks}
    how = (
        f"{len(returns) - first:,} days, {day_label(returns.index, first)} to "
        f"{day_label(returns.index, -1)}. {trained.facts.summary} {dmlp.facts.summary}"
    )
    return LongTest(pd.concat(rankings, names=["network"]).reset_index(), how, dmlp.facts.weights)


def _ranking(table: pd.DataFrame, network: str, run: RunSettings) -> pd.DataFrame:
    """With each model's RMSE, how many of the eight it beats, and its test against their best."""
    nine = table[table["model"].isin([*BASE_MODELS, network])]
    tests = run.backtests.replace(tests=["rmse"])
    tables = evaluate(nine, tests, network=network, seed=run.seed).tables
    ranking = tables["ranking"].set_index("model")
    rmse = tables["backtests"].set_index("model")["statistic"]
    rival = ranking.loc[list(BASE_MODELS), "score"].idxmin()
    pairs = tables["pairs"][tables["pairs"]["rival"].isin(BASE_MODELS)].set_index("model")
    wins = (pairs["difference"] < 0) & (pairs["adjusted_p"] < run.backtests.significance)
    comparisons = pairs[pairs["rival"] == rival]
    return ranking.assign(
        rmse=rmse,
        rmse_rank=rmse.rank(method="min").astype(int),
        beats=wins.groupby("model").sum(),
        rival=rival,
        difference=comparisons["difference"],
        difference_p=comparisons["p_value"],
        difference_adjusted_p=comparisons["adjusted_p"],
    )


def judge(ranking: pd.DataFrame, significance: float) -> pd.DataFrame:
    """Each network's row of a ranking, with the verdict on both hypotheses."""
    networks = ranking[~ranking["model"].isin(BASE_MODELS)]
    rejections = networks[list(_TESTS)].rename(columns=_TESTS) < significance
    words = {True: "holds", False: "fails"}
    return networks.assign(
        rejected_by=[", ".join(row.index[row]) for _, row in rejections.iterrows()],
        **{
            part: [passes([p], significance) for p in networks[test]]
            for part, test in PARTS_OF_H1.items()
        },
        H1=(~rejections.any(axis=1)).map(words),
        H2=(networks["difference"] < 0)
        .map(words)
        .where(networks["difference_adjusted_p"] < significance, _UNDECIDED),
    )


def findings(name: str, judged: pd.DataFrame) -> Iterator[str]:
    for row in judged.itertuples():
        rejected = f"; rejected by {row.rejected_by}" if row.rejected_by else ""
        h2 = f"is {row.H2}" if row.H2 == _UNDECIDED else row.H2
        side = "better" if row.difference < 0 else "worse"
        adjusted = p_phrase(row.difference_adjusted_p)
        p_value = f"adjusted {adjusted}" if adjusted else "too few hits to test"
        yield (
            f"{name}, {row.model}: H1 {row.H1} ({row.hits:,} hits at {percent(row.level)}, "
            f"{row.expected_hits:.1f} expected{rejected}). H2 {h2}: it scores {side} than the "
            f"best of the eight, {row.rival} ({p_value}), and significantly better than "
            f"{row.beats or 'none'} of them."
        )
        if row.rmse_rank == 1 and row.H1 == "fails":
            yield f"Yet {row.model} has a lower RMSE than all eight, so RMSE cannot decide H2."
