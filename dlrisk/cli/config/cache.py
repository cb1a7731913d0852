"""Keeping a composed configuration, since loading Hydra takes longer than a day's forecast."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from dlrisk.core.resources import CONF
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import default_folder, load, store

# What may depend on more than the words and the files, or hold a password.
_NOT_KEPT = ("${", "defaults", "://")


def cached_config(
    name: str, words: list[str], config_file: Path | None, compose: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """What `compose` gave before for the same words, files and code, or else its value now."""
    if config_file and not config_file.is_file():
        return compose()
    text = config_file.read_text("utf-8", errors="replace") if config_file else ""
    if any(mark in each for each in (*words, text) for mark in _NOT_KEPT):
        return compose()
    shipped = [(path.name, path.read_bytes()) for path in sorted(CONF.rglob("*.yaml"))]
    place = str(config_file and config_file.resolve())
    key = cache_key("cli/config", name, words, place, text, shipped)
    if (config := load(default_folder(), key)) is None:
        config = compose()
        if config.get("cache") is True:
            store(default_folder(), key, config)
    return config
