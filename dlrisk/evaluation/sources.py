"""One forecast table from several sources, on the days that they share and with distinct labels."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from dlrisk.backtests.splitting import local_dates, split_table
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent
from dlrisk.core.table import OPTIONAL_COLUMNS, REQUIRED_COLUMNS
from dlrisk.storage.manifests import BacktestManifest
from dlrisk.storage.results import Results, read_results


@dataclass(frozen=True)
class Entry:
    """One run's forecasts, with what is known about them. Of a bare table, that is little."""

    name: str
    table: pd.DataFrame
    horizon: int
    named: bool = False  # whether the user chose the name
    tail: Literal["lower", "upper"] | None = None
    frequency: str | None = None
    network: str | None = None
    config: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None


def read_entries(runs: Any) -> list[Entry]:
    """The entries of a sequence of runs, or of a mapping of names to runs."""
    pairs = runs.items() if isinstance(runs, Mapping) else [(None, run) for run in runs]
    entries: list[Entry] = []
    for number, (name, run) in enumerate(pairs, 1):
        for entry in _entries(
            run, f"run {number}" if name is None else str(name), name is not None
        ):
            if any(entry.name == other.name for other in entries):
                entry = replace(entry, name=f"{entry.name} #{number}")
            entries.append(entry)
    if len(entries) < 2:
        raise DlriskError("A comparison needs two runs or more, as in `dlrisk compare DIR DIR`.")
    return entries


def _entries(run: Any, name: str, named: bool) -> Iterator[Entry]:
    if isinstance(run, str | os.PathLike):
        if (path := Path(run).expanduser()).is_file():
            raise DlriskError(
                f"{path} is a file. Name a run's folder; `dlrisk backtest` makes one of a file."
            )
        run = read_results(path, only=("forecasts", "summary"))
    if isinstance(run, pd.DataFrame):
        yield _of_table(run, name, named)
        return
    if not isinstance(run, Results):
        raise DlriskError(
            f"A {type(run).__name__} cannot be compared. Give folders, Results or forecast tables."
        )
    name = name if named or not run.folder else str(run.folder)
    if run.kind == "sweep" and run.folder:
        for number in run.tables["summary"]["run"].unique():
            yield from _entries(run.folder / str(number), f"{name}/{number}", named)
    elif run.kind in ("run", "backtest", "comparison") and "forecasts" in run.tables:
        manifest = run.manifest(BacktestManifest)
        yield replace(
            _of_table(run.tables["forecasts"], name, named),
            tail=manifest.tail,
            frequency=manifest.data.frequency,
            network=manifest.network.name if manifest.network else None,
            config=run.config,
            folder=run.folder,
        )
    else:
        inner = {"panel": "series/NAME", "tuning": "test"}.get(run.kind)
        cure = f"Name {name}/{inner}." if inner else "Name the folder of a run or a backtest."
        raise DlriskError(f"{name} is a {run.kind}, with no forecasts of one series. {cure}")


def _of_table(table: pd.DataFrame, name: str, named: bool) -> Entry:
    try:
        samples, _ = split_table(table)
    except DlriskError as error:
        raise DlriskError(f"In {name}: {error}") from None
    table = table.reset_index(drop=set(table.index.names) <= {None, *table.columns})
    table = table.reindex(columns=[*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS])
    numbers = ["level", "return", "var", "es", "pit", "sigma"]
    table = table.assign(
        **{column: pd.to_numeric(table[column], errors="coerce") for column in numbers},
        date=local_dates(table["date"]),
        model=table["model"].astype(str),
        fallback=table["fallback"].astype(object).fillna("").map(lambda text: str(text or "")),
        horizon=samples[0].horizon,
    )
    table = table.assign(level=table["level"].round(12)).dropna(subset=["return", "var"])
    return Entry(name, table.sort_values("date", kind="stable"), samples[0].horizon, named)


# The last bits of a computed return differ between machines. A cent on any price is far more.
_RELATIVE, _ABSOLUTE = 1e-10, 1e-14


def on_common_days(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """The entries on their shared levels and days, and notices of what that leaves out."""
    returns = [entry.table.groupby("date")["return"].first() for entry in entries]
    for (one, its), (other, theirs) in combinations(zip(entries, returns, strict=True), 2):
        _require_same_target(one, other)
        _require_same_returns(one.name, its, other.name, theirs)
    levels = [set(entry.table["level"]) for entry in entries]
    if not (shared := set.intersection(*levels)):
        raise DlriskError("The runs share no level. Run them again with the same `levels`.")
    days = {level: _common_days(entries, level) for level in shared}
    cut = [replace(entry, table=_within(entry.table, days)) for entry in entries]

    notices = []
    if dropped := sorted(set.union(*levels) - shared):
        notices.append(f"Left out, as not every run has it: {', '.join(map(percent, dropped))}.")
    common, longest = min(map(len, days.values())), max(map(len, returns))
    if common < longest:
        notices.append(f"The runs share {common:,} days, and the longest has {longest:,}.")
    return cut, notices


def _require_same_target(one: Entry, other: Entry) -> None:
    for key in ("horizon", "tail"):
        its, theirs = getattr(one, key), getattr(other, key)
        if its and theirs and its != theirs:
            raise DlriskError(
                f"{one.name} has {key}={its} and {other.name} has {key}={theirs}, so their scores "
                f"cannot be compared. Compare runs with the same {key}."
            )


def _require_same_returns(one: str, its: pd.Series, other: str, theirs: pd.Series) -> None:
    dated = [isinstance(each.index, pd.DatetimeIndex) for each in (its, theirs)]
    if dated[0] != dated[1]:
        raise DlriskError(f"Only one of {one} and {other} has dates. Give both the same days.")
    its, theirs = its.align(theirs, join="inner")
    if its.empty:
        raise DlriskError(f"{one} and {other} share no day. Compare runs whose test days overlap.")
    differs = ~np.isclose(its, theirs, _RELATIVE, _ABSOLUTE)
    if not differs.any():
        return
    if np.allclose(its, -theirs, _RELATIVE, _ABSOLUTE):
        raise DlriskError(
            f"The returns of {other} are those of {one}, negated: it is the other tail. "
            "Compare runs with the same tail."
        )
    first = int(differs.argmax())
    day = str(its.index[first]).removesuffix(" 00:00:00")
    raise DlriskError(
        f"{one} and {other} are on different returns: {differs.sum():,} of {len(its):,} common "
        f"days differ, first {day} ({its.iloc[first]:.10g} against {theirs.iloc[first]:.10g}). "
        "Compare runs on the same series, read in the same way."
    )


def _common_days(entries: list[Entry], level: float) -> pd.Index:
    each = [
        pd.Index(dates)
        for entry in entries
        for _, dates in entry.table[entry.table["level"] == level].groupby("model")["date"]
    ]
    if (days := reduce(pd.Index.intersection, each)).empty:
        raise DlriskError(f"The models share no day at {percent(level)}. Leave out a run.")
    return days


def _within(table: pd.DataFrame, days: dict[float, pd.Index]) -> pd.DataFrame:
    kept = [(table["level"] == level) & table["date"].isin(days[level]) for level in days]
    return table[np.any(kept, axis=0)]


# These keys differ between runs without being the reason that a forecast does.
_NO_REASON = ("workers", "cache", "tables", "backtests", "levels", "test", "data.file")
_MOST_KEYS, _LONGEST = 2, 40
_EQUAL = 1e-9  # relative; it allows for the last bits


@dataclass(frozen=True, eq=False)
class _Forecast:
    model: str
    entry: Entry
    rows: pd.DataFrame

    def equals(self, other: "_Forecast") -> bool:
        its, theirs = (each.rows[["level", "var", "es"]].to_numpy() for each in (self, other))
        return its.shape == theirs.shape and np.allclose(its, theirs, _EQUAL, 0, equal_nan=True)


def merged(entries: list[Entry]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecast table, and the label that each run's models have in it."""
    stands_for: dict[_Forecast, _Forecast] = {}
    for entry in entries:
        earlier = list(dict.fromkeys(stands_for.values()))
        for model, rows in entry.table.groupby("model", sort=False):
            own = _Forecast(str(model), entry, rows.sort_values("level", kind="stable"))
            twins = sorted(filter(own.equals, earlier), key=lambda twin: twin.model != own.model)
            stands_for[own] = twins[0] if twins else own
    labels = _labels(list(dict.fromkeys(stands_for.values())))
    table = pd.concat([each.rows.assign(model=labels[each]) for each in labels], ignore_index=True)
    table["return"] = table.groupby("date")["return"].transform("first")  # equal to the last bit
    models = [(labels[shown], own.entry.name, own.model) for own, shown in stands_for.items()]
    return table, pd.DataFrame(models, columns=["label", "run", "model"])


def _labels(forecasts: list[_Forecast]) -> dict[_Forecast, str]:
    namesakes = defaultdict(list)
    for forecast in forecasts:
        namesakes[forecast.model].append(forecast)
    labels = {group[0]: model for model, group in namesakes.items() if len(group) == 1}
    for model, group in namesakes.items():
        if len(group) > 1:
            for forecast, mark in zip(group, _marks([each.entry for each in group]), strict=True):
                label = f"{model} ({mark})"
                while label in labels.values():
                    label += "'"
                labels[forecast] = label
    return labels


def _marks(entries: list[Entry]) -> list[str]:
    """What tells runs apart: the user's names, or the few keys that differ, or the folders."""
    names = [entry.name for entry in entries]
    if any(entry.named for entry in entries):
        return names
    configs = [_flat(entry.config) for entry in entries]
    keys = [
        key
        for key in configs[0]
        if all(key in config for config in configs)
        and any(config[key] != configs[0][key] for config in configs)
        and not key.startswith(_NO_REASON)
    ]
    marks = [", ".join(f"{key}={config[key]}" for key in keys) for config in configs]
    if len(keys) <= _MOST_KEYS and _are_telling(marks):
        return marks
    last_parts = [Path(name).name for name in names]
    return last_parts if _are_telling(last_parts) and not last_parts[0].isdigit() else names


def _are_telling(marks: list[str]) -> bool:
    return len(set(marks)) == len(marks) and all(0 < len(mark) <= _LONGEST for mark in marks)


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
