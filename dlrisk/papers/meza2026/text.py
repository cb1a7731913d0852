"""The parts of the page that follow the answers, and their text."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtri

from dlrisk.backtests.var.coverage import kupiec_ratio
from dlrisk.core.levels import percent
from dlrisk.papers.meza2026.answers import IN_THE_TAIL
from dlrisk.papers.meza2026.design import MezaSettings
from dlrisk.papers.meza2026.forecasts import NETWORK_LAW, SeriesResult
from dlrisk.papers.meza2026.sensitivity import TARGETS
from dlrisk.papers.meza2026.series import Series, span
from dlrisk.papers.paper import Paper
from dlrisk.reporting.cells import counted
from dlrisk.storage.manifests import Part

_MOST_DESCRIBED = 3


def arithmetic_sentence(compared: Mapping[str, pd.DataFrame], original: bool) -> str:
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
        f"The errata say why the others do not. {rest}"
    )


def reproduction_rule(paper: Paper, runs: pd.DataFrame) -> list[str]:
    """When the printed result counts as reproduced, and what each target gives."""
    ratios = paper.numbers("rmse").loc["DMLP"] / paper.numbers("sample").loc["sd", "value"]
    found = [
        f"{_range(rows['hits'], 'd')} hit{'s' * bool((rows['hits'] != 1).any())} and an RMSE of "
        f"{_range(rows['rmse_in_sd'], '.1f')} if it is trained on {TARGETS[str(target)]} "
        f"(`thesis.target={target}`)"
        for target, rows in runs.groupby("target", sort=False)
    ]
    return [
        f"The print has 1 hit in 245 days and an RMSE of {_range(ratios, '.1f')} standard "
        "deviations of the returns. A network that had only learnt the mean return would have an "
        "RMSE of about 1. So the result counts as reproduced where, with every seed, the hits pass "
        f"Kupiec's test and the RMSE is above {IN_THE_TAIL}.",
        f"Over {counted(runs['seed'].nunique(), 'seed')} the network has {'; and '.join(found)}.",
    ]


def power(settings: MezaSettings) -> str:
    """What so short a test can tell."""
    counts = np.arange(settings.test_days + 1)
    ratios = kupiec_ratio(counts, settings.test_days, settings.level)
    passing = counts[ratios <= chdtri(1, settings.backtests.significance)]
    return (
        f"Any number of hits from {passing[0]} to {passing[-1]} then passes Kupiec's test of the "
        "hit rate, so that says little."
    )


def _range(values: pd.Series, spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end, spec) for end in (values.min(), values.max())))


CAPTIONS = {"evidence": "Each network among the classical models"}  # the terminal prints these too
PAGE_CAPTIONS = {
    "weights": "The book's weights",
    "claims": "The dissertation's hypotheses on the design's test days",
    "readings": "The network's hits for each target, and its RMSE in standard deviations",
}


def evidence_part(descriptions: list[str], settings: MezaSettings) -> Part:
    """`descriptions` say how each long test was made."""
    text = [
        f"The dissertation tests {settings.test_days} days at {percent(settings.level)}. "
        f"{power(settings)}",
        "Each network is ranked with the classical models by its FZ0 score. The adjusted p-value "
        "is that of its difference from the best of them. Meza's network is trained on the return, "
        "as printed, or on the average of its inputs.",
    ]
    if descriptions:
        text[0] += (
            " The long tests therefore take all the days of a series, with dlrisk's default eight "
            "models and no look-ahead."
        )
        text += descriptions if len(descriptions) <= _MOST_DESCRIBED else []
    return Part(name="Evidence", title="The evidence", text=text, shows=["evidence"])


def chapter(paper: Paper, series: Series, outcome: SeriesResult, runs: pd.DataFrame) -> list[Part]:
    forecasting = outcome.forecasting
    settings, design = forecasting.settings, forecasting.design
    other_way = (
        "" if settings.points else " `as_printed=true` follows the print in five more points."
    )
    rivals = "".join(
        f" {rival.label} is compared too, but does not feed the network."
        for rival in settings.rivals
    )
    return [
        Part(
            name="Training",
            title="Which training gives the printed result",
            text=reproduction_rule(paper, runs),
            shows=["readings"],
        ),
        Part(
            name="Design",
            title=f"The dissertation's study, on {series.name}",
            text=[
                series.origin,
                f"The forecasts are those of {design.name}, for the last {settings.test_days} "
                f"days, {span(series.returns.index[forecasting.first :])}.{other_way} The "
                f"folder `run` holds them as an ordinary run, with its own page.{rivals}",
                *(re.sub(r"network\.(?=\w)", "thesis.", n) for n in outcome.network.facts.notices),
                "The first hypothesis, H1, has five parts, which are judged by the dissertation's "
                f"own tests. Berkowitz's test of ES needs a distribution. {NETWORK_LAW}",
            ],
            shows=["claims"],
            folded=["forecasts", "returns", "correlogram", "weights"],
        ),
    ]
