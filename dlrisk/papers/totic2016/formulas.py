"""The figures that need no forecasts: they follow from the printed hits, or from a formula."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from dlrisk.backtests.es.pit import saddlepoint_p_value, wong
from dlrisk.backtests.var.coverage import count_probabilities, kupiec_ratio, traffic_light_limits
from dlrisk.backtests.var.independence import independence_ratio
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import percent, tail_probability
from dlrisk.finance.capital.basel import VAR_LEVEL, BaselRules
from dlrisk.papers.comparison import Figure, Figures, Repetition, Row, column
from dlrisk.papers.paper import Paper
from dlrisk.volatility import laws
from dlrisk.volatility.rolling import fit_window
from dlrisk.volatility.spec import GarchSpec, Law

LEVELS = (0.95, 0.99, 0.995)
TAILS = ("lower", "upper")
UNSCALED_ES = "The thesis's ES for t errors lacks the factor sqrt((nu - 2) / nu)."
_DAYS = 3400
_DEGREES = (*range(3, 12), 15, 20, 25, 30)
_STRESS_DEGREES = range(4, 11)


def figures(paper: Paper, returns: FloatArray) -> dict[str, Figures]:
    hits = paper.numbers("var-hits").astype(int)
    return {
        "kupiec-from-hits": {
            label: {
                tail: float(kupiec_ratio(count, _DAYS, model_and_level(label)[1]))
                for tail, count in row.items()
            }
            for label, row in hits.iterrows()
        },
        "christoffersen-from-hits": _christoffersen(paper),
        "wong": _wong(paper),
        "traffic-light": _traffic_light(),
        "ratios": _ratios(returns),
    }


def model_and_level(label: str) -> tuple[str, float]:
    """A printed row such as "GJRt 0.99"."""
    model, level = label.split()
    return model, float(level)


def attainable_ratios(count: int, days: int, level: float) -> FloatArray:
    """Christoffersen's LR for each way in which `count` hits can lie in `days` days.

    It depends on the back-to-back pairs, and on whether the first and the last day are hits. As
    in Christoffersen (1998) and the thesis, it is conditional on the first day.
    """
    ways = product(range(count), [0, 1], [0, 1])
    pairs, first, last = np.array([way for way in ways if sum(way) <= count]).T
    n01, n10 = count - pairs - first, count - pairs - last
    independence = independence_ratio(days - 1 - n01 - n10 - pairs, n01, n10, pairs)
    return independence + kupiec_ratio(count - first, days - 1, level)


def _christoffersen(paper: Paper) -> Figures:
    """The pairs are not printed, so this only checks that each statistic is a possible one."""
    hits, printed = paper.numbers("var-hits"), paper.numbers("christoffersen")

    def nearest(label: str, tail: str) -> Figure:
        model, level = model_and_level(label)
        ratios = attainable_ratios(int(hits.loc[label, tail]), _DAYS, level)
        value = float(ratios[np.abs(ratios - printed.loc[label, tail]).argmin()])
        if not model.endswith("t"):
            return Figure(value)
        twin = f"{model[:-1]}n"
        reason = f"No order of the printed hits gives it. It repeats the entry of {twin}."
        return Figure(value, erratum=Repetition(reason, printed.loc[f"{twin} {level}", tail]))

    return {label: {tail: nearest(label, tail) for tail in TAILS} for label in printed.index}


def _wong(paper: Paper) -> Figures:
    cases = paper.numbers("wong-periods").rename(lambda label: model_and_level(label)[1])
    means = {
        f"null mean at {level}": float(laws.tail_mean("normal", tail_probability(level), _shape()))
        for level in LEVELS
    }
    p_values = {
        f"p-value of {count:.0f} hits with mean {mean} at {level}": saddlepoint_p_value(
            mean, int(count), level
        )
        for level, count, mean in cases.itertuples()
    }
    return column(means | p_values)


def _traffic_light() -> Figures:
    rules = BaselRules.shipped()
    chances = 100 * count_probabilities(rules.backtest_days, VAR_LEVEL)
    yellow, red = traffic_light_limits(rules.backtest_days, VAR_LEVEL)
    factors = enumerate(rules.plus_factors)
    return column(
        {
            **{f"plus factor for a count of {count}": factor for count, factor in factors},
            "first yellow count": yellow,
            "first red count": red,
            "chance of 4 hits (%)": chances[4],
            "chance of 4 or more hits (%)": chances[4:].sum(),
        }
    )


def _ratios(returns: FloatArray) -> Figures:
    """Under a GARCH model VaR and ES are multiples of one sigma, so the ratio is the law's."""
    nu = fit_window(returns, GarchSpec(law="t")).shape[0, 0]
    normal, fitted = _ratio("normal"), _ratio("t", nu)
    stressed = float(np.mean([_ratio("t", degrees) for degrees in _STRESS_DEGREES]))
    unscaled = fitted * np.sqrt((nu - 2) / nu)
    multiplier = BaselRules.shipped().multiplier
    return column(
        {
            "GARCH normal": normal,
            "GARCH t": Figure(
                fitted,
                f"The whole sample has nu = {nu:.1f}. The unscaled ES would give {unscaled:.2f}.",
                Repetition(UNSCALED_ES, unscaled),
                basis="prices",
            ),
            "normal": normal,
            **{f"t({degrees})": _ratio("t", degrees) for degrees in _DEGREES},
            "factor of m_c": normal,
            "intercept of m_c": multiplier * normal,
            "factor of m_s": stressed,
            "intercept of m_s": multiplier * stressed,
        }
    )


def _ratio(law: Law, nu: float = 0.0) -> float:
    p = tail_probability(VAR_LEVEL)
    return float(laws.quantile(law, p, _shape(nu)) / laws.tail_mean(law, p, _shape(nu)))


def _shape(nu: float = 0.0) -> FloatArray:
    return np.array([nu, 0.0])


# Table 13: Wong's (2008) saddlepoint test of the lower tail, in twelve blocks of 250 test days.

_MODELS = ("GARCHn", "AR1GARCHn", "GJRn", "AR1GJRn", "EGARCHn", "AR1EGARCHn", "GPDGARCHn")
_PERIODS, _BLOCK_DAYS = 12, 250
_COLUMNS = ["model", "level", "period", "start", "end", "hits", "mean", "p_value"]


def by_period(returns: pd.Series, forecasts: Mapping[str, Forecast]) -> pd.DataFrame:
    """Each period's hits, their mean on the standard normal scale, and the p-value."""
    rows = []
    for model, forecast in forecasts.items():
        if model not in _MODELS or forecast.distribution is None:
            continue
        periods = min((len(returns) - forecast.start) // _BLOCK_DAYS, _PERIODS)
        days = forecast.start + np.arange(periods * _BLOCK_DAYS)
        pits = forecast.distribution.cdf(days, returns.to_numpy()[days]).reshape(-1, _BLOCK_DAYS)
        for level, period in product(LEVELS, range(periods)):
            start, end = returns.index[days[period * _BLOCK_DAYS] + np.array([0, _BLOCK_DAYS - 1])]
            hits = int(np.sum(pits[period] < tail_probability(level)))
            test = wong(pits[period], level)
            rows.append((model, level, period + 1, start, end, hits, test.statistic, test.p_value))
    return pd.DataFrame(rows, columns=_COLUMNS)


def rejections(periods: pd.DataFrame, significance: float) -> pd.DataFrame:
    """By model and level, the number of periods in which the test finds ES too low."""
    rejected = periods.assign(
        level=periods["level"].map(percent), n=periods["p_value"] < significance
    )
    counts = rejected.groupby(["model", "level"], sort=False)["n"].sum().unstack(sort=False)
    return counts.rename_axis(columns=None).reset_index()


def nearest_periods(paper: Paper, periods: pd.DataFrame) -> Figures:
    """Two printed cases are at hand, without their periods, so each gets our nearest one."""

    def nearest(label: str, printed: pd.Series) -> Row:
        model, level = model_and_level(label)
        own = periods[(periods["model"] == model) & (periods["level"] == level)].dropna()
        if own.empty:
            return f"{model} is not among the models."
        gaps = (own[printed.index] / printed - 1).abs().sum(axis=1)
        row = own.loc[gaps.idxmin()]
        note = f"Period {row['period']}, {row['start']:%Y-%m-%d} to {row['end']:%Y-%m-%d}."
        return {name: Figure(row[name], note) for name in printed.index}

    return {label: nearest(label, row) for label, row in paper.numbers("wong-periods").iterrows()}


def finding(periods: pd.DataFrame, significance: float) -> Iterator[str]:
    """The thesis dismisses the test because nearly all its p-values are 0.000 or 1.000."""
    p_values = periods["p_value"].dropna()
    if len(p_values):
        extreme = p_values.round(3).isin([0, 1]).sum()
        yield (
            f"Wong's test rejects in {(p_values < significance).sum()} of the {len(p_values)} "
            f"cases of Table 13 that have a hit. {extreme} of our p-values round to 0.000 or "
            "1.000, where almost all of the printed ones do."
        )
