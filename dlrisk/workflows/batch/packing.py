"""Sending a study's settings to a worker, which shares no disk: its own code and weights go too."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import CacheKey, content_hash
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.user_code import WithSource, given_objects, own_sources
from dlrisk.runtime.workers import Workers
from dlrisk.storage.config_text import with_each_text
from dlrisk.study.settings import RunSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Unpacked:
    """A worker's settings, which name its copies of the weights, and a folder to work in."""

    settings: RunSettings
    workers: Workers  # as the user set them
    folder: Path
    originals: dict[str, str]  # the weights' paths, by those of their copies

    def as_given(self, value: Any) -> Any:
        """Nested plain values in which every text names the original weights."""

        def rename(text: str) -> str:
            for copy, original in self.originals.items():
                text = text.replace(copy, original)
            return text

        return with_each_text(value, rename)


@dataclass(frozen=True)
class Packed:
    """Settings with all that they name."""

    wrapped: WithSource[RunSettings]
    weights: dict[str, bytes]  # the files that networks name, by their label
    key: CacheKey  # equal for the same settings, weights and code

    @contextmanager
    def opened(self) -> Iterator[Unpacked]:
        """For work on one core, and in silence."""
        given = self.wrapped.open()
        networks, originals = dict(given.networks), {}
        with tempfile.TemporaryDirectory() as name, _quiet(), threadpool_limits(1):
            for number, (label, content) in enumerate(self.weights.items()):
                (copy := Path(name, f"{number}.pt")).write_bytes(content)
                originals[str(copy)] = networks[label].weights
                networks[label] = networks[label].replace(weights=copy)
            settings = given.with_networks(networks) if originals else given
            alone = settings.replace(workers=Workers(jobs=1))
            here = Unpacked(alone, given.workers, Path(name, "results"), originals)
            try:
                yield here
            except DlriskError as error:
                raise DlriskError(here.as_given(str(error))) from error


class Packer:
    """It reads code and weights once, so that a batch is all of a piece."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._read, self._sources = cache(Path.read_bytes), cache(own_sources)
        self._keys: dict[tuple[object, ...], tuple[CacheKey, list[Any]]] = {}
        self.say_once = cache(logger.warning)

    def pack(self, settings: RunSettings) -> Packed:
        """Settings for a series that may run beside others."""
        settings = self._on_one_device(settings)
        files = {label: network.weights_file for label, network in settings.networks.items()}
        weights = {label: self._read(p) for label, p in files.items() if p and p.is_file()}
        deciding = settings.replace(workers=Workers(), cache=True, data={})
        wrapped = WithSource(settings, self._sources(tuple(settings.own_targets)))
        return Packed(wrapped, weights, self._key(deciding, weights))

    def _key(self, settings: RunSettings, weights: dict[str, bytes]) -> CacheKey:
        """Of the objects as they were at first: a model may change its own state as it runs."""
        objects = list(given_objects(settings))
        same = (content_hash(settings), *map(id, objects))
        if same not in self._keys:
            self._keys[same] = cache_key(".", settings, weights), objects
        return self._keys[same][0]

    def _on_one_device(self, settings: RunSettings) -> RunSettings:
        trainer, workers = settings.trainer, self._workers
        if trainer.processes == 1 or not (workers.scheduler or workers.cores > 1):
            return settings
        self.say_once(
            "The studies run side by side, so each trains on one device. To run them in turn, "
            "each on all of trainer.devices, set workers.jobs=1."
        )
        return settings.replace(trainer=trainer.replace(devices=1, nodes=1))


@contextmanager
def _quiet() -> Iterator[None]:
    """Hundreds of series would flood the terminal. Each keeps its notices with its results."""
    everything = logging.getLogger("dlrisk")
    level = everything.level
    everything.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        everything.setLevel(level)
