"""Which study a job belongs to. Trials share one only if their scores can be compared."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash
from dlrisk.core.market import Market
from dlrisk.core.plugins import Part, as_part
from dlrisk.network.released import as_of_release, earlier_defaults
from dlrisk.network.settings import NetworkSettings
from dlrisk.runtime.user_code import code_hash, given_objects
from dlrisk.storage.layout import TEST, inner_results
from dlrisk.storage.results import read_results, stored_market
from dlrisk.tuning import released
from dlrisk.tuning.problem import starting_weights
from dlrisk.tuning.space import TuneSettings, samples

VERSION = 2
# A later key counts only where it departs from version 2, so that it orphans no stored study.
_NETWORK = {*released.NETWORK, "body", "head", "days", "reference", "scheduler", "epoch_size"}


@dataclass(frozen=True)
class Identity:
    """A study's name and fingerprint, and the settings with which it goes on.

    Version 1 hashed every bit of the returns. For such a study, `hashes` has those hashes by
    each series' `Market.fingerprint`, which is the same on every machine.
    """

    name: str
    fingerprint: str
    settings: TuneSettings
    version: int = VERSION
    hashes: dict[str, str] = field(default_factory=dict)


class Identifier:
    """Finds a job's study among stored ones. It hashes the user's objects once, before they run."""

    def __init__(self, markets: list[Market], settings: TuneSettings) -> None:
        self._markets, self._settings = markets, settings
        self._fingerprint = fingerprint(markets, settings)
        self._earlier = settings.replace(network=as_of_release(settings.network, VERSION))

    def among(self, stored: Mapping[str, Mapping[str, Any]], folder: Path) -> Identity:
        """`stored` has what each study of the database records of itself, by its name."""
        wanted = self._settings.search.study
        own = Identity(
            wanted or f"dlrisk-{self._fingerprint[:12]}", self._fingerprint, self._settings
        )
        if stored.get(own.name, {}).get("fingerprint") == own.fingerprint:
            return own
        if stored and self._earlier != self._settings:  # the same command, before an upgrade
            found = fingerprint(self._markets, self._earlier)
            name = wanted or released.name(found)
            record = stored.get(name, {})
            if record.get("fingerprint") == found and record.get("earlier"):
                return Identity(name, found, self._earlier)
        first = {
            name: record
            for name, record in stored.items()
            if record.get("version") == 1
            and name == (wanted or released.name(record["fingerprint"]))
        }
        return (first and self._of_version_1(first, folder)) or own

    def _of_version_1(
        self, stored: Mapping[str, Mapping[str, Any]], folder: Path
    ) -> Identity | None:
        keys = [each.without().fingerprint for each in self._markets]
        own = [released.data_hash(each.returns) for each in self._markets]
        names = {record["fingerprint"]: name for name, record in stored.items()}
        recorded = [record["hashes"] for record in stored.values() if record.get("hashes")]
        config = self._settings.plain()
        for known in [{}, *recorded, dict(_stored_hashes(folder / TEST))]:
            hashes = [known.get(key, exact) for key, exact in zip(keys, own, strict=True)]
            for network in released.networks(self._settings):
                found = released.fingerprint(hashes, {**config, "network": network})
                if found in names:
                    settings = self._settings.replace(network=released.settings_of(network))
                    by_key = dict(zip(keys, hashes, strict=True))
                    return Identity(names[found], found, settings, 1, by_key)
        return None


def fingerprint(markets: list[Market], settings: TuneSettings) -> str:
    """Of the data, the settings that decide a score, the starting weights and the user's code."""
    config = settings.plain()
    usual = NetworkSettings.parse(earlier_defaults(settings.network.name, VERSION)).plain()
    network = {
        key: value
        for key, value in config["network"].items()
        if key not in ("weights", "label") and (key in _NETWORK or value != usual[key])
    }
    weights = starting_weights(settings)
    stages = weights.stages if weights else ()
    return content_hash(
        VERSION,
        sorted(market.fingerprint for market in markets),
        [config[key] for key in (*released.SCHEDULE, "levels", "tail", "models", "test")],
        sorted(network.items()),
        [config["trainer"][key] for key in ("precision", "callbacks")],
        sorted((key, each) for key, each in config["search"]["space"].items() if each),
        [[tensor.numpy() for tensor in stage.weights.values()] for stage in stages],
        _code(settings),
    )


def _code(settings: TuneSettings) -> str:
    choices = [each for values in settings.search.space.values() for each in samples(values)]
    choices += [group for each in choices if isinstance(each, list) for group in each]
    parts = [each for each in choices if isinstance(each, Part)] + settings.network.own_parts
    parts += map(as_part, settings.trainer.callbacks)
    named: list[Part | ModelSpec] = [*parts, *settings.models]
    owned = [each for each in named if each.target]
    objects = list(given_objects(owned))
    return code_hash([str(each.target) for each in owned], objects) if owned else ""


def _stored_hashes(test: Path) -> Iterator[tuple[str, str]]:
    """Of the returns as the machine that scored the study read them."""
    for folder in [test, *inner_results(test)]:
        try:
            results = read_results(folder, only=["returns"])
        except DlriskError:
            continue
        if "returns" in results.tables:
            market = stored_market(results)
            yield market.fingerprint, released.data_hash(market.returns)
