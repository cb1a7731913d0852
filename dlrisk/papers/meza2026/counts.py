"""The printed statistics that follow from other printed figures."""

import numpy as np

from dlrisk.backtests.base import BacktestResult, Simulation, chi_square
from dlrisk.backtests.var import coverage, independence
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import tail_probability
from dlrisk.papers.comparison import Bounds, Figure, Figures, Repetition, Row, column
from dlrisk.papers.forecasting import arranged_hits
from dlrisk.papers.paper import Paper

DAYS, LEVEL, RETURNS = 245, 0.995, 996
RUNNING_SUM = "The statistic is a running sum, so it cannot be lower than at lag 24."
_ROUNDING = 0.005  # of a statistic that is printed to three digits
_SEQUENCES = 50_000
_STANDARD_ERRORS = 4
_IMPOSSIBLE = "It lies outside the range that any way of breaking ties allows."


def figures(paper: Paper, simulation: Simulation) -> dict[str, Figures]:
    counts = paper.numbers("hits")[["VaR hits", "clusters"]].astype(int)
    hits = {model: arranged_hits(count, pairs, DAYS) for model, count, pairs in counts.itertuples()}
    printed = paper.numbers("christoffersen")["LR"]
    null = _null_ratios(simulation)
    return {
        "kupiec": {model: _test(coverage.kupiec(days, LEVEL)) for model, days in hits.items()},
        "christoffersen": {
            model: _test(independence.conditional_coverage(days, LEVEL), printed[model])
            for model, days in hits.items()
        },
        "dufour": {
            model: {
                "Kupiec": _dufour(coverage.kupiec_mc(days, LEVEL, simulation), null[0], simulation),
                "Christoffersen": _dufour(
                    independence.conditional_coverage_mc(days, LEVEL, simulation),
                    null[1],
                    simulation,
                ),
            }
            for model, days in hits.items()
        },
        "consistency": _consistency(paper),
    }


def _test(outcome: BacktestResult, printed_ratio: float | None = None) -> Row:
    erratum = None
    if printed_ratio is not None:
        reason = "It is the p-value of the printed LR."
        erratum = Repetition(reason, chi_square(printed_ratio, 2).p_value)
    return {"LR": outcome.statistic, "p-value": Figure(outcome.p_value, erratum=erratum)}


def _null_ratios(simulation: Simulation) -> tuple[FloatArray, FloatArray]:
    """Both LRs of literal Bernoulli sequences: a second opinion on the library's p-values."""
    rng = simulation.rng("sequences")
    hits = rng.random((_SEQUENCES, DAYS), dtype=np.float32) < tail_probability(LEVEL)
    before, after = hits[:, :-1], hits[:, 1:]
    transitions = [((before == i) & (after == j)).sum(axis=1) for i in (0, 1) for j in (0, 1)]
    kupiec = coverage.kupiec_ratio(hits.sum(axis=1), DAYS, LEVEL)
    return kupiec, kupiec + independence.independence_ratio(*transitions)


def _dufour(outcome: BacktestResult, null: FloatArray, simulation: Simulation) -> Figure:
    """Ties are broken at random, so a right p-value is between P(LR > ours) and P(LR >= ours)."""
    tied, draws = np.isclose(null, outcome.statistic), min(simulation.draws, _SEQUENCES)
    low = float(np.mean((null > outcome.statistic) & ~tied))
    high = low + tied.mean()

    def error(share: float) -> float:
        return _STANDARD_ERRORS * np.sqrt((share * (1 - share) + 1 / draws) / draws)

    return Figure(
        outcome.p_value, erratum=Bounds(_IMPOSSIBLE, low - error(low), high + error(high))
    )


def _consistency(paper: Paper) -> Figures:
    """The printed moments' Jarque-Bera statistic, its sample size, and the least Ljung-Box."""
    printed = paper.numbers("sample")["value"]
    per_return = (printed["skewness"] ** 2 + printed["excess kurtosis"] ** 2 / 4) / 6
    reason = f"The text says {RETURNS}, and the printed Jarque-Bera statistic implies as many."
    as_in_text = Bounds(reason, RETURNS * (1 - _ROUNDING), RETURNS * (1 + _ROUNDING))
    least = printed["Ljung-Box(24)"]
    return column(
        {
            "returns": Figure(printed["Jarque-Bera"] / per_return, erratum=as_in_text),
            "Jarque-Bera": Figure(RETURNS * per_return, f"Of {RETURNS} with the printed moments."),
            "Ljung-Box(25)": Figure(
                least, erratum=Bounds(f"{RUNNING_SUM} Ours is that bound.", least, np.inf)
            ),
        }
    )
