"""The built-in models by name. A new one takes a class and a line here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dlrisk.classical.base import BuiltIn
from dlrisk.classical.families import (
    combinations,
    cornish_fisher,
    expar,
    extreme,
    garch,
    historical,
    parametric,
    realised,
    semiparametric,
)
from dlrisk.classical.families.combinations import Combination
from dlrisk.classical.families.historical import Historical
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.volatility.spec import LAWS, VARIANCES

BASE_MODELS = (
    "hs",
    "mhs",
    "bhs",
    "garch-normal",
    "egarch-skewt",
    "tarch-normal",
    "fhs",
    "evt-hhs",
)
RESIDUAL_LAWS = ("fhs", "gpd")
_COARSE_QUANTILE = (
    "On independent returns and a window of 500, the default quantile rule gives 1.20 times the "
    "promised hits at 99.5%. quantile=weibull gives about 0.96 times."
)


@dataclass(frozen=True)
class Entry:
    """A model's class, its line in `dlrisk models`, and the params that its name sets."""

    kind: type[BuiltIn] | type[Combination]
    summary: str
    defaults: Mapping[str, Any] = field(default_factory=dict)  # params can change these
    fixed: Mapping[str, Any] = field(default_factory=dict)  # and not these
    caveat: str = ""  # for `dlrisk models NAME`


FAMILIES: dict[str, dict[str, Entry]] = {
    "Historical": {
        "hs": Entry(historical.Historical, "Historical simulation", caveat=_COARSE_QUANTILE),
        "mhs": Entry(historical.MirroredHistorical, "The window pooled with its mirror image"),
        "bhs": Entry(historical.BootstrapHistorical, "The mean of hs over bootstrap resamples"),
        "mbhs": Entry(historical.MirroredBootstrap, "mhs with the bootstrap of bhs"),
        "whs": Entry(historical.AgeWeightedHistorical, "Recent days weigh more (decay 0.99)"),
    },
    "Parametric": {
        "normal": Entry(parametric.Normal, "Variance-covariance: the window's mean and deviation"),
        "t": Entry(parametric.StudentT, "The same with a fitted Student t law"),
        "sma": Entry(parametric.MovingAverage, "Normal, on a moving average of squared returns"),
        "ewma-normal": Entry(parametric.Ewma, "RiskMetrics (decay 0.94)"),
        "ewma-t": Entry(parametric.EwmaT, "RiskMetrics with a fitted Student t law"),
        "cornish-fisher": Entry(
            cornish_fisher.CornishFisher, "The normal quantile corrected for skewness and kurtosis"
        ),
        "normal-mc": Entry(cornish_fisher.NormalMonteCarlo, "Monte Carlo with normal draws"),
        "cornish-fisher-mc": Entry(
            cornish_fisher.CornishFisherMonteCarlo, "Monte Carlo with Cornish-Fisher draws"
        ),
    },
    "Filtered and hybrid": {
        "fhs": Entry(garch.FilteredHistorical, "Historical simulation on GJR-t residuals"),
        "hhs": Entry(
            garch.FilteredHistorical,
            "Hybrid historical simulation: fhs with an AR(1) mean",
            {"filter": "ar1-gjr-t"},
        ),
        "expar-hhs": Entry(expar.ExpArHybrid, "hhs with an exponential autoregressive mean"),
        "evt-hhs": Entry(garch.FilteredPareto, "A generalised Pareto tail on GJR-t residuals"),
        "hill-hhs": Entry(
            garch.FilteredPareto, "A Hill tail on GJR-t residuals", fixed={"estimator": "hill"}
        ),
        "best-garch": Entry(
            garch.Garch,
            "The variance and law with the best likelihood, AIC or BIC on the past window",
            fixed={"filter": garch.BEST},
        ),
    },
    "On highs and lows, or a realised variance": {
        "har": Entry(realised.Har, "The variance of the last day, week and month (Corsi 2009)"),
        "realized-garch": Entry(
            realised.RealizedGarch, "Log-linear Realized GARCH (Hansen, Huang and Shek 2012)"
        ),
    },
    "Extreme value": {
        "pot": Entry(extreme.PeaksOverThreshold, "A generalised Pareto tail on the largest losses"),
        "hill": Entry(
            extreme.PeaksOverThreshold, "Hill's power-law tail", fixed={"estimator": "hill"}
        ),
        "gev": Entry(extreme.BlockMaxima, "Block maxima: a GEV law for the worst of 10 days"),
    },
    "Score-driven": {
        "caviar": Entry(semiparametric.Caviar, "Asymmetric-slope CAViaR with ES (Taylor 2019)"),
        "caesar": Entry(
            semiparametric.Caesar,
            "ES with a recursion of its own (Gatta, Lillo and Mazzarisi 2024)",
        ),
        "gas": Entry(semiparametric.Gas, "One-factor GAS (Patton, Ziegel and Chen 2019)"),
    },
    "Combinations": {
        "mean": Entry(combinations.Mean, "The average of the other models"),
        "median": Entry(combinations.Median, "The median of the other models"),
        "min-score": Entry(
            combinations.MinimumScore, "The weights with the least past FZ0 (Taylor 2020)"
        ),
    },
}


def _composed(stem: str, law: str) -> Entry:
    if law in RESIDUAL_LAWS:
        kind = garch.FilteredHistorical if law == "fhs" else garch.FilteredPareto
        tail = "its residuals" if law == "fhs" else "a Pareto tail on its residuals"
        summary = f"{stem} fitted by normal quasi-likelihood, with {tail}"
        return Entry(kind, summary, fixed={"filter": f"{stem}-normal"})
    return Entry(garch.Garch, f"{stem} with {law} errors", fixed={"filter": f"{stem}-{law}"})


MODELS = {name: entry for family in FAMILIES.values() for name, entry in family.items()} | {
    f"{prefix}{variance}-{law}": _composed(prefix + variance, law)
    for prefix in ("", "ar1-")
    for variance in VARIANCES
    for law in (*LAWS, *RESIDUAL_LAWS)
}


def find(name: str) -> Entry:
    """The entry of a built-in model."""
    if name not in MODELS:
        raise unknown("model", name, MODELS, "`dlrisk models` lists them.")
    return MODELS[name]


def parameters(name: str) -> dict[str, Any]:
    """The params that a model takes, with their defaults."""
    entry = find(name)
    fields = {key: about.default for key, about in entry.kind.model_fields.items()}
    return {key: entry.defaults.get(key, fields[key]) for key in fields if key not in entry.fixed}


def build(name: str, params: Mapping[str, Any]) -> BuiltIn | Combination:
    """A built-in model with the given params, checked."""
    entry, known = find(name), parameters(name)
    for key in params:
        if key in entry.fixed:
            raise DlriskError(f"The name {name} sets {key}. Leave it out, or use another model.")
        if key not in known:
            raise unknown(f"{name} param", key, known, f"`dlrisk models {name}` lists them.")
    try:
        return entry.kind.parse({**entry.defaults, **params, **entry.fixed})
    except DlriskError as error:
        raise DlriskError(f"Model {name}: {error}") from None


def coverage_hint(name: str, params: Mapping[str, Any]) -> str:
    """A sentence for plain historical simulation with its default rule, and else nothing."""
    entry = MODELS.get(name)
    default_rule = "quantile" not in params or params["quantile"] == "inverted_cdf"
    if not (entry and entry.kind is Historical and default_rule):
        return ""
    return (
        "Its default quantile rule gives too many hits even on independent returns, 1.2 times "
        "the promised number at 99.5% with a window of 500; the param quantile=weibull does not."
    )
