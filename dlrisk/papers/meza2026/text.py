"""The page of the empirical chapter: the answer, then its parts and their text."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtri

from dlrisk.backtests.var.coverage import kupiec_ratio
from dlrisk.core.levels import percent, tail_probability
from dlrisk.network.registry import SHIPPED
from dlrisk.papers.meza2026.design import MezaSettings
from dlrisk.papers.meza2026.forecasts import NETWORK_LAW, SeriesResult
from dlrisk.papers.meza2026.hypotheses import FAILS, HOLDS
from dlrisk.papers.meza2026.sensitivity import TARGETS
from dlrisk.papers.meza2026.series import Series, span
from dlrisk.papers.paper import Paper
from dlrisk.reporting.cells import counted
from dlrisk.storage.manifests import Part

_IN_THE_TAIL = 2  # standard deviations: a forecast near the mean return has an RMSE of about 1


def of_the_print(compared: Mapping[str, pd.DataFrame], original: bool) -> str:
    """From the comparisons of the tables that need no data."""
    shares = {
        name: f"{table['verdict'].isin(['matches', 'close']).sum()} of {len(table)}"
        for name, table in compared.items()
    }
    rest = (
        "Your series is taken for the author's portfolio, so the other figures get verdicts too."
        if original
        else "The portfolio is not public, so no printed hit count is confirmed or refuted."
    )
    return (
        f"From the printed hits, {shares['kupiec']} figures of Kupiec's test reproduce, "
        f"{shares['christoffersen']} of Christoffersen's and {shares['dufour']} of Dufour's. "
        f"The notes say why the others do not. {rest}"
    )


def of_the_design(outcome: SeriesResult, claims: pd.DataFrame) -> str:
    settings = outcome.forecasting.settings
    verdicts = claims.set_index("hypothesis")["verdict"]
    failed = ", ".join(n for n, verdict in verdicts.items() if verdict == FAILS and "." in n)
    words = {n: v if v in (HOLDS, FAILS) else f"is {v}" for n, v in verdicts.items()}
    return (
        f"With {outcome.forecasting.design.name} and seed {settings.seed}, {_hits(outcome)} where "
        f"{settings.test_days * tail_probability(settings.level):.1f} is expected. "
        f"H1 {words['H1']}{f' (on {failed})' * bool(failed)}, and H2 {words['H2']}."
        + "".join(
            f" {rival.label} has {counted(outcome.tests.loc[rival.label, 'hits'], 'hit')}."
            for rival in settings.rivals
        )
    )


def of_another_book(name: str, outcome: SeriesResult) -> str:
    return f"On {name}, which is another study with the same design, {_hits(outcome)}."


def of_the_readings(
    paper: Paper, name: str, outcome: SeriesResult, readings: pd.DataFrame
) -> list[str]:
    """Which target gives what is printed, few hits from a forecast in the tail; and why."""
    ratios = paper.numbers("rmse").loc["DMLP"] / paper.numbers("sample").loc["sd", "value"]
    size = outcome.forecasting.settings.backtests.significance
    own = readings[readings["reading"] == outcome.forecasting.design.name]
    answers, evidence = [], []
    for target, rows in own.groupby("target", sort=False):
        hits, errors, words = rows["hits"], rows["rmse_in_sd"], TARGETS[str(target)]
        alike = (rows["kupiec_p"] >= size) & (errors > _IN_THE_TAIL)
        verb = (
            "reproduces"
            if alike.all()
            else "reproduces with some seeds"
            if alike.any()
            else "does not reproduce"
        )
        answers.append(f"{verb} if it is trained on {words}")
        evidence.append(
            f"with `thesis.target={target}`, {_range(hits, 'd')} "
            f"hit{'s' * bool((hits != 1).any())} and an RMSE of {_range(errors, '.1f')}"
        )
    return [
        f"On {name}, the network's printed result, few hits from a forecast in the tail, "
        f"{', and '.join(answers)}.",
        f"The print has 1 hit and an RMSE of {_range(ratios, '.1f')} standard deviations of the "
        "returns, where a network that had learnt the mean would have about 1. Over "
        f"{counted(readings['seed'].nunique(), 'seed')} we get, {'; '.join(evidence)}.",
    ]


def of_the_long_tests(judged: pd.DataFrame, level: float) -> Iterator[str]:
    for series, rows in judged.groupby("series", sort=False):
        expected = rows["expected_hits"].iloc[0]
        networks = "; ".join(
            f"{row['model']} has {row['hits']:,}, and H1 {row['H1']}"
            + " as far as it can be tested" * (row["H1"] == HOLDS and row["H1.5"] != HOLDS)
            for _, row in rows.iterrows()
        )
        yield (
            f"Another study, of {expected / tail_probability(level):,.0f} days of {series} with "
            f"dlrisk's own eight models, expects {expected:.1f} hits: {networks}."
        )


def of_the_weights(name: str) -> str:
    return (
        f"dmlp has the pretrained weights {name}. They saw no test day, but they learned from "
        "earlier years of the S&P 500 and BELEX15, and their design was chosen on 64 markets, "
        f"those two among them, in years up to {SHIPPED[name].chosen_until}. That may flatter them."
    )


def power(settings: MezaSettings) -> str:
    """What so short a test can tell."""
    counts = np.arange(settings.test_days + 1)
    ratios = kupiec_ratio(counts, settings.test_days, settings.level)
    passing = counts[ratios <= chdtri(1, settings.backtests.significance)]
    return (
        f"In {settings.test_days} days any count from {passing[0]} to {passing[-1]} passes "
        "Kupiec's test, so such a test says little."
    )


def _hits(outcome: SeriesResult) -> str:
    settings, hits = outcome.forecasting.settings, outcome.tests.loc[outcome.network_name, "hits"]
    return (
        f"the network has {counted(hits, 'hit')} in {settings.test_days} days at "
        f"{percent(settings.level)}"
    )


def _range(values: pd.Series, spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end, spec) for end in (values.min(), values.max())))


# The terminal prints the first group too.
CAPTIONS = {
    "weights": "The book's weights",
    "claims": "The hypotheses, by the dissertation's own tests",
    "readings": "The network's hits under each reading, and its RMSE in standard deviations",
    "hypotheses": "Other studies: is a network valid (H1), and more accurate than the eight (H2)",
}
PAGE_CAPTIONS = {
    "design": "Tables 9 and 10 for every model and series, mbhs included",
    "diagnostics": "Tables 4 to 6 for each series",
    "filters": "The search behind Table 7: 24 filters, fitted on the whole sample",
    "synthetic_weights": "The synthetic book's weights",
    "reading_runs": "Each training behind the readings",
    "long_ranking": "The long tests: each network among the eight",
}


def chapter(paper: Paper, series: Series, outcome: SeriesResult) -> list[Part]:
    forecasting = outcome.forecasting
    settings, design = forecasting.settings, forecasting.design

    def printed(*tables: str) -> list[str]:
        return [paper.tables[table].title for table in tables]

    other_way = (
        "" if settings.points else " `as_printed=true` follows the print in five more points."
    )
    return [
        Part(
            name="Series",
            title=f"The series: {series.name}",
            text=[
                series.origin,
                "Tables 7 and 8 describe the whole sample, test days included. "
                + (
                    "The forecasts below use such fits, which is look-ahead."
                    if design.whole_sample
                    else "No forecast below uses them."
                ),
            ],
            shows=["weights", "returns", "correlogram", *printed("sample", "volatility", "pareto")],
        ),
        Part(
            name="Forecasts",
            title="Each model's VaR and ES",
            text=[
                f"These are the forecasts of {design.name}, for the last {settings.test_days} "
                f"days, {span(series.returns.index[forecasting.first :])}.{other_way}",
                "The dissertation's DMLP is called thesis here. mbhs is the model that it proposes "
                "after its results, and does not feed the network. VaR and ES are drawn as "
                "returns, so a hit is a dot below the solid line.",
                *(re.sub(r"network\.(?=\w)", "thesis.", n) for n in outcome.network.facts.notices),
                "Table 3 does not say how it normalises. Ours scales the returns' range to 1.",
            ],
            shows=["forecasts", *printed("mse")],
        ),
        Part(
            name="Backtests",
            title="Backtests and hypotheses",
            text=[
                power(settings),
                f"Berkowitz's test needs a forecast distribution. {NETWORK_LAW} Table 10's labels "
                "are the reverse of those in its text, so our RMSE of VaR stands under ES.",
                "The folder `run` holds the daily forecasts as an ordinary run, with its own page.",
            ],
            shows=[
                "claims",
                *printed("hits", "own-kupiec", "own-christoffersen", "own-dufour", "rmse"),
                "design",
            ],
        ),
        Part(
            name="Readings",
            title="Which reading gives the print",
            text=[
                "The text trains the network on the realised return, by squared error. That "
                "teaches it the mean, and it lands in the tail only where training happens to "
                "stop. Trained on the average of its eight inputs, it stays among them.",
                "The series is the same in every row, and only the network's seed changes. "
                "`readings.all=true readings.seeds=4` tries ten readings with four seeds each.",
            ],
            shows=["readings"],
        ),
    ]


def long_tests(text: list[str]) -> Part:
    opening = (
        "These are other studies than the one above: other days, far more of them, and dlrisk's "
        "default eight models, without look-ahead. So their hits are not those of the design."
    )
    return Part(
        name="Long tests",
        title="The hypotheses on long series",
        text=[opening, *text],
        shows=["hypotheses"],
    )
