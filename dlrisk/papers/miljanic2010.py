"""Miljanić (2010): the worked examples of VaR and credit risk management."""

import math
from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat
from scipy.special import ndtri

from dlrisk.core.levels import Level, percent, tail_probability
from dlrisk.core.settings import Settings
from dlrisk.finance.credit.creditmetrics import Book, ValueDistribution, exact_distribution
from dlrisk.finance.credit.defaults import marginal_rates
from dlrisk.papers.comparison import (
    Figure,
    Figures,
    Findings,
    Repetition,
    column,
    figures_answer,
)
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import Study
from dlrisk.papers.sources import Sources, StudySettings
from dlrisk.stats.empirical import var_es
from dlrisk.storage.manifests import Answer

_STATES = "ABD"
_FACE = 100.0
_BOND_LEVEL, _SUBADDITIVITY_LEVEL, _BACKTEST_DAYS = 0.95, 0.95, 250


class Loss(Settings):
    """A loss with two outcomes."""

    values: tuple[float, float]
    probabilities: tuple[PositiveFloat, PositiveFloat]


class Bond(Settings):
    """A bond's value in a year, and its chance, in the states A, B and default."""

    values: tuple[float, float, float]
    probabilities: tuple[PositiveFloat, PositiveFloat, PositiveFloat]


class MiljanicSettings(StudySettings):
    """experiments/miljanic2010/config.yaml holds the inputs of the examples."""

    level: Level
    y1: Loss
    y2: Loss
    bbb_defaults: tuple[float, float]
    bond_a: Bond
    bond_b: Bond


def run(paper: Paper, settings: MiljanicSettings, sources: Sources) -> Findings:
    book = _book(settings.bond_a, settings.bond_b)
    values = exact_distribution(book)
    nearest, strict = (values.var_es(settings.level, rule)[0] for rule in ("nearest", "strict"))
    figures = {
        "subadditivity": _subadditivity(settings.y1, settings.y2),
        "rules": _rules(settings),
        "bonds": _bonds(book),
        "states": _joint_states(settings.bond_a, settings.bond_b),
        "portfolio": column(
            {
                "mean": values.mean,
                "sd": values.deviation,
                "sum of the bonds' sds": book.deviations.sum(),
                "value at the 1% tail": values.mean - nearest,
                "credit VaR": Figure(
                    nearest,
                    f"By the value whose cumulative probability is nearest to the tail's. The "
                    f"strict quantile gives {strict:.2f}.",
                ),
            }
        ),
    }
    verdict = [
        f"The {percent(settings.level)} credit VaR is {nearest:.2f} by the thesis's rule, which "
        f"takes the value whose cumulative probability is nearest to the tail's. By its own "
        f"definition of VaR, the strict quantile, it is {strict:.2f}."
    ]
    mixed = _var(_halves(settings.y1, settings.y2))
    halves = (_var(settings.y1) + _var(settings.y2)) / 2
    subadditivity = Answer(
        question="Does its example show that VaR is not subadditive?",
        answer="Yes" if mixed > halves else "No",
        evidence=f"Half of each of two positions has a {percent(_SUBADDITIVITY_LEVEL)} VaR of "
        f"{mixed:g}, and the two halves' own VaRs add up to {halves:g}.",
    )
    return Findings(figures, [figures_answer(paper, figures), subadditivity], verdict)


def _book(*parts: Loss | Bond) -> Book:
    return Book(
        np.array([part.probabilities for part in parts]),
        np.array([part.values for part in parts]),
        np.full(len(parts), _FACE),
        np.zeros(len(parts)),
    )


def _var(loss: Loss | ValueDistribution) -> float:
    """VaR = inf{y : P(Y <= y) >= c}."""
    profits, weights = -np.asarray(loss.values), np.asarray(loss.probabilities)
    return var_es(profits, _SUBADDITIVITY_LEVEL, "loss_cdf", weights=weights)[0]


def _halves(first: Loss, second: Loss) -> ValueDistribution:
    book = _book(first, second)
    return exact_distribution(replace(book, values=book.values / 2))


def _subadditivity(first: Loss, second: Loss) -> Figures:
    """The VaR of two losses, and of half of each."""
    mixed, alone = _halves(first, second), [_var(first), _var(second)]
    halved = Repetition("The halves are compared with the whole positions' VaRs.", sum(alone))
    return column(
        {
            "VaR of Y1": alone[0],
            "VaR of Y2": alone[1],
            "VaR of half of each": _var(mixed),
            "sum of the halves' VaRs": Figure(sum(alone) / 2, erratum=halved),
            "chance of the least loss": mixed.probabilities[0],
            "chance of the greatest loss": mixed.probabilities[-1],
        }
    )


def _rules(settings: MiljanicSettings) -> Figures:
    p = tail_probability(settings.level)
    chebyshev = math.sqrt(1 / (2 * p))
    return column(
        {
            "normal quantile at 95%": ndtri(0.95),
            "normal quantile at 99%": ndtri(0.99),
            "exceptions expected in 250 days": _BACKTEST_DAYS * p,
            "Chebyshev's bound": chebyshev,
            "multiplier": chebyshev / ndtri(settings.level),
            "BBB marginal default in year 2 (%)": 100 * marginal_rates(settings.bbb_defaults)[1],
        }
    )


def _bonds(book: Book) -> Figures:
    figures = {}
    for row, name in enumerate(("bond A", "bond B")):
        below_mean, _ = var_es(
            book.values[row] - book.means[row], _BOND_LEVEL, weights=book.probabilities[row]
        )
        figures[name] = {
            "mean": book.means[row],
            "sd": book.deviations[row],
            "5% quantile": book.means[row] - below_mean,
            "credit VaR": below_mean,
        }
    return figures


def _joint_states(first: Bond, second: Bond) -> Figures:
    values = np.add.outer(first.values, second.values)
    chances = 100 * np.outer(first.probabilities, second.probabilities)
    return {
        f"A ends in {a}, B in {b}": {"value": values[i, j], "chance (%)": chances[i, j]}
        for i, a in enumerate(_STATES)
        for j, b in enumerate(_STATES)
    }


STUDY = Study(MiljanicSettings, run)
