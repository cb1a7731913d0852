"""The identity of a study in version 1. Stored studies are found by it, so it never changes."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import pandas as pd

from dlrisk.network.released import earlier_defaults
from dlrisk.network.settings import NetworkSettings
from dlrisk.tuning.space import TuneSettings

SCHEDULE = ("window", "expanding", "refit", "horizon", "scaling", "seed")
NETWORK = (
    *("name", "weights", "finetune", "retrain", "correction", "depth", "width", "activations"),
    *("dropout", "noise", "members", "lookback", "inputs", "loss", "target", "optimizer"),
    *("learning_rate", "one_cycle", "weight_decay", "gradient_clip", "batch_size", "epochs"),
    *("patience", "span", "validation", "holdout"),
)


def fingerprint(hashes: Iterable[str], config: dict[str, Any]) -> str:
    """From each series' `data_hash`, and the job's configuration as plain values."""
    schedule = {key: config[key] for key in SCHEDULE}
    network = {key: config["network"][key] for key in NETWORK}
    test = {"start": config["test"]["start"]}
    parts = [
        sorted(hashes),
        {"settings": "dlrisk.core.forecast:Schedule", "values": schedule},
        _tagged([config["levels"], config["tail"], config["models"], test, network]),
        _tagged(sorted(config["search"]["space"].items())),
    ]
    return hashlib.sha256(json.dumps({"tuple": parts}).encode()).hexdigest()


def name(fingerprint: str) -> str:
    """Of a study that the user did not name."""
    return f"dlrisk-{fingerprint[:12]}"


def data_hash(returns: pd.Series) -> str:
    """Of every bit of the returns, and of their days."""
    values, days = returns.to_numpy(), returns.index.astype(str).tolist()
    tree = json.dumps({"tuple": [{"array": "a0"}, days]})
    layout = f"{values.dtype.str}{values.shape}"
    return hashlib.sha256((tree + layout).encode() + values.tobytes()).hexdigest()


def networks(settings: TuneSettings) -> Iterator[dict[str, Any]]:
    """What the job's words may have meant to the first release, the likeliest first.

    A key that has today's default was perhaps left out, and then had the default of that time.
    """
    given, network = settings.network.plain(), settings.network.name
    today = NetworkSettings(name=network).plain()
    then = settings_of({"name": network}).plain()
    trainer = settings.trainer
    later = [given[key] in (today[key], then[key]) for key in given if key not in NETWORK]
    if not all(later) or trainer != trainer.replace(callbacks=(), precision="32-true"):
        return
    changed = [key for key in NETWORK if given[key] == today[key] != then[key]]
    for values in product(*((then[key], today[key]) for key in changed)):
        yield {key: given[key] for key in NETWORK} | dict(zip(changed, values, strict=True))


def settings_of(network: dict[str, Any]) -> NetworkSettings:
    """The keys of the first release, and the later ones as they then were."""
    return NetworkSettings.parse({**earlier_defaults(network["name"], 1), **network})


def _tagged(value: Any) -> Any:
    if isinstance(value, dict):
        return {"dict": {key: _tagged(item) for key, item in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": _tagged(list(value))}
    return [_tagged(item) for item in value] if isinstance(value, list) else value
