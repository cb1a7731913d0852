"""The empirical chapter on one series, and the further studies beside it."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from dlrisk.backtests.base import Simulation
from dlrisk.core.errors import DlriskError
from dlrisk.data.settings import DEFAULTS
from dlrisk.network.forecasting import check_network
from dlrisk.papers.comparison import Findings, compare_table
from dlrisk.papers.meza2026 import answers, counts, hypotheses, sensitivity, series, text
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
    own = [*filter(None, [series.own(settings, sources)]), *series.in_folder(settings, sources)]
    synthetic = series.synthetic(paper, settings) if settings.further_studies or not own else None
    long = _long_series(own, settings, sources)
    design = Design.of(settings, settings.points)
    if design.whole_sample:
        sources.warn(LOOK_AHEAD_NOTICE)

    # The design's daily search among 24 filters is too slow to repeat for every series of a folder.
    studied, outcomes = [*own[:1], *filter(None, [synthetic])], {}
    for each in studied:
        logger.info("The dissertation's design, on %s.", each.name)
        outcomes[each.name] = SeriesResult.of(Forecasting(each.returns, design, settings))
    main = studied[0]
    original = bool(own) and _is_original(paper, main, settings)
    findings, designed = _chapter(paper, main, outcomes[main.name], original)
    tables = {**findings.tables, **_of_each_series(paper, studied, outcomes)}
    if synthetic and synthetic.weights is not None:
        tables["synthetic_weights"] = synthetic.weights
    tests = _long_tests(long, settings, sources)
    return _with_evidence(replace(findings, tables=tables), designed, tests, settings)


def _is_original(paper: Paper, own: Series, settings: MezaSettings) -> bool:
    if settings.original is None:
        return part_like_table_4(paper, own.returns.to_numpy()) is not None
    return settings.original


def _chapter(
    paper: Paper, main: Series, outcome: SeriesResult, original: bool
) -> tuple[Findings, pd.DataFrame]:
    """What the design shows on one series, and the network's row of `with_verdicts` there."""
    forecasting, returns = outcome.forecasting, main.returns.to_numpy()
    settings, size = forecasting.settings, forecasting.settings.backtests.significance
    arithmetic = counts.figures(paper, Simulation(settings.seed, settings.backtests.draws))
    compared = {name: compare_table(paper, name, ours) for name, ours in arithmetic.items()}
    network = outcome.network_name
    ranking = hypotheses.rank_among(outcome.daily, network, forecasting.run)
    ranked = hypotheses.with_verdicts(ranking.loc[[network]], size)
    claims = hypotheses.design_claims(returns, outcome.tests.loc[network], ranked.iloc[0], size)
    # On these days the network is valid where it passes the dissertation's own tests.
    backtests = claims.set_index("hypothesis").loc[list(hypotheses.PARTS_OF_H1), "verdict"]
    ranked = ranked.assign(
        **backtests.to_dict(),
        series=main.name,
        model=f"thesis ({forecasting.design.thesis.target})",
        H1=hypotheses.FAILS if (backtests == hypotheses.FAILS).any() else hypotheses.HOLDS,
    )
    logger.info("Other targets and seeds, on %s.", main.name)
    trainings = sensitivity.readings(outcome)
    runs = trainings[trainings["reading"] == forecasting.design.name]
    tables = {
        "claims": claims,
        "readings": sensitivity.summary(trainings, size),
        "reading_runs": trainings,
        "returns": pd.DataFrame({"date": main.returns.index, "return": returns}),
        "correlogram": correlogram(returns),
        "forecasts": outcome.daily,
    }
    if main.weights is not None and main.name != series.SYNTHETIC:
        tables["weights"] = main.weights
    findings = Findings(
        arithmetic | own_figures(paper, outcome, "" if original else main.name),
        [answers.printed_result(main.name, runs, size)],
        [text.arithmetic_sentence(compared, original)],
        tables,
        text.CAPTIONS,
        text.PAGE_CAPTIONS,
        text.chapter(paper, main, outcome, runs),
        forecasting.look_ahead,
        outcome.as_run(main.name),
    )
    return findings, ranked.reset_index(drop=True)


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
    own: list[Series], settings: MezaSettings, sources: Sources
) -> dict[str, pd.Series]:
    """A folder's series are always tested at length, since most of them get no other test."""
    if others := sources.others():
        sources.warn(
            f"data.folder is searched for BELEX15 only, so {len(others)} other files, such as "
            f"{others[0]}, are not used. To study each of them, set markets={settings.data.folder}."
        )
    long = {each.name: each.whole for each in own if settings.further_studies or settings.markets}
    if not settings.further_studies:
        return long
    readings = {"S&P 500": sources.read("S&P 500", None, DEFAULTS)}
    if settings.data.folder or sources.has("BELEX15"):
        found = sources.find("BELEX15", DEFAULTS)
        readings |= {} if isinstance(found, str) else {"BELEX15": found}
    for name, reading in readings.items():
        returns = long.setdefault(name, reading.returns.loc[settings.hypotheses.start :])
        series.require_days(name, len(returns), settings)
    return long


def _long_tests(
    long: Mapping[str, pd.Series], settings: MezaSettings, sources: Sources
) -> dict[str, hypotheses.LongTest]:
    tests = {}
    for number, (name, returns) in enumerate(long.items(), 1):
        logger.info("Long test %d of %d, on %s.", number, len(long), name)
        try:
            tests[name] = hypotheses.rank_networks(returns, settings)
        except DlriskError as error:
            if not settings.markets:
                raise
            sources.warn(f"{name} has no long test. {error}")
    return tests


def _with_evidence(
    findings: Findings,
    designed: pd.DataFrame,
    tests: Mapping[str, hypotheses.LongTest],
    settings: MezaSettings,
) -> Findings:
    tables, long = dict(findings.tables), designed.iloc[:0]
    if tests:
        ranking = _by_series({name: test.ranking for name, test in tests.items()})
        networks = ranking[ranking["model"] == ranking["network"]]
        long = hypotheses.with_verdicts(networks, settings.backtests.significance)
        summary = long[["series", *_SUMMARY]].reset_index(drop=True)
        tables |= {"hypotheses": summary, "long_ranking": ranking}
    short = designed.assign(series=designed["series"] + f", {settings.test_days} days")
    tables["evidence"] = answers.evidence_table(pd.concat([short, long]))
    shipped = sorted({test.weights for test in tests.values() if test.weights})
    descriptions = [f"{name}: {test.how}" for name, test in tests.items()]
    return replace(
        findings,
        answers=[
            *findings.answers,
            answers.printed_network(designed, long),
            answers.our_network(long),
        ],
        verdict=[*([answers.weights_caveat(shipped)] if shipped else []), *findings.verdict],
        tables=tables,
        parts=[text.evidence_part(descriptions, settings), *findings.parts],
    )


def _by_series(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


STUDY = Study(MezaSettings, run)
