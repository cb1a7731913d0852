"""Hashes of values and of source code, for whatever asks whether two things are the same."""

import dataclasses
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dlrisk.core.settings import Settings

_PACKAGE = Path(__file__).resolve().parent.parent


@dataclasses.dataclass(frozen=True)
class CacheKey:
    """What identifies some work. Only a `shared` key may be used outside the job's own folder."""

    digest: str
    shared: bool = True


def content_hash(*parts: Any) -> str:
    """A SHA-256 of arrays, bytes, settings, dataclasses and plain values, nested in any way."""
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()


@cache
def source_hash(*packages: str) -> str:
    """A hash of some subpackages' source, to put in a key so that new code misses old entries."""
    sources = []
    for name in packages:
        if not (files := sorted((_PACKAGE / name).rglob("*.py"))):
            raise FileNotFoundError(f"dlrisk has no source in {name}, so it cannot be hashed")
        sources += [path.read_bytes() for path in files]
    return content_hash(*sources)


def _plain(value: Any) -> Any:
    """A class counts by its name and not by its module, which may move."""
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, np.ndarray):
        return [value.dtype.str, value.shape, value.tobytes()]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Settings):
        return [type(value).__name__, value.plain()]
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, *(getattr(value, f.name) for f in dataclasses.fields(value))]
    raise TypeError(f"a {type(value).__name__} cannot be hashed")
