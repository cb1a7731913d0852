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
        "mhs": Entry(
            historical.MirroredHistorical,
            "Mirrored historical simulation: past returns pooled with their negatives",
        ),
        "bhs": Entry(
            historical.BootstrapHistorical,
            "Bootstrap historical simulation: the mean over resamples of past returns",
        ),
        "mbhs": Entry(historical.MirroredBootstrap, "Mirrored bootstrap historical simulation"),
        "whs": Entry(
            historical.AgeWeightedHistorical, "Age-weighted historical simulation (decay 0.99)"
        ),
    },
    "Parametric": {
        "normal": Entry(parametric.Normal, "Variance-covariance with a normal distribution"),
        "t": Entry(parametric.StudentT, "Variance-covariance with a fitted Student t distribution"),
        "sma": Entry(
            parametric.MovingAverage, "Normal errors on a moving average of squared returns"
        ),
        "ewma-normal": Entry(
            parametric.Ewma, "RiskMetrics: EWMA volatility (decay 0.94) with normal errors"
        ),
        "ewma-t": Entry(
            parametric.EwmaT, "RiskMetrics EWMA volatility with fitted Student t errors"
        ),
        "cornish-fisher": Entry(
            cornish_fisher.CornishFisher,
            "Cornish-Fisher: the normal quantile corrected for skewness and kurtosis",
        ),
        "normal-mc": Entry(cornish_fisher.NormalMonteCarlo, "Monte Carlo with normal draws"),
        "cornish-fisher-mc": Entry(
            cornish_fisher.CornishFisherMonteCarlo, "Monte Carlo with Cornish-Fisher draws"
        ),
    },
    "Filtered and hybrid": {
        "fhs": Entry(
            garch.FilteredHistorical, "Filtered historical simulation on GJR-GARCH residuals"
        ),
        "hhs": Entry(
            garch.FilteredHistorical,
            "Hybrid historical simulation on AR(1)-GJR-GARCH residuals",
            {"filter": "ar1-gjr-t"},
        ),
        "expar-hhs": Entry(
            expar.ExpArHybrid,
            "Hybrid historical simulation with an exponential autoregressive mean",
        ),
        "evt-hhs": Entry(
            garch.FilteredPareto,
            "Extreme value theory: a generalised Pareto tail on GJR-GARCH residuals",
        ),
        "hill-hhs": Entry(
            garch.FilteredPareto,
            "Extreme value theory: a Hill tail on GJR-GARCH residuals",
            fixed={"estimator": "hill"},
        ),
        "best-garch": Entry(
            garch.Garch,
            "The GARCH model with the best likelihood, AIC or BIC on the past window",
            fixed={"filter": garch.BEST},
        ),
    },
    "On highs and lows, or a realised variance": {
        "har": Entry(
            realised.Har, "HAR: a regression on daily, weekly and monthly variance (Corsi 2009)"
        ),
        "realized-garch": Entry(
            realised.RealizedGarch, "Log-linear Realized GARCH (Hansen, Huang and Shek 2012)"
        ),
    },
    "Extreme value": {
        "pot": Entry(
            extreme.PeaksOverThreshold,
            "Peaks over threshold: a generalised Pareto tail on the largest losses",
        ),
        "hill": Entry(
            extreme.PeaksOverThreshold,
            "Hill's power-law tail on the largest losses",
            fixed={"estimator": "hill"},
        ),
        "gev": Entry(
            extreme.BlockMaxima, "Block maxima: a GEV distribution for the worst of 10 days"
        ),
    },
    "Score-driven": {
        "caviar": Entry(semiparametric.Caviar, "Asymmetric-slope CAViaR with ES (Taylor 2019)"),
        "caesar": Entry(
            semiparametric.Caesar,
            "CAESar: autoregressive VaR and ES (Gatta, Lillo and Mazzarisi 2024)",
        ),
        "gas": Entry(
            semiparametric.Gas, "One-factor score-driven (GAS) model (Patton, Ziegel and Chen 2019)"
        ),
    },
    "Combinations": {
        "mean": Entry(combinations.Mean, "The average of the other models"),
        "median": Entry(combinations.Median, "The median of the other models"),
        "min-score": Entry(
            combinations.MinimumScore,
            "The combination of models with the lowest past FZ0 score (Taylor 2020)",
        ),
    },
}


_SPELLED = {
    "gjr": "GJR-GARCH",
    "taylor-schwert": "Taylor-Schwert GARCH",
    "t": "Student t",
    "skewt": "skewed Student t",
    "ged": "GED",
    "skewged": "skewed GED",
}


def _composed(prefix: str, variance: str, law: str) -> Entry:
    stem = prefix + variance
    model = ("AR(1)-" if prefix else "") + _SPELLED.get(variance, variance.upper())
    if law in RESIDUAL_LAWS:
        kind = garch.FilteredHistorical if law == "fhs" else garch.FilteredPareto
        tail = "Filtered historical simulation" if law == "fhs" else "A generalised Pareto tail"
        summary = f"{tail} on the residuals of {model}, fitted by normal quasi-likelihood"
        return Entry(kind, summary, fixed={"filter": f"{stem}-normal"})
    summary = f"{model} with {_SPELLED.get(law, law)} errors"
    return Entry(garch.Garch, summary, fixed={"filter": f"{stem}-{law}"})


MODELS = {name: entry for family in FAMILIES.values() for name, entry in family.items()} | {
    f"{prefix}{variance}-{law}": _composed(prefix, variance, law)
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
