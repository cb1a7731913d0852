"""Mladenović and Mladenović (2006): VaR from GARCH models and extreme value theory.

F(x) = exp(-(x / mu)^(-1 / gamma)). The authors put gamma and beta = gamma mu into the formula of
a generalised Pareto tail. The largest losses are no block maxima, so dlrisk's models do not.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import newton

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent
from dlrisk.papers.comparison import (
    NOT_TESTED,
    Figure,
    Figures,
    Findings,
    Repetition,
    Row,
    figures_answer,
)
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import Study
from dlrisk.papers.sources import Sources, StudySettings
from dlrisk.stats import diagnostics
from dlrisk.stats.pareto import ParetoFit, fit_gpd
from dlrisk.storage.manifests import Answer
from dlrisk.volatility import laws
from dlrisk.volatility.full_sample import FullSampleFit, fit_full_sample
from dlrisk.volatility.spec import GarchSpec


def fit_frechet(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The maximum likelihood gamma and mu of each row.

    ln x is Gumbel with scale gamma and location ln mu, so gamma is the mean of ln x less its mean
    under the weights x^(-1 / gamma).
    """
    logs = np.log(samples)
    centre = logs.mean(axis=1)
    centred = logs - centre[:, None]

    def weights(gamma: FloatArray) -> FloatArray:
        return np.exp(-centred / np.reshape(gamma, (-1, 1)))

    def gap(gamma: FloatArray) -> FloatArray:
        return gamma + np.average(centred, axis=1, weights=weights(gamma))

    by_moments = centred.std(axis=1) * np.sqrt(6) / np.pi
    gamma = np.ravel(newton(gap, by_moments))
    return gamma, np.exp(centre) * weights(gamma).mean(axis=1) ** -gamma


def intervals(
    gamma: float, mu: float, size: int, replications: int, seed: int
) -> tuple[FloatArray, FloatArray]:
    """The 95% percentile intervals of gamma and beta, from samples of the fitted law."""
    draws = mu * np.random.default_rng(seed).exponential(size=(replications, size)) ** -gamma
    gammas, mus = fit_frechet(draws)
    return np.quantile(gammas, [0.025, 0.975]), np.quantile(gammas * mus, [0.025, 0.975])


LEVELS = (0.95, 0.99)
_NORMAL_QUANTILES = {0.95: 1.65, 0.99: 2.33}  # as the paper rounds them
_VARIANCES = {"GARCH": ("garch", 1), "GARCH(3,1)": ("garch", 3), "APARCH": ("aparch", 1)}
_SIGMA_AS_VARIANCE = "NASDAQ APARCH-normal"
_SIGMA = "The forecast standard deviation appears to have been taken for the variance."

Fits = Mapping[str, FullSampleFit | str]


def fit_all(paper: Paper, series: Mapping[str, FloatArray | str]) -> Fits:
    """By printed row, such as "CSCO APARCH-t": the fit, or why there is no data."""

    def fit(label: str) -> FullSampleFit | str:
        name, model = label.split()
        family, law = model.split("-")
        returns, (variance, lags) = series[name], _VARIANCES[family]
        spec = GarchSpec.parse({"variance": variance, "p": lags, "law": law})
        return returns if isinstance(returns, str) else fit_full_sample(returns, spec)

    return {label: fit(label) for label in paper.text("var").index}


def garch_figures(paper: Paper, fits: Fits) -> dict[str, Figures]:
    errors = paper.numbers("estimates") / paper.numbers("t-ratios")

    def table(row: Callable[[str, FullSampleFit], Row]) -> Figures:
        return {key: fit if isinstance(fit, str) else row(key, fit) for key, fit in fits.items()}

    def estimates(label: str, fit: FullSampleFit) -> Row:
        margins = errors.loc[label] if label in errors.index else {}
        values = _by_parameter(fit, "estimate").items()
        return {name: Figure(value, margin=margins.get(name)) for name, value in values}

    return {
        "var-from-print": _garch_var_from_print(paper),
        "estimates": table(estimates),
        "t-ratios": table(lambda _, fit: _by_parameter(fit, "t")),
        "residuals": table(lambda _, fit: describe(fit.residuals)),
        "forecasts": table(_forecasts),
        "var": table(_next_var),
    }


def describe(returns: FloatArray) -> dict[str, float]:
    """The statistics that the paper gives for returns and for residuals."""
    return {
        **diagnostics.moments(returns)._asdict(),
        "Jarque-Bera": diagnostics.jarque_bera(returns).statistic,
        **{f"Q²({lags})": diagnostics.ljung_box(returns**2, lags).statistic for lags in (10, 30)},
        **{f"ARCH({lags})": diagnostics.arch_lm(returns, lags).statistic for lags in (10, 30)},
    }


def next_var(fit: FullSampleFit) -> dict[str, float]:
    """The next day's VaR, by level in percent."""
    return _garch_var(fit.next_mean, fit.next_sigma, _by_parameter(fit, "estimate").get("nu"))


def _forecasts(label: str, fit: FullSampleFit) -> Row:
    mistake = Repetition(_SIGMA, fit.next_sigma) if label == _SIGMA_AS_VARIANCE else None
    return {"mean": fit.next_mean, "variance": Figure(fit.next_sigma**2, erratum=mistake)}


def _next_var(label: str, fit: FullSampleFit) -> Row:
    if label != _SIGMA_AS_VARIANCE:
        return next_var(fit)
    repeated = _garch_var(fit.next_mean, np.sqrt(fit.next_sigma), None)
    return {
        level: Figure(var, erratum=Repetition(_SIGMA, repeated[level]))
        for level, var in next_var(fit).items()
    }


def _garch_var(mean: float, sigma: float, nu: float | None) -> dict[str, float]:
    def quantile(level: float) -> float:
        if nu is None:
            return _NORMAL_QUANTILES[level]
        return float(laws.quantile("t", level, np.array([nu, 0.0])))

    return {percent(level): quantile(level) * sigma - mean for level in LEVELS}


def _garch_var_from_print(paper: Paper) -> Figures:
    degrees = paper.numbers("estimates")["nu"].dropna()
    return {
        label: "Its degrees of freedom are not printed."
        if label.endswith("-t") and label not in degrees
        else _garch_var(row["mean"], np.sqrt(row["variance"]), degrees.get(label))
        for label, row in paper.numbers("forecasts").iterrows()
    }


def _by_parameter(fit: FullSampleFit, column: str) -> dict[str, float]:
    names = fit.table["parameter"].replace("alpha1", "alpha")
    return dict(zip(names, fit.table[column], strict=True))


_QUESTION = "Does a tail fit give a higher VaR than GARCH?"
_RETURNS = 2526
# The other tails begin at their smallest loss, which is the 95% quantile.
_THRESHOLDS = {"INTC k=71": 5.5, "NASDAQ k=71": 3.5, "NASDAQ k=47": 4.0}
_RESIDUALS, _THEIR_MODEL, _THEIR_RETURNS = "CSCO residuals k=127", "CSCO GARCH-normal", "CSCO k=127"
_MIXED_UNITS = (
    "The printed VaR adds a tail of standardised residuals to the threshold of the returns. Ours "
    "is sigma times the residuals' quantile, less the mean."
)


class MladenovicSettings(StudySettings):
    """experiments/mladenovic2006/config.yaml explains each key."""

    seed: int = Field(ge=0)
    replications: int = Field(ge=100, le=100_000)
    outliers: tuple[int, ...]


@dataclass(frozen=True)
class _Tail:
    """The tail of standardised or plain losses. A return's VaR is sigma * quantile - mean."""

    points: int
    mu: float
    as_printed: ParetoFit
    proper: ParetoFit
    mean: float = 0.0
    sigma: float = 1.0

    def var(self, fit: ParetoFit) -> dict[str, float]:
        return {level: self.sigma * loss - self.mean for level, loss in _var(fit).items()}


def run(paper: Paper, settings: MladenovicSettings, sources: Sources) -> Findings:
    series = {name: _percent_returns(name, settings, sources) for name in paper.files}
    fits = fit_all(paper, series)
    tails = {label: _tail(label, series, fits) for label in paper.text("tails").index}
    figures = {
        "tail-var-from-print": _var_from_print(paper),
        "sample": {
            name: returns if isinstance(returns, str) else describe(returns)
            for name, returns in series.items()
        },
        **garch_figures(paper, fits),
        "tails": {label: _estimates(tail, settings) for label, tail in tails.items()},
        "tail-var": {label: _tail_var(label, tails) for label in tails},
    }
    fitted = {label: tail for label, tail in tails.items() if isinstance(tail, _Tail)}
    if not fitted:
        untested = Answer(question=_QUESTION, answer=NOT_TESTED, evidence="That needs the prices.")
        return Findings(figures, [figures_answer(paper, figures), untested], [])
    both_ways = pd.DataFrame(_both_ways(fitted))
    caption = "The tails as the authors fitted them, and as a generalised Pareto law (in percent)"
    answer, verdict = _finding(fits, fitted)
    return Findings(
        figures,
        [figures_answer(paper, figures), answer],
        verdict,
        {"tails": both_ways},
        {"tails": caption},
    )


def _percent_returns(name: str, settings: MladenovicSettings, sources: Sources) -> FloatArray | str:
    reading = sources.find(name, settings.data.reading)
    if isinstance(reading, str):
        return reading
    returns = 100 * reading.returns.to_numpy()
    if name == "CSCO":
        days = np.array(settings.outliers, dtype=int) - 2  # the second price gives the first return
        if ((days < 0) | (days >= len(returns))).any():
            raise DlriskError(f"Give outliers from 2 to {len(returns) + 1}, the prices of CSCO.")
        # The paper's dummy regression leaves nothing of these returns but the mean.
        returns[days] = np.delete(returns, days).mean()
    return returns


def _tail(label: str, series: Mapping[str, FloatArray | str], fits: Fits) -> _Tail | str:
    returns, fit = series[label.split()[0]], fits[_THEIR_MODEL]
    if isinstance(returns, str):
        return returns
    mean, sigma = 0.0, 1.0
    if label == _RESIDUALS and not isinstance(fit, str):
        returns, mean, sigma = fit.residuals, fit.next_mean, fit.next_sigma
    largest = -np.sort(returns)[: _points(label)]
    threshold = _THRESHOLDS.get(label, largest[-1])
    gamma, mu = (value.item() for value in fit_frechet(largest[None]))
    as_printed = ParetoFit(threshold, len(largest) / len(returns), gamma, gamma * mu)
    return _Tail(len(largest), mu, as_printed, fit_gpd(-returns, threshold), mean, sigma)


def _points(label: str) -> int:
    return int(label.rpartition("=")[2])


def _var(fit: ParetoFit) -> dict[str, float]:
    return {percent(level): fit.var_es(level)[0] for level in LEVELS}


def _var_from_print(paper: Paper) -> Figures:
    return {
        label: _var(ParetoFit(threshold, _points(label) / _RETURNS, row["gamma"], row["beta"]))
        if (threshold := _THRESHOLDS.get(label))
        else "Its threshold is not printed."
        for label, row in paper.numbers("tails").iterrows()
    }


def _estimates(tail: _Tail | str, settings: MladenovicSettings) -> Row:
    if isinstance(tail, str):
        return tail
    gamma, beta = tail.as_printed.shape, tail.as_printed.scale
    ends = intervals(gamma, tail.mu, tail.points, settings.replications, settings.seed)
    names = ("gamma from", "gamma to", "beta from", "beta to")
    return {"gamma": gamma, "mu": tail.mu, "beta": beta} | dict(
        zip(names, np.concatenate(ends), strict=True)
    )


def _tail_var(label: str, tails: Mapping[str, _Tail | str]) -> Row:
    tail, unfiltered = tails[label], tails[_THEIR_RETURNS]
    if isinstance(tail, str):
        return tail
    ours = tail.var(tail.as_printed)
    if label != _RESIDUALS or isinstance(unfiltered, str):
        return ours
    mixed = _var(tail.as_printed._replace(threshold=unfiltered.as_printed.threshold))
    return {key: Figure(ours[key], erratum=Repetition(_MIXED_UNITS, mixed[key])) for key in ours}


def _both_ways(tails: Mapping[str, _Tail]) -> Iterator[dict[str, object]]:
    for label, tail in tails.items():
        for method, fit in (("Fréchet", tail.as_printed), ("GPD", tail.proper)):
            yield {
                "tail": label,
                "fit": method,
                "threshold": fit.threshold,
                "shape": fit.shape,
                "scale": fit.scale,
                **{f"VaR {level}": var for level, var in tail.var(fit).items()},
            }


def _finding(fits: Fits, tails: Mapping[str, _Tail]) -> tuple[Answer, list[str]]:
    level, sentences, higher = percent(max(LEVELS)), [], []
    plain = {label: tail for label, tail in tails.items() if label != _RESIDUALS}
    for name in dict.fromkeys(label.split()[0] for label in plain):
        own = [tail for label, tail in plain.items() if label.startswith(name)]
        ranges = {
            "GARCH models": [
                next_var(fit)[level]
                for label, fit in fits.items()
                if label.startswith(name) and not isinstance(fit, str)
            ],
            "the authors' tail fit": [tail.var(tail.as_printed)[level] for tail in own],
            "a generalised Pareto tail": [tail.var(tail.proper)[level] for tail in own],
        }
        conditional, *others = ranges.values()
        higher.append(min(map(min, others)) > max(conditional))
        holds = "holds" if higher[-1] else "does not hold"
        listed = ", ".join(f"{_span(values)} by {way}" for way, values in ranges.items())
        sentences.append(f"{name}: the {level} VaR is {listed}. The paper's finding {holds}.")
    evidence = (
        f"At {level} it does on {sum(higher)} of {len(higher)} series. But the GARCH VaRs are for "
        "one calm day and the tails' for any day, so the gap is not evidence about tails alone."
    )
    answer = "Yes" if all(higher) else "On some series" if any(higher) else "No"
    return Answer(question=_QUESTION, answer=answer, evidence=evidence), sentences


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}%" for end in (min(values), max(values))))


STUDY = Study(MladenovicSettings, run)
