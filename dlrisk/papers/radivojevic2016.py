"""Radivojević, Brzaković and Despić (2016): normal against Cornish-Fisher Monte Carlo VaR."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd
from pydantic import Field

from dlrisk.backtests.var.coverage import kupiec, kupiec_ratio
from dlrisk.backtests.var.independence import conditional_coverage, independence
from dlrisk.core.errors import DlriskError
from dlrisk.papers.comparison import (
    NOT_TESTED,
    Figure,
    Figures,
    Findings,
    Repetition,
    Row,
    figures_answer,
)
from dlrisk.papers.forecasting import RollingSettings, arranged_hits, backtest, forecast
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import Study
from dlrisk.papers.sources import Sources
from dlrisk.stats import diagnostics
from dlrisk.storage.manifests import Answer

_QUESTION = "Does the Cornish-Fisher correction backtest better?"
_PLAIN, _CORRECTED = "normal", "Cornish-Fisher"  # the printed labels
_LEVEL, _DAYS = 0.99, 244
# By printed table, the backtest behind each column.
_TESTS = {
    "hits": {"hits": "hits"},
    "tests": {"Kupiec": "kupiec", "Christoffersen": "conditional_coverage"},
    "scores": {
        "RMSE": "rmse",
        "MAPE": "mape",
        "QPS": "qps",
        "Lopez": "lopez",
        "Blanco-Ihle": "blanco_ihle",
    },
}
_LONGER = f"The printed value follows from {_DAYS} days plus the hits, in place of {_DAYS} days."
_NO_PAIRS = f"{_LONGER} Its independence term is 0, as if isolated hits could not be judged."


class RadivojevicSettings(RollingSettings):
    """experiments/radivojevic2016/config.yaml explains each key."""

    returns: int = Field(gt=_DAYS)


@dataclass(frozen=True)
class _Index:
    returns: pd.Series
    outcomes: pd.DataFrame  # by model and test
    stand_in: str  # its name, if it is not the paper's index

    def figure(self, value: float) -> Figure:
        return Figure(value, stand_in=self.stand_in)


def run(paper: Paper, settings: RadivojevicSettings, sources: Sources) -> Findings:
    indices = {name: _study(name, settings, sources) for name in paper.text("sample").index}
    hits = paper.numbers("hits")["hits"].astype(int)
    printed = paper.numbers("tests")["Christoffersen"]
    figures = {
        "rates": {label: {"hits (%)": 100 * count / _DAYS} for label, count in hits.items()},
        "tests-from-hits": {label: _from_hits(hits[label], printed[label]) for label in hits.index},
        "sample": {name: _sample(index) for name, index in indices.items()},
        **{table: _backtests(paper, table, indices) for table in _TESTS},
    }
    studied = {name: index for name, index in indices.items() if isinstance(index, _Index)}
    if not studied:
        evidence = "Without the indices' prices the paper's claim is not tested."
        untested = Answer(question=_QUESTION, answer=NOT_TESTED, evidence=evidence)
        return Findings(figures, [figures_answer(paper, figures), untested], [])
    summary = pd.DataFrame(_summary(studied))
    return Findings(
        figures,
        [figures_answer(paper, figures), _claim(summary, settings.backtests.significance)],
        [],
        {"backtests": summary},
        {"backtests": f"Our backtests of the last {_DAYS} days, with 2.44 hits expected"},
    )


def _study(name: str, settings: RadivojevicSettings, sources: Sources) -> _Index | str:
    stand_in = sources.stand_in(name.upper())
    reading = sources.find(name.upper(), settings.data.reading)
    if isinstance(reading, str):
        return reading
    returns = reading.returns.iloc[: settings.returns]
    if len(returns) < settings.window + _DAYS:
        raise DlriskError(
            f"{stand_in or name} has {len(returns)} returns in the study, too few for "
            f"window={settings.window} and {_DAYS} forecasts. Give daily prices, or lower window."
        )
    tests = [test for columns in _TESTS.values() for test in columns.values()]
    run = settings.as_run(levels=[_LEVEL])
    outcomes = backtest(*forecast(returns.iloc[-settings.window - _DAYS :], run), run, tests)
    return _Index(returns, outcomes.droplevel("level"), stand_in)


def _from_hits(count: int, printed: float) -> Row:
    """The back-to-back pairs are not printed: they are those that explain the printed LR."""

    def as_printed(pairs: int) -> float:
        days = _DAYS + count
        clustering = independence(arranged_hits(count, pairs, days + 1)).statistic if pairs else 0
        return float(kupiec_ratio(count, days, _LEVEL)) + clustering

    pairs = min(range(count), key=lambda pairs: abs(as_printed(pairs) - printed))
    hits = arranged_hits(count, pairs, _DAYS)
    return {
        "Kupiec": Figure(
            kupiec(hits, _LEVEL).statistic, erratum=Repetition(_LONGER, as_printed(0))
        ),
        "Christoffersen": Figure(
            conditional_coverage(hits, _LEVEL).statistic,
            erratum=Repetition(_LONGER if pairs else _NO_PAIRS, as_printed(pairs)),
            basis="nearest",
        ),
    }


def _sample(index: _Index | str) -> Row:
    if isinstance(index, str):
        return index
    moments = diagnostics.moments(index.returns.to_numpy())
    values = {
        **moments._asdict(),
        "mean (%)": 100 * moments.mean,
        "sd (%)": 100 * moments.sd,
        "Jarque-Bera": diagnostics.jarque_bera(index.returns.to_numpy()).statistic,
    }
    return {name: index.figure(value) for name, value in values.items()}


def _backtests(paper: Paper, table: str, indices: Mapping[str, _Index | str]) -> Figures:
    def row(label: str) -> Row:
        name, model = label.split()
        index = indices[name]
        if isinstance(index, str):
            return index
        if model not in index.outcomes.index:
            return f"{model} is not among the models."
        values = index.outcomes.loc[model, "statistic"]
        return {column: index.figure(values[test]) for column, test in _TESTS[table].items()}

    return {label: row(label) for label in paper.text(table).index}


def _summary(indices: Mapping[str, _Index]) -> Iterator[dict[str, object]]:
    for name, index in indices.items():
        for model in index.outcomes.index.unique("model")[::-1]:
            tests = index.outcomes.loc[model]
            yield {
                "index": f"{index.stand_in} (stand-in)" if index.stand_in else name,
                "model": model,
                "hits": int(tests.loc["hits", "statistic"]),
                "kupiec_p": tests.loc["kupiec", "p_value"],
                "christoffersen_p": tests.loc["conditional_coverage", "p_value"],
            }


def _claim(summary: pd.DataFrame, significance: float) -> Answer:
    passes = summary[["kupiec_p", "christoffersen_p"]].min(axis=1) >= significance
    parts = [
        f"{model} has {rows['hits'].sum()} hits and passes both tests on "
        f"{passes[rows.index].sum()} of them"
        for model, rows in summary.groupby("model", sort=False)
    ]
    names = summary["index"].unique()
    expected = len(names) * _DAYS * (1 - _LEVEL)
    evidence = (
        f"Over {', '.join(names)}, where {expected:.1f} hits are expected, {'; '.join(parts)}."
    )
    misses = (summary.groupby("model")["hits"].sum() - expected).abs()
    passed, answer = passes.groupby(summary["model"]).sum(), NOT_TESTED
    if {_PLAIN, _CORRECTED} <= set(misses.index):
        nearer = misses[_CORRECTED] < misses[_PLAIN]
        answer = "Yes" if nearer and passed[_CORRECTED] >= passed[_PLAIN] else "No"
    return Answer(question=_QUESTION, answer=answer, evidence=evidence)


STUDY = Study(RadivojevicSettings, run)
