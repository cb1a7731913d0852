"""The rolling study of both tails, and what it shows."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dlrisk.classical.base import Model
from dlrisk.classical.distributions.laws import Scaled
from dlrisk.classical.families.garch import FILTERS
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import tail_probability
from dlrisk.papers.comparison import (
    TOLERANCES,
    Figure,
    Figures,
    Findings,
    Printed,
    Repetition,
    Row,
    column,
    compare_table,
    figures_answer,
)
from dlrisk.papers.forecasting import RollingSettings, backtest, forecast
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import Study
from dlrisk.papers.sources import Sources
from dlrisk.papers.totic2016 import formulas
from dlrisk.papers.totic2016.formulas import LEVELS, TAILS, UNSCALED_ES
from dlrisk.stats import diagnostics
from dlrisk.storage.manifests import Answer

# Departures from the thesis's text that account for its figures. None of them is ever "ours".
# They were found by looking for the cause of each difference, with the print in view.

PRINTED_ES = " with the printed ES"
OTHERWISE = " otherwise"
_MEAN_SIGN = "The thesis's lower-tail ES adds the mean return, where it should subtract it."


class TruncatedEwma(Model):
    """RiskMetrics on the last 50 returns, with weights (1 - 0.94) 0.94^i that sum to 0.955."""

    def var_es(self, returns: FloatArray, level: float) -> tuple[float, float]:
        latest = returns[:-51:-1]
        sigma = np.sqrt(0.06 * 0.94 ** np.arange(len(latest)) @ latest**2)
        z = ndtri(level)
        return sigma * z, sigma * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / tail_probability(level)


# By printed model: another reading of what the thesis leaves open, and the model that follows it.
READINGS: dict[str, tuple[str, dict[str, object]]] = {
    "HS": (
        "The next smaller loss as VaR, as in the thesis's equations 3.26-3.27,",
        {"name": "hs", "params": {"quantile": "loss_cdf"}},
    ),
    "EWMAn": (
        "The weights are not stated. Cutting them off after 50 days, without rescaling,",
        {"_target_": f"{__name__}.{TruncatedEwma.__name__}"},
    ),
    "GPDGARCHn": (
        "The threshold is not stated. A tail of 250 points, in place of 100,",
        {"name": "garch-gpd", "params": {"include_mean": False, "tail_points": 250}},
    ),
}


def variant_specs(models: Sequence[ModelSpec]) -> Iterator[ModelSpec]:
    """The further models behind the variants. They share the fits of the study's own."""
    for spec in models:
        if spec.label in READINGS:
            yield ModelSpec.parse({"label": spec.label + OTHERWISE, **READINGS[spec.label][1]})
        elif spec.name in FILTERS and FILTERS[spec.name]["law"] == "t":
            params = {**spec.params, "unscaled_t_es": True}
            yield ModelSpec(name=spec.name, label=spec.label + PRINTED_ES, params=params)


def with_printed_es(forecasts: Mapping[str, Forecast], tail: str) -> dict[str, Forecast]:
    """The forecasts, and for each model whose ES the thesis gets otherwise, one with that ES."""
    result = dict(forecasts)
    for label, made in forecasts.items():
        law = made.distribution
        if tail == "lower" and isinstance(law, Scaled) and law.mean.any():
            # On a few days this falls below VaR, which the backtests would warn of.
            es = np.maximum(made.es + 2 * law.mean[:, None], made.var)
            if label.endswith(PRINTED_ES) or label + PRINTED_ES not in forecasts:
                result[label.removesuffix(PRINTED_ES) + PRINTED_ES] = replace(made, es=es)
    return result


def es_mistakes(model: str, tail: str) -> str:
    """What the printed ES of a model does otherwise."""
    mistakes = [UNSCALED_ES * model.endswith("t"), _MEAN_SIGN * (tail == "lower")]
    return " ".join(filter(None, mistakes))


# The printed table, and the backtest and column that it shows.
_TABLES = {
    "es-hits": ("es_hits", "statistic"),
    "kupiec": ("kupiec", "statistic"),
    "christoffersen": ("conditional_coverage", "statistic"),
    "mcneil-frey": ("mcneil_frey", "p_value"),
    "v1": ("v1", "statistic"),
    "normalised-shortfall": ("normalised_shortfall", "statistic"),
}
_SIGN = "The table shows L - ES, the negative of the thesis's own definition of V1."
_OWN_SIGN = ("AN", "HS", "FHS")  # in the lower tail, these alone follow the definition
_FIT = "The thesis does not state its optimiser, starting variance or bounds."
_LAGS = 20

Key = tuple[str, str, float]  # tail, model and level


class ToticSettings(RollingSettings):
    """experiments/totic2016/config.yaml explains each key."""

    include_mean: bool


def run(paper: Paper, settings: ToticSettings, sources: Sources) -> Findings:
    returns = sources.read("S&P 500", None, settings.data.reading).returns
    models = [*settings.models, *variant_specs(settings.models)]
    by_tail = {}
    ratios: dict[Key, FloatArray] = {}  # each day's loss over VaR
    for tail in TAILS:
        run = settings.as_run(models=models, levels=LEVELS, tail=tail)
        studied, forecasts = forecast(returns, run)
        if tail == "lower":
            periods = formulas.by_period(studied, forecasts)
        forecasts = with_printed_es(forecasts, tail)
        by_tail[tail] = backtest(studied, forecasts, run, [test for test, _ in _TABLES.values()])
        for model, each in forecasts.items():
            by_level = -studied.to_numpy()[None, each.start :] / each.var[:-1].T
            ratios |= {
                (tail, model, level): row for level, row in zip(LEVELS, by_level, strict=True)
            }
    outcomes = pd.concat(by_tail, names=["tail"])
    figures = {
        "sample": _sample(returns.to_numpy()),
        **{name: _table(paper, outcomes, name) for name in _TABLES},
        "var-hits": _explained_hits(paper, ratios),
        "wong-periods": formulas.nearest_periods(paper, periods),
        **formulas.figures(paper, returns.to_numpy()),
    }
    selection = _selection(outcomes, settings)
    verdict = [_agreement(paper, figures["var-hits"]), *_choice(selection)]
    rejections = formulas.rejections(periods, settings.backtests.significance)
    return Findings(
        figures,
        [figures_answer(paper, figures), _best_for_losses(selection)],
        [*verdict, *formulas.finding(periods, settings.backtests.significance)],
        {"selection": selection, "wong_rejections": rejections, "wong": periods},
        {"selection": "Tables 23-24: the models that pass Christoffersen's test at all levels"},
        {
            "wong_rejections": "Table 13: of twelve periods, those in which Wong's test rejects",
            "wong": "Table 13: Wong's test of the lower tail, in blocks of 250 days",
        },
    )


def _sample(returns: FloatArray) -> Figures:
    moments = diagnostics.moments(returns)
    return column(
        {
            "returns": moments.size,
            "median": float(np.median(returns)),
            "Jarque-Bera": diagnostics.jarque_bera(returns).statistic,
            "Ljung-Box(20)": diagnostics.ljung_box(returns, _LAGS).statistic,
            "Ljung-Box(20) of squares": diagnostics.ljung_box(returns**2, _LAGS).statistic,
            **moments._asdict(),
        }
    )


def _grid(
    paper: Paper, name: str, known: Container[Key], figure: Callable[[Key], Figure]
) -> Figures:
    """A table with a row for each model and level, and a column for each tail."""

    def row(model: str, level: float) -> Row:
        if (TAILS[0], model, level) not in known:
            return f"{model} is not among the models."
        return {tail: figure((tail, model, level)) for tail in TAILS}

    return {label: row(*formulas.model_and_level(label)) for label in paper.text(name).index}


def _table(paper: Paper, outcomes: pd.DataFrame, name: str) -> Figures:
    test, field = _TABLES[name]
    values = outcomes.xs(test, level="test")[field].to_dict()

    def figure(key: Key) -> Figure:
        tail, model, level = key
        ours, repeated = values[key], values.get((tail, model + PRINTED_ES, level))
        mistakes = "" if repeated is None else es_mistakes(model, tail)
        if test == "v1" and tail == "upper":
            # The thesis's V1 is return less forecast: L - ES here, and ES - L in the lower tail.
            ours, repeated = -ours, repeated and -repeated
        elif test == "v1":
            if model in _OWN_SIGN:
                return Figure(ours)
            turned = -(ours if repeated is None else repeated)
            return Figure(ours, erratum=Repetition(f"{_SIGN} {mistakes}".strip(), turned))
        return Figure(ours, erratum=Repetition(mistakes, repeated) if mistakes else None)

    return _grid(paper, name, values, figure)


def _explained_hits(paper: Paper, ratios: Mapping[Key, FloatArray]) -> Figures:
    """The VaR hits, from each day's loss over VaR. A count that misses gets its likely cause."""
    printed, tolerance = paper.numbers("var-hits"), TOLERANCES[paper.tables["var-hits"].tolerance]

    def figure(key: Key) -> Figure:
        tail, model, level = key
        ours, theirs = int(np.sum(ratios[key] > 1)), int(printed.loc[f"{model} {level}", tail])
        if tolerance.allows(Printed(theirs, 1), ours):
            return Figure(ours)
        if model in READINGS:
            other = int(np.sum(ratios[tail, model + OTHERWISE, level] > 1))
            if tolerance.allows(Printed(theirs, 1), other):
                return Figure(ours, f"{READINGS[model][0]} gives {other}.")
        shift = np.sort(ratios[key])[-theirs - (ours > theirs)] - 1
        return Figure(
            ours, f"The losses in question are within {abs(shift):.1%} of our VaR. {_FIT}"
        )

    return _grid(paper, "var-hits", ratios, figure)


def _selection(outcomes: pd.DataFrame, settings: ToticSettings) -> pd.DataFrame:
    """The rule of Tables 23 and 24: pass Christoffersen's test, then have NS nearest to 1."""
    labels = [spec.label for spec in settings.models]
    p_values = outcomes.xs("conditional_coverage", level="test")["p_value"]
    gaps = (outcomes.xs("normalised_shortfall", level="test")["statistic"] - 1).abs()
    table = pd.DataFrame(
        {
            "least_christoffersen_p": p_values.groupby(["tail", "model"]).min(),
            "mean_gap_of_ns_from_1": gaps.groupby(["tail", "model"]).mean(),
        }
    ).reset_index()
    passes = table["least_christoffersen_p"] >= settings.backtests.significance
    kept = table[passes & table["model"].isin(labels)]
    return kept.sort_values(["tail", "mean_gap_of_ns_from_1"], ignore_index=True)


def _agreement(paper: Paper, figures: Figures) -> str:
    verdicts = compare_table(paper, "var-hits", figures).dropna()["verdict"]
    near = verdicts.isin(["matches", "close"])
    return (
        f"{near.sum()} of {len(verdicts)} VaR hit counts are within 10% or 3 hits of the print, "
        f"and {(verdicts == 'matches').sum()} are equal to it."
        + ("" if near.all() else " A note on each of the others gives its likely cause.")
    )


def _best_for_losses(selection: pd.DataFrame) -> Answer:
    passing = list(selection.loc[selection["tail"] == "lower", "model"])
    first = f"Of those, {passing[0]} has the most accurate ES." if passing else ""
    return Answer(
        question="Is filtered historical simulation (FHS) the best model for losses?",
        answer="Yes" if passing[:1] == ["FHS"] else "No",
        evidence="By the dissertation's rule, a model's VaR must pass Christoffersen's test at all "
        f"three levels, as {len(passing)} do. {first}".strip(),
    )


def _choice(selection: pd.DataFrame) -> Iterator[str]:
    for tail in TAILS:
        models = ", ".join(selection.loc[selection["tail"] == tail, "model"]) or "none"
        yield (
            f"In the {tail} tail these pass Christoffersen's test at all three levels, in the "
            f"order of their normalised shortfall: {models}."
        )


STUDY = Study(ToticSettings, run)
