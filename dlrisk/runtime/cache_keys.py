"""The one answer to "is this the same work?", for every cache and every resumed job."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import PurePath
from typing import Any

from dlrisk.core.hashing import CacheKey, content_hash, source_hash
from dlrisk.core.settings import Settings
from dlrisk.runtime.user_code import code_hash, given_objects, targets_in

# The packages that compute forecasts. Each uses only those before it.
_LAYERS = ("core", "stats", "volatility", "classical", "datasets", "network")


def cache_key(package: str, *parts: Any) -> CacheKey:
    """A key that changes with the `parts`, with dlrisk's code and with the user's.

    `package` is the one that does the work, such as "classical", or "." for all of dlrisk. The
    user's code is whatever the settings among the parts name or hold. It may read files or draw
    numbers that no key can see, so its key is not `shared`: it serves only to resume the job in
    the folder where that began.
    """
    packages = _LAYERS[: _LAYERS.index(package) + 1] if package in _LAYERS else (package,)
    settings = list(_settings_in(parts))
    targets = sorted(set(targets_in(settings)))
    objects = [each for each in given_objects(settings) if not isinstance(each, date | PurePath)]
    users = code_hash(targets, objects) if targets or objects else ""
    return CacheKey(content_hash(source_hash(*packages), users, parts), shared=not users)


def _settings_in(value: Any) -> Iterator[Settings]:
    if isinstance(value, Settings):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _settings_in(item)
