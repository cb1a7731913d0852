"""Repeating a job from its folder's own copy of the data, where the original is not at hand."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from dlrisk.data.settings import DataSettings
from dlrisk.storage.layout import BEST_CONFIG, CONFIG, MANIFEST, TEST, inner_results
from dlrisk.storage.results import MARKET_TABLES, Results, read_results, stored_market
from dlrisk.study.settings import RunSettings

logger = logging.getLogger(__name__)

S = TypeVar("S", bound=RunSettings)

IN_MEMORY = "<memory>"  # data.file, for data that came from Python
_KEYS_THAT_CUT = ("start", "end", "exclude", "bars")  # what a copy can still heed


def stored_source(config_file: Path | None, source: Any, settings: S) -> tuple[Any, S]:
    """The source and settings with which to run a configuration.

    They stay as they are, unless it lies in a result folder, no other data is named, and some of
    its data came from memory or is in a file that is gone. Then the source is the folder's copy.
    """
    if source is not None or not (results := _results_beside(config_file)):
        return source, settings
    stored, asked = DataSettings.parse(results.config["data"]), settings.data
    if asked.file != stored.file or not (lack := _lack(results, asked)):
        return source, settings
    changed = {key: value for key, value in asked if value != getattr(stored, key)}
    if beyond := sorted(set(changed) - set(_KEYS_THAT_CUT)):
        raise DlriskError(
            f"data.{beyond[0]} needs the original data, but {lack}. Name the file, or leave the "
            "key out to use the folder's copy."
        )
    logger.warning("Using the copy of the data in %s, since %s.", results.folder, lack)
    return _copy(results), settings.replace(data=DataSettings.parse(changed))


def _results_beside(config_file: Path | None) -> Results | None:
    if not config_file or config_file.name not in (CONFIG, BEST_CONFIG):
        return None
    if not config_file.with_name(MANIFEST).is_file():
        return None
    try:
        results = read_results(config_file.parent, only=())
    except DlriskError:  # someone else's manifest.json
        return None
    if results.kind == "tuning":
        return _results_beside(config_file.parent / TEST / CONFIG)
    return results if results.kind in ("run", "panel", "sweep") else None


def _lack(results: Results, data: DataSettings) -> str:
    """Why the original data cannot be read again, if it cannot."""
    # Format 1 left data.file empty for data from Python too. Only a run's manifest tells.
    given = data.file is None and _first_run(results).facts["data"]["source"].startswith(
        "the given"
    )
    if given or data.file == IN_MEMORY or any(each.series for each in data.covariates):
        return "it came from Python"
    files = filter(None, [data.file, *(each.file for each in data.covariates)])
    gone = next((file for file in files if not Path(file).expanduser().exists()), None)
    return f"{gone} is not there" if gone else ""


def _first_run(results: Results) -> Results:
    return results if results.kind == "run" else _first_run(_first_inner(results))


def _first_inner(results: Results) -> Results:
    assert results.folder
    if (inner := next(inner_results(results.folder), None)) is None:
        raise DlriskError(f"{results.folder} lacks the folders of its studies. Name the data.")
    return read_results(inner, only=())


def _copy(results: Results) -> Market | dict[str, Market]:
    folder = results.folder
    assert folder
    if results.kind == "sweep":
        return _copy(_first_inner(results))
    if results.kind == "run":
        return _market(folder)
    places = read_results(folder, only=["folders"]).tables["folders"]
    return {name: _market(folder / place) for name, place in places.to_numpy()}


def _market(folder: Path) -> Market:
    results = read_results(folder, only=MARKET_TABLES)
    market = stored_market(results)
    return replace(market, returns=market.returns.rename(results.facts["title"]))
