"""Whether existing weights may forecast a study: shipped ones, or those that a user names."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, as_part
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.registry import SHIPPED
from dlrisk.network.settings import ARCHITECTURE_KEYS, IN_MEMORY, NetworkSettings
from dlrisk.network.trained import Network, load_network, shipped_network

KEYS_OF_USE = ("label", "weights", "finetune", "correction")


@dataclass(frozen=True)
class Existing:
    """A network that fits a series, and the day from which each of its stages may forecast."""

    network: Network
    first_days: list[int]
    proven: bool  # whether it is certain that its data ended before those days
    default_start: int = 0  # of a test period that the user left open


@dataclass(frozen=True)
class Mismatch:
    """Why the shipped weights cannot be used, where the user left that choice to dlrisk."""

    reason: str


def candidate(settings: NetworkSettings) -> Network | Mismatch | None:
    """The weights that fit the keys. It is None if the keys call for no existing weights.

    Where the user named weights, it is an error that they do not fit.
    """
    if settings.weights == "scratch":
        return None
    if settings.weights in ("auto", "pretrained"):
        names = [name for name, about in SHIPPED.items() if about.network == settings.name]
        if not names and settings.weights == "auto" and not settings.finetune:
            return None
        networks: Iterable[Network] = map(shipped_network, names or SHIPPED)
    else:
        networks = [_named(settings)]
    misfits = []
    for network in networks:
        if not (misfit := _other_settings(network, settings)):
            return network
        misfits.append(misfit)
    if _has_own_code(settings) and settings.weights == "auto" and not settings.finetune:
        return None
    return _refusal(settings, misfits[0])


def existing_network(
    network: Network,
    base: BaseForecasts,
    levels: tuple[float, ...],
    settings: NetworkSettings,
    test_start: int | None,
) -> Existing | Mismatch:
    """The candidate's days in a series, or else why training starts from scratch."""
    network, default_start = _with_simulated_weights(network, base, settings)
    days = [stage.first_day(base) for stage in network.stages]
    first_days = [day for day in days if day is not None]
    # A position keeps a series' own training days out, but only a date proves anything.
    saw_real_data = any(stage.data_end is not None for stage in network.stages)
    proven = not saw_real_data or (base.dates is not None and len(first_days) == len(days))
    if len(first_days) == len(days):
        found = Existing(network, first_days, proven, default_start)
    else:
        found = Existing(replace(network, stages=network.stages[-1:]), [0], proven)

    misfit = _other_inputs(network, base, levels) or _too_recent(found, base, test_start)
    if not misfit and not proven and settings.weights == "auto":
        misfit = (
            "might have seen these days, since the series has no dates "
            "(network.weights=pretrained uses them anyway)"
        )
    return _refusal(settings, misfit) if misfit else found


def as_stored(asked: NetworkSettings, found: Network) -> NetworkSettings:
    """The keys that were left at their defaults take the values of the weights."""
    # The last three suit the amount of data, which is far less if the weights turn out not to fit.
    kept = (*KEYS_OF_USE, "trained", "retrain", "validation", "simulated_series", "epoch_size")
    keys = ARCHITECTURE_KEYS if asked.finetune else set(NetworkSettings.model_fields) - set(kept)
    values = {key: getattr(found.settings, key) for key in keys}
    values["inputs"] += tuple(added_groups(found, asked))
    if asked.weights in ("auto", "pretrained"):
        values["weights"] = found.shipped
    if asked.finetune and found.settings.head_entry.reference != asked.head_entry.reference:
        values["loss"] = found.settings.loss
    return asked.replace(**values)


def source_of(settings: NetworkSettings) -> str:
    """The weights, as a sentence names them."""
    if settings.weights == IN_MEMORY:
        return "given weights"
    return f"weights at {settings.weights}" if settings.weights_file else "pretrained weights"


def added_groups(network: Network, settings: NetworkSettings) -> list[Part]:
    """The user's feature groups that fine-tuning is to add."""
    known = {part.label for part in network.settings.own_groups}
    return [part for part in settings.own_groups if part.label not in known]


def _with_simulated_weights(
    network: Network, base: BaseForecasts, settings: NetworkSettings
) -> tuple[Network, int]:
    """Weights that have seen no real data serve the days that shipped ones might have seen.

    They are weaker, so an open test period starts at the first cut-off, if most days are later.
    """
    name = SHIPPED[network.shipped].before_first_cutoff if network.shipped in SHIPPED else None
    if name is None or network is not shipped_network(str(network.shipped)):
        return network, 0
    first, days = network.stages[0].first_day(base), len(base.returns)
    if settings.weights == "auto" and (first is None or first > days):
        return shipped_network(name), 0
    if first is None or first <= base.start:
        return network, 0
    stages = (*shipped_network(name).stages, *network.stages)
    return replace(network, stages=stages), first if days - first >= first - base.start else 0


def _named(settings: NetworkSettings) -> Network:
    if settings.weights == IN_MEMORY and settings.trained is None:
        raise DlriskError(
            "This configuration's network was passed from Python. Set network.weights to the "
            "folder of that run, which holds it."
        )
    network = settings.trained or load_network(settings.weights_file or settings.weights)
    if network.unnamed:
        network = network.with_parts(settings.own_parts)
    for key, part in network.unnamed.items():
        example = f"{{_target_: {part}}}"
        raise DlriskError(
            f"The {source_of(settings)} need your {part.label}, and a saved file is never allowed "
            f"to import code.\nName it again: 'network.{key}="
            f"{f'[..., {example}]' if key == 'inputs' else example}', or {key}=... in load_network."
        )
    return network


def _refusal(settings: NetworkSettings, misfit: str) -> Mismatch:
    sentence = f"The {source_of(settings)} {misfit}"
    is_shipped = any(about.network == settings.name for about in SHIPPED.values())
    if settings.weights == "auto" and is_shipped:
        return Mismatch(sentence)
    raise DlriskError(f"{sentence}. Match that, or set network.weights=scratch.")


def _has_own_code(settings: NetworkSettings) -> bool:
    return any(as_part(each).target for each in (settings.body, settings.head, *settings.inputs))


def _other_settings(network: Network, settings: NetworkSettings) -> str:
    """A key that the user changed must have an effect: here, or in fine-tuning."""
    if settings.name != network.settings.name:
        return f"are for network={network.settings.name}"
    if settings.finetune and (added := added_groups(network, settings)):
        kept = [group for group in settings.inputs if group not in added]
        settings = settings.replace(inputs=kept or network.settings.inputs)
    default = NetworkSettings(name=settings.name)
    for key in ARCHITECTURE_KEYS if settings.finetune else settings.plain():
        asked, usual, stored = (
            getattr(each, key) for each in (settings, default, network.settings)
        )
        if key not in KEYS_OF_USE and asked != usual and not _same(asked, stored):
            value = json.dumps(network.settings.plain()[key], separators=(",", ":"))
            return f"were trained with network.{key}={value.replace(chr(34), '')}"
    return ""


def _same(asked: Any, stored: Any) -> bool:
    """A user's class may have moved to another module, and its params may go unsaid."""
    if isinstance(asked, Part) and isinstance(stored, Part):
        return asked.label == stored.label and asked.params in ({}, stored.params)
    if isinstance(asked, tuple) and isinstance(stored, tuple):
        return len(asked) == len(stored) and all(map(_same, asked, stored))
    return asked == stored


def _other_inputs(network: Network, base: BaseForecasts, levels: tuple[float, ...]) -> str:
    if difference := network.feed.difference(base.feed(network.settings.features)):
        return f"are for {difference}"
    if not network.settings.head_entry.any_level and set(levels) - set(network.levels):
        return f"are for levels=[{','.join(map(str, network.levels))}]"
    return ""


def _too_recent(found: Existing, base: BaseForecasts, test_start: int | None) -> str:
    last_test_day = len(base.returns) - base.schedule.horizon
    if found.first_days[0] <= (last_test_day if test_start is None else test_start):
        return ""
    end = found.network.stages[0].data_end
    seen = f"the first {end} returns" if isinstance(end, int) else f"data up to {end}"
    return f"have seen {seen}, and forecast only later days"
