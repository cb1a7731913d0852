"""One forecast table from several sources, with the same returns and with distinct labels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlrisk.backtests.splitting import local_dates, split_table
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent
from dlrisk.core.table import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, SCORE_COLUMNS
from dlrisk.evaluation.sources import Entry

# The last bits of a computed return differ between machines. A cent on any price is far more.
_RELATIVE, _ABSOLUTE = 1e-10, 1e-14
_ROUNDING = 1e-3  # of the mean absolute return: other programs write five or six decimals


def on_common_days(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """The entries on their shared levels and days, and notices of what that leaves out."""
    entries = [replace(entry, tables={"": _checked(entry)}) for entry in entries]
    returns = [_returns(entry.table) for entry in entries]
    for (one, its), (other, theirs) in combinations(zip(entries, returns, strict=True), 2):
        _require_same_target(one, other)
        _require_same_returns(one.name, its, other.name, theirs, one.is_own and other.is_own)
    levels = [set(entry.table["level"]) for entry in entries]
    if not (shared := set.intersection(*levels)):
        raise DlriskError("The runs share no level. Run them again with the same `levels`.")
    days = {level: _common_days(entries, level) for level in shared}
    cut = [replace(entry, tables={"": _within(entry.table, days)}) for entry in entries]

    notices = []
    if dropped := sorted(set.union(*levels) - shared):
        notices.append(f"Left out, as not every run has it: {', '.join(map(percent, dropped))}.")
    common, longest = min(map(len, days.values())), max(map(len, returns))
    if common < longest:
        notices.append(f"The runs share {common:,} days, and the longest has {longest:,}.")
    return cut, notices


def _checked(entry: Entry) -> pd.DataFrame:
    """The table of one series, in the types and columns that a run has."""
    try:
        split_table(table := entry.table)
    except DlriskError as error:
        raise DlriskError(f"In {entry.name}: {error}") from None
    table = table.reset_index(drop=set(table.index.names) <= {None, *table.columns})
    scores = [name for name in SCORE_COLUMNS if name in table]
    table = table.reindex(columns=[*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, *scores])
    numbers = ["level", "return", "var", "es", "pit", "sigma"]
    table = table.assign(
        **{column: pd.to_numeric(table[column], errors="coerce") for column in numbers},
        date=local_dates(table["date"]),
        model=table["model"].astype(str),
        fallback=table["fallback"].astype(object).fillna("").map(lambda text: str(text or "")),
        horizon=entry.horizon,
    )
    table = table.assign(level=table["level"].round(12)).dropna(subset=["return", "var"])
    return table.sort_values("date", kind="stable")


def _returns(table: pd.DataFrame) -> pd.Series:
    returns = table.groupby("date")["return"].first().dropna()
    return returns.set_axis(pd.Index(local_dates(returns.index.to_series())))


def _require_same_target(one: Entry, other: Entry) -> None:
    for key in ("horizon", "tail"):
        its, theirs = getattr(one, key), getattr(other, key)
        if its and theirs and its != theirs:
            raise DlriskError(
                f"{one.name} has {key}={its} and {other.name} has {key}={theirs}, so their scores "
                f"cannot be compared. Compare runs with the same {key}."
            )


def _require_same_returns(
    one: str, its: pd.Series, other: str, theirs: pd.Series, exact: bool, must_meet: bool = True
) -> None:
    dated = [isinstance(each.index, pd.DatetimeIndex) for each in (its, theirs)]
    if dated[0] != dated[1]:
        raise DlriskError(f"Only one of {one} and {other} has dates. Give both the same days.")
    its, theirs = its.align(theirs, join="inner")
    if its.empty and must_meet:
        raise DlriskError(f"{one} and {other} share no day. Compare runs whose test days overlap.")
    tolerance = _ABSOLUTE if exact else _ROUNDING * its.abs().mean()
    differs = ~np.isclose(its, theirs, _RELATIVE, tolerance if len(its) else 0)
    if not differs.any():
        return
    if np.allclose(its, -theirs, _RELATIVE, tolerance):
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


class MergedSeries(NamedTuple):
    """Each series' forecast table, the labels of the sources' models, and what is left out."""

    tables: dict[str, pd.DataFrame]
    models: pd.DataFrame
    failures: dict[str, str]
    notices: list[str]


def merged_series(entries: list[Entry]) -> MergedSeries:
    """Join sources of many series by the series' names and dates.

    Models of one name are one model if they agree wherever both forecast, as when two files
    cover different series or years. Otherwise each gets a label of its own.
    """
    for one, other in combinations(entries, 2):
        _require_same_target(one, other)
    entries, notices = _with_series_names(entries)
    parts: dict[str, list[tuple[Entry, pd.DataFrame]]] = defaultdict(list)
    for entry in entries:
        for name, table in entry.tables.items():
            parts[name].append((entry, table))
    failures = {}
    for name, found in parts.items():
        try:
            parts[name] = _with_same_returns(found)
        except DlriskError as error:
            failures[name] = str(error)
    sound = {name: found for name, found in parts.items() if name not in failures}
    labels = _series_labels(entries, list(sound.values()))
    models = [(label, run, model) for (run, model), label in labels.items()]
    return MergedSeries(
        {name: _joined(found, labels) for name, found in sound.items()},
        pd.DataFrame(models, columns=["label", "run", "model"]),
        failures,
        notices,
    )


Parts = list[tuple[Entry, pd.DataFrame]]  # one series in each source that has it
Labels = dict[tuple[str, str], str]  # by source and model


def _with_series_names(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """A source of one series joins the series of its name, or else the one with its returns."""
    known = {name: table for e in entries if e.is_long for name, table in e.tables.items()}
    named, notices = [], []
    for entry in entries:
        if not entry.is_long:
            ((name, table),) = entry.tables.items()
            name = entry.name if entry.name in known and name not in known else name
            if name not in known:
                twins = (other for other in known if _has_same_returns(table, known[other]))
                if twin := next(twins, None):
                    notices.append(
                        f"{entry.name} has the returns of {twin}, and joins that series."
                    )
                name = twin or name
            known.setdefault(name, table)
            entry = replace(entry, tables={name: table})
        named.append(entry)
    return named, notices


def _has_same_returns(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    try:
        _require_same_returns("", _returns(table), "", _returns(other), exact=False)
    except DlriskError:
        return False
    return True


def _with_same_returns(parts: Parts) -> Parts:
    """Sources may cover different days. Where they meet, the first one's digits are taken."""
    if len(parts) == 1:
        return parts
    parts = [(entry, table.assign(date=local_dates(table["date"]))) for entry, table in parts]
    returns = [_returns(table) for _, table in parts]
    for ((one, _), its), ((other, _), theirs) in combinations(zip(parts, returns, strict=True), 2):
        exact = one.is_own and other.is_own
        _require_same_returns(one.name, its, other.name, theirs, exact, must_meet=False)
    known, unified = returns[0], parts[:1]
    for (entry, table), own in zip(parts[1:], returns[1:], strict=True):
        # As a shift, so that a source whose own models disagree is still found out.
        shift = (known - own).reindex(table["date"]).fillna(0).to_numpy()
        unified.append((entry, table.assign(**{"return": table["return"] + shift})))
        known = known.combine_first(own)
    return unified


def _series_labels(entries: list[Entry], series: Sequence[Parts]) -> Labels:
    disagree = set()
    for parts in series:
        for (one, its), (other, theirs) in combinations(parts, 2):
            for model in set(its["model"].unique()) & set(theirs["model"].unique()):
                if not _agree(its[its["model"] == model], theirs[theirs["model"] == model]):
                    disagree.add((one.name, other.name, model))
    groups: dict[_Forecast, list[Entry]] = {}
    for entry in entries:
        models = (model for table in entry.tables.values() for model in table["model"].unique())
        for model in filter(pd.notna, dict.fromkeys(models)):
            alike = (
                first
                for first, group in groups.items()
                if first.model == model
                and not any((each.name, entry.name, model) in disagree for each in group)
            )
            first = next(alike, None) or _Forecast(str(model), entry, pd.DataFrame())
            groups.setdefault(first, []).append(entry)
    labels = _labels(list(groups))
    return {(e.name, first.model): labels[first] for first, group in groups.items() for e in group}


def _days_of(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["level", "date"]])


def _agree(its: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    """Whether two sources' rows of one model are equal on the days that both have."""
    shared = []
    for rows, others in ((its, theirs), (theirs, its)):
        rows = rows[_days_of(rows).isin(_days_of(others))]
        rows = rows.reindex(columns=["level", "seed", "date", "var", "es"])
        rows = rows.drop_duplicates().sort_values(["level", "seed", "date"])
        shared.append(rows[["var", "es"]].to_numpy(float))
    one, other = shared
    return one.shape == other.shape and np.allclose(one, other, _EQUAL, 0, equal_nan=True)


def _joined(parts: Parts, labels: Labels) -> pd.DataFrame:
    """What an earlier source has of a model already is not taken twice."""
    kept: list[pd.DataFrame] = []
    for entry, table in parts:
        own = {model: label for (run, model), label in labels.items() if run == entry.name}
        if any(model != label for model, label in own.items()):
            table = table.assign(model=table["model"].astype("category").map(own))
        for earlier in kept:
            for label in set(earlier["model"].unique()) & set(table["model"].unique()):
                known = _days_of(earlier[earlier["model"] == label])
                table = table[~((table["model"] == label) & _days_of(table).isin(known))]
        kept.append(table)
    if len(kept) == 1:
        return kept[0]
    joined = pd.concat([table for table in kept if len(table)], ignore_index=True)
    return joined.astype({"model": "category"})
