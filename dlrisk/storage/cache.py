"""A disk cache of arrays, keyed by content. It holds no pickles, and its failures cost only time.

An entry is a checksum, the length of a JSON header, that header, and the arrays' raw bytes.
"""

import dataclasses
import importlib
import json
import logging
import math
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeGuard, TypeVar

import numpy as np
from platformdirs import user_cache_path

from dlrisk.core.hashing import CacheKey, content_hash
from dlrisk.core.settings import Settings
from dlrisk.storage.files import atomic_path

T = TypeVar("T")
logger = logging.getLogger(__name__)

SIZE_LIMIT = 10 * 1024**3  # the fits and forecasts of over a thousand long series
_SHARE_OF_FREE_SPACE = 0.25
_SMALL = 2**16  # bytes; such entries save the most time for their size, and go last
_TIDYINGS_PER_FILLING = 64
_WORD = 8  # bytes; every part of an entry starts on a word, as numba wants its arrays aligned
_unwritable: set[Path] = set()


def default_folder() -> Path:
    """DLRISK_CACHE, or else the platform's folder for caches."""
    return Path(os.environ.get("DLRISK_CACHE") or user_cache_path("dlrisk"))


def cached(folder: Path | None, key: Any, compute: Callable[[], T]) -> T:
    """What `compute` gave for this key before, or else its value now. No folder, no cache.

    A value is any nesting of arrays, plain values, settings and dlrisk's own dataclasses.
    """
    value = load(folder, key)
    if value is None:
        value = compute()
        store(folder, key, value)
    return value


def load(folder: Path | None, key: Any) -> Any:
    """The value stored under a key. None if there is no folder, or no sound entry."""
    if not _serves(folder, key):
        return None
    path = _entry(folder, key)
    try:
        value = _unpacked(np.fromfile(path, np.uint8))
    except OSError:
        return None
    except Exception:  # damage shows as many kinds of error, and each has the same cure
        logger.warning("The cache entry %s is damaged; it is being rebuilt.", path.name[:12])
        return None
    with suppress(OSError):  # a read-only cache still serves
        os.utime(path)
    return value


def store(folder: Path | None, key: Any, value: Any) -> None:
    """Keep a value, in place of any that the key had."""
    if not _serves(folder, key):
        return
    path, content = _entry(folder, key), _packed(value)
    try:
        with atomic_path(path, durable=False) as temporary:
            temporary.write_bytes(content.data)
            path.unlink(missing_ok=True)  # ext4 would wait for the disk to replace a file
    except OSError as error:
        if folder not in _unwritable:
            _unwritable.add(folder)
            logger.warning("Nothing is cached: %s (%s). Set DLRISK_CACHE.", error.strerror, folder)
        return
    # By lot, so that processes need share no count and most writes scan nothing.
    if secrets.randbelow(SIZE_LIMIT) < _TIDYINGS_PER_FILLING * content.size:
        _drop_oldest(path.parent)


def _serves(folder: Path | None, key: Any) -> TypeGuard[Path]:
    """What users' code computed stays out of the cache that all jobs share."""
    private = isinstance(key, CacheKey) and not key.shared
    return folder is not None and not (private and folder == default_folder())


def _entry(folder: Path, key: Any) -> Path:
    return folder / "arrays" / f"{content_hash(key)}.bin"


def _drop_oldest(folder: Path) -> None:
    entries = []
    with suppress(OSError), os.scandir(folder) as listing:
        for entry in listing:
            with suppress(OSError):  # another process is tidying up too
                entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    total, limit = 0, float(SIZE_LIMIT)
    with suppress(OSError):
        room = shutil.disk_usage(folder).free + sum(size for _, size, _ in entries)
        limit = min(limit, _SHARE_OF_FREE_SPACE * room)
    for _, size, path in sorted(entries, key=lambda each: (each[1] < _SMALL, each), reverse=True):
        total += size
        if total > limit:
            with suppress(OSError):
                Path(path).unlink()


def _packed(value: Any) -> np.ndarray:
    arrays: list[np.ndarray] = []
    tree = _encode(value, arrays)
    header = json.dumps([tree, [(array.dtype.str, array.shape) for array in arrays]]).encode()
    parts = [np.array([0, len(header)], "<u8"), np.frombuffer(header, np.uint8), *arrays]
    pieces = []
    for part in parts:
        pieces += [part.ravel().view(np.uint8), np.zeros(-part.nbytes % _WORD, np.uint8)]
    content = np.concatenate(pieces)
    words = content.view("<u8")
    words[0] = words[1:].sum()
    return content


def _unpacked(content: np.ndarray) -> Any:
    words = content.view("<u8")
    if words[0] != words[1:].sum():
        raise ValueError("the checksum differs")
    end = 2 * _WORD + int(words[1])
    tree, layouts = json.loads(content[2 * _WORD : end].tobytes())
    arrays = []
    for dtype, shape in layouts:
        start = end + -end % _WORD
        end = start + np.dtype(dtype).itemsize * math.prod(shape)
        arrays.append(content[start:end].view(dtype).reshape(shape))  # refuses Python objects
    return _decode(tree, arrays)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    kind = f"{type(value).__module__}:{type(value).__name__}"
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.ndim == 1:
        (filled,) = np.nonzero(value != "")  # few days have a fallback
        arrays += [filled, value[filled]]
        return {"texts": len(arrays) - 2, "length": len(value)}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, Settings):
        return {"settings": kind, "values": value.plain()}
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"dataclass": kind, "values": _encode(fields, arrays)}
    if isinstance(value, dict):
        return {"dict": {name: _encode(item, arrays) for name, item in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), arrays)}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(node: Any, arrays: Any) -> Any:
    match node:
        case {"array": number}:
            return arrays[number]
        case {"texts": number, "length": length}:
            texts = np.zeros(length, arrays[number + 1].dtype)
            texts[arrays[number]] = arrays[number + 1]
            return texts
        case {"settings": kind, "values": values}:
            return _own_class(kind).parse(values)
        case {"dataclass": kind, "values": values}:
            return _own_class(kind)(**_decode(values, arrays))
        case {"dict": items}:
            return {name: _decode(item, arrays) for name, item in items.items()}
        case {"tuple": items}:
            return tuple(_decode(items, arrays))
        case list():
            return [_decode(item, arrays) for item in node]
    return node


def _own_class(kind: str) -> Any:
    module, name = kind.split(":")
    if module.startswith("dlrisk."):
        found = getattr(importlib.import_module(module), name)
        if found.__module__ == module and (
            dataclasses.is_dataclass(found) or issubclass(found, Settings)
        ):
            return found
    raise TypeError(f"{kind} cannot be cached")
