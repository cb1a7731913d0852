"""The names of a page, spelled out: its measures, its scores and its models."""

from collections.abc import Iterable, Mapping
from typing import Any

from dlrisk.classical.registry import MODELS
from dlrisk.core.table import BENCHMARK
from dlrisk.reporting import cells
from dlrisk.reporting.document import Terms

MEASURES = {
    "VaR": "Value-at-Risk. At 99%, the loss that should be exceeded on 1% of days.",
    "ES": "Expected Shortfall: the mean loss on the days when VaR is exceeded.",
}
SCORES = {
    "fz0": {
        "FZ0": "The Fissler-Ziegel score of VaR and ES together. It is consistent: on average, "
        "the true VaR and ES score lowest. Only differences between scores have a meaning."
    },
    "fissler_ziegel": {
        "Fissler-Ziegel": "A consistent score of VaR and ES together that allows any sign of ES."
    },
    "pinball": {"Pinball": "The quantile loss of VaR. On average, the true VaR scores lowest."},
}


def measure_terms(score_names: Iterable[str], heading: str = "") -> Terms:
    """VaR, ES and the scores that rank the models."""
    scores = (SCORES.get(name, {}) for name in dict.fromkeys(score_names))
    return Terms(MEASURES | {term: text for each in scores for term, text in each.items()}, heading)


def model_meanings(config: Mapping[str, Any], networks: Iterable[str] = ()) -> dict[str, str]:
    """By label, what each model of a stored configuration is. Others' forecasts have no entry."""
    meanings = {}
    for spec in (each for key in ("models", "rivals", "peers") for each in config.get(key) or ()):
        spec = spec if isinstance(spec, Mapping) else {"name": spec}
        name = str(spec.get("name"))
        if name in MODELS:
            params = f" Here with {cells.plain(spec['params'])}." if spec.get("params") else ""
            meanings[spec.get("label") or name] = f"{MODELS[name].summary}.{params}"
        elif isinstance(target := spec.get("_target_"), str) and spec.get("label"):
            meanings[spec["label"]] = f"Your own model, {target}."
    if config.get("models"):
        meanings.setdefault(BENCHMARK, "The average of the classical base models' forecasts.")
    return meanings | dict.fromkeys(networks, "A neural network.")


def model_terms(models: Iterable[str], meanings: Mapping[str, str]) -> list[Terms]:
    """Those of the models that have a meaning, in their order."""
    known = {model: meanings[model] for model in models if model in meanings}
    return [Terms(known, "The models")] if known else []
