"""The empirical chapter on one series, and the further studies beside it."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from dlrisk.backtests.base import Simulation
from dlrisk.data.settings import DEFAULTS
from dlrisk.network.forecasting import check_network
from dlrisk.papers.comparison import Findings, compare_table
from dlrisk.papers.meza2026 import counts, hypotheses, page, sensitivity, series
from dlrisk.papers.meza2026.design import Design, MezaSettings
from dlrisk.papers.meza2026.forecasts import LOOK_AHEAD_NOTICE, Forecasting, SeriesResult
from dlrisk.papers.meza2026.series import Series
from dlrisk.papers.meza2026.tables import (
    correlogram,
    describe,
    filter_table,
    own_figures,
    part_like_table_4,
)
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import Study
from dlrisk.papers.sources import Sources

logger = logging.getLogger(__name__)

_SUMMARY = [
    *("model", "hits", "expected_hits", "H1", "rank", "beats", "difference_p", "H2"),
    *hypotheses.PARTS_OF_H1,
    "difference_adjusted_p",
]


@contextmanager
def _without_routine_notices() -> Iterator[None]:
    """The study trains and tests many networks, and itself says what is wrong with them."""
    loggers = [logging.getLogger(f"dlrisk.{name}") for name in ("network", "backtests")]
    levels = [each.level for each in loggers]
    try:
        for each in loggers:
            each.setLevel(logging.ERROR)
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


@_without_routine_notices()
def run(paper: Paper, settings: MezaSettings, sources: Sources) -> Findings:
    for network in (settings.thesis, settings.dmlp):
        check_network(network, settings.trainer)
    own = series.own(settings, sources)
    synthetic = series.synthetic(paper, settings) if settings.further_studies or not own else None
    long = _long_series(own, settings, sources) if settings.further_studies else {}
    design = Design.of(settings, settings.points)
    if design.whole_sample:
        sources.warn(LOOK_AHEAD_NOTICE)

    studied = [each for each in (own, synthetic) if each]
    outcomes = {}
    for each in studied:
        logger.info("The design, on %s.", each.name)
        outcomes[each.name] = SeriesResult.of(Forecasting(each.returns, design, settings))
    main = studied[0]
    original = main is own and _is_original(paper, main, settings)
    findings = _chapter(paper, main, outcomes[main.name], original)
    tables = {**findings.tables, **_of_each_series(paper, studied, outcomes)}
    if synthetic and synthetic.weights is not None:
        tables["synthetic_weights"] = synthetic.weights
    others = [page.of_another_book(each.name, outcomes[each.name]) for each in studied[1:]]
    findings = replace(findings, tables=tables, verdict=[*findings.verdict, *others])
    return _with_long_tests(findings, long, settings) if long else findings


def _is_original(paper: Paper, own: Series, settings: MezaSettings) -> bool:
    if settings.original is None:
        return part_like_table_4(paper, own.returns.to_numpy()) is not None
    return settings.original


def _chapter(paper: Paper, main: Series, outcome: SeriesResult, original: bool) -> Findings:
    forecasting, returns = outcome.forecasting, main.returns.to_numpy()
    settings, size = forecasting.settings, forecasting.settings.backtests.significance
    arithmetic = counts.figures(paper, Simulation(settings.seed, settings.backtests.draws))
    compared = {name: compare_table(paper, name, ours) for name, ours in arithmetic.items()}
    ranked = outcome.tests.drop([rival.label for rival in settings.rivals])
    judged = hypotheses.judge_as_printed(returns, ranked, outcome.network_name, size)
    logger.info("The readings, on %s.", main.name)
    trainings = sensitivity.readings(outcome)
    tables = {
        "claims": judged,
        "readings": sensitivity.summary(trainings, size),
        "reading_runs": trainings,
        "returns": pd.DataFrame({"date": main.returns.index, "return": returns}),
        "correlogram": correlogram(returns),
        "forecasts": outcome.daily,
    }
    if main.weights is not None and main.name != series.SYNTHETIC:
        tables["weights"] = main.weights
    return Findings(
        arithmetic | own_figures(paper, outcome, "" if original else main.name),
        [
            *page.of_the_readings(paper, main.name, outcome, trainings),
            page.of_the_design(outcome, judged),
            page.of_the_print(compared, original),
        ],
        tables,
        page.CAPTIONS,
        page.PAGE_CAPTIONS,
        page.chapter(paper, main, outcome),
        forecasting.look_ahead,
        outcome.as_run(main.name),
    )


def _of_each_series(
    paper: Paper, studied: list[Series], outcomes: Mapping[str, SeriesResult]
) -> dict[str, pd.DataFrame]:
    printed = paper.numbers("sample")["value"]
    returns = {each.name: each.returns.to_numpy() for each in studied}
    described = {name: describe(values) for name, values in returns.items()}
    return {
        "diagnostics": pd.DataFrame({"printed": printed, **described}, printed.index).reset_index(
            names="statistic"
        ),
        "filters": _by_series({name: filter_table(r) for name, r in returns.items()}),
        "design": _by_series({name: each.tests.reset_index() for name, each in outcomes.items()}),
    }


def _long_series(
    own: Series | None, settings: MezaSettings, sources: Sources
) -> dict[str, pd.Series]:
    readings = {"S&P 500": sources.read("S&P 500", None, DEFAULTS)}
    if settings.data.folder or sources.has("BELEX15"):
        found = sources.find("BELEX15", DEFAULTS)
        readings |= {} if isinstance(found, str) else {"BELEX15": found}
    long = {name: each.returns.loc[settings.hypotheses.start :] for name, each in readings.items()}
    for name, returns in long.items():
        series.require_days(name, len(returns), settings)
    return long | ({own.name: own.whole} if own else {})


def _with_long_tests(
    findings: Findings, long: Mapping[str, pd.Series], settings: MezaSettings
) -> Findings:
    text, tests, summaries = [], {}, {}
    for name, returns in long.items():
        logger.info("The hypotheses, on %s.", name)
        test = tests[name] = hypotheses.rank_networks(returns, settings)
        judged = hypotheses.judge(test.ranking, settings.backtests.significance)
        summaries[name] = judged[_SUMMARY]
        text += [f"{name}: {test.how}", *hypotheses.findings(name, judged)]
    rankings = {name: test.ranking for name, test in tests.items()}
    tables = {"hypotheses": _by_series(summaries), "long_ranking": _by_series(rankings)}
    shipped = sorted({test.weights for test in tests.values() if test.weights})
    return replace(
        findings,
        verdict=[
            *findings.verdict,
            *page.of_the_long_tests(tables["hypotheses"], settings.level),
            *map(page.of_the_weights, shipped),
        ],
        tables=findings.tables | tables,
        parts=[*findings.parts, page.long_tests(text)],
    )


def _by_series(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


STUDY = Study(MezaSettings, run)
