"""Reading forecasts from wherever they are: tables, files, folders of files and results."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.backtests.splitting import NEEDED
from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.data.forecasts.headers import series_columns
from dlrisk.data.forecasts.reader import ForecastFile, ReadForecasts, read_forecasts
from dlrisk.data.forecasts.tails import Tail
from dlrisk.data.formats.containers import without_suffixes
from dlrisk.data.series.sources import data_files
from dlrisk.storage.layout import MANIFEST, UNFINISHED
from dlrisk.storage.manifests import BacktestManifest, BenchmarkManifest, PanelManifest
from dlrisk.storage.results import Results, read_results

logger = logging.getLogger(__name__)

PEER = "peer"  # a benchmark's label for the model that it measures the others from
STORED = ("forecasts.csv", "forecasts.parquet")
_COMPARED_DAYS = 20
_TABLES = ("forecasts", "summary", "folders")


@dataclass(frozen=True)
class Entry:
    """One source's forecasts, with what is known about them. Of a bare table, that is little."""

    name: str
    tables: dict[str, pd.DataFrame]  # by series
    is_long: bool = False  # whether the source names its series; otherwise the one name is a guess
    is_panel: bool = False  # whether it is evaluated as many series, even if it has only one
    is_own: bool = True  # whether dlrisk wrote it, so that no digit is lost
    named: bool = False  # whether the user chose the name
    tail: Tail | None = None
    frequency: str | None = None
    network: str | None = None  # the model that its own verdict is about
    networks: tuple[str, ...] = ()
    peer: str | None = None
    config: dict[str, Any] = field(default_factory=dict)
    path: Path | None = None  # its file or folder
    manifest: BacktestManifest | None = None  # of the run that made it
    notices: list[str] = field(default_factory=list)
    series_notices: list[tuple[str, str]] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # why files could not be read

    @property
    def table(self) -> pd.DataFrame:
        """That of the only series."""
        (table,) = self.tables.values()
        return table

    @property
    def horizon(self) -> int:
        first = next(iter(self.tables.values()))
        given = pd.to_numeric(first.get("horizon", pd.Series([1])), errors="coerce").max()
        return int(given) if 0 < given < float("inf") else 1


def read_entries(runs: Any, settings: ForecastFile) -> list[Entry]:
    """The entries of a sequence of sources, or of a mapping of names to sources."""
    pairs = runs.items() if isinstance(runs, Mapping) else [(None, run) for run in runs]
    entries: list[Entry] = []
    for number, (name, run) in enumerate(pairs, 1):
        given = None if name is None else str(name)
        for entry in _entries(run, given, f"run {number}" if len(pairs) > 1 else "", settings):
            if any(entry.name == other.name for other in entries):
                entry = replace(entry, name=f"{entry.name} #{number}")
            entries.append(entry)
    for entry in entries:
        for notice in entry.notices:
            logger.info(f"{entry.name}: {notice}" if len(entries) > 1 else notice)
    return entries


def _entries(run: Any, given: str | None, place: str, settings: ForecastFile) -> Iterator[Entry]:
    """`given` is the user's name for it, and `place` its place among several."""
    run = to_pandas(run)
    if isinstance(run, str | os.PathLike):
        run = _results_or_path(Path(run).expanduser())
    if isinstance(run, Results):
        name = given or str(run.folder or place or "the given Results")
        if run.kind == "sweep" and run.folder:
            for number in run.tables["summary"]["run"].unique():
                for each in _entries(run.folder / str(number), f"{name}/{number}", "", settings):
                    yield replace(each, named=bool(given))
        else:
            yield replace(_of_results(run, name, settings), named=bool(given))
        return
    if not isinstance(run, Path | pd.DataFrame):
        raise DlriskError(
            f"A {type(run).__name__} cannot be compared. Give forecast tables, files, folders or "
            "Results."
        )
    name = given or (str(run) if isinstance(run, Path) else place or "the given DataFrame")
    try:
        if isinstance(run, pd.DataFrame):
            entry = _of_frame(run, name, given or place, settings, among_others=bool(place))
        elif run.is_dir():
            entry = _of_files(run, name, given, settings)
        else:
            entry = _of_read(
                read_forecasts(run, settings, given or ""), name, without_suffixes(Path(run.name))
            )
    except DlriskError as error:
        raise DlriskError(f"In {name}: {error}" if place else str(error)) from None
    yield replace(entry, named=bool(given), path=run if isinstance(run, Path) else None)


def _results_or_path(path: Path) -> Results | Path:
    """A result folder, or its file of forecasts, is read with what its manifest knows."""
    folder = path.parent if path.name in STORED and path.is_file() else path
    if not folder.is_dir():
        return path
    file = path if path.is_file() else next(filter(Path.is_file, (path / n for n in STORED)), None)
    if (folder / MANIFEST).is_file() or (folder / UNFINISHED).exists():
        try:
            return read_results(folder, only=_TABLES)
        except DlriskError:  # another program's manifest, or a table that was edited
            if file != path and (not file or (folder / UNFINISHED).exists() or _is_ours(folder)):
                raise
    return file or path


def _is_ours(folder: Path) -> bool:
    try:
        return bool(read_results(folder, only=[]))
    except DlriskError:
        return False


def _of_read(read: ReadForecasts, name: str, series: str) -> Entry:
    is_long = "" not in read.tables
    has_seeds = any(
        "seed" in table and table["seed"].nunique() > 1 for table in read.tables.values()
    )
    return Entry(
        name,
        read.tables if is_long else {series: read.table},
        is_long=is_long,
        is_panel=len(read.tables) > 1 or has_seeds or bool(read.series_notices),
        is_own=read.is_own,
        tail=read.tail,
        notices=read.notices,
        series_notices=read.series_notices,
    )


def _of_frame(
    frame: pd.DataFrame, name: str, model: str, settings: ForecastFile, among_others: bool
) -> Entry:
    columns = {*frame, *frame.index.names}
    is_plain = (
        {*NEEDED} <= columns and not series_columns(map(str, columns)) and "seed" not in frame
    )
    if among_others and is_plain and settings.part(ForecastFile) == ForecastFile():
        indexed = [level for level in frame.index.names if level in NEEDED and level not in frame]
        return Entry(
            name, {name: frame.reset_index(indexed) if indexed else frame.copy(deep=False)}
        )
    return _of_read(read_forecasts(frame, settings, model), name, name)


def _of_files(folder: Path, name: str, given: str | None, settings: ForecastFile) -> Entry:
    """A file is a series, and its folder names a model that has no name.

    A file with a column of series is a long table, and names such a model itself.
    """
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    reads, notices, series_notices, failures = [], [], [], {}
    for file in data_files(folder).values():
        stem = without_suffixes(Path(file.name))
        model = given if given and file.parent == folder else file.resolve().parent.name
        try:
            read = read_forecasts(file, settings, model, long_model=stem)
        except DlriskError as error:
            failures[stem] = f"{file.relative_to(folder).as_posix()} is left out. {error}"
            continue
        reads.append(read)
        for series, table in read.tables.items():
            parts[series or stem].append(table)
        series_notices += read.series_notices
        if len(read.tables) > 1:
            notices += read.notices
        else:
            series_notices += [(next(iter(read.tables)) or stem, each) for each in read.notices]
    if not reads:
        raise DlriskError(f"No file in {folder} holds forecasts. {next(iter(failures.values()))}")
    if len({read.tail or "lower" for read in reads}) > 1:
        raise DlriskError(f"The files in {folder} are for different tails. Choose one with tail.")
    series_notices += _copies(parts)
    return Entry(
        name,
        {series: pd.concat(tables, ignore_index=True) for series, tables in parts.items()},
        is_long=True,
        is_panel=True,
        is_own=all(read.is_own for read in reads),
        tail=reads[0].tail,
        notices=list(dict.fromkeys(notices)),
        series_notices=series_notices,
        failures=failures,
    )


def _copies(parts: dict[str, list[pd.DataFrame]]) -> Iterator[tuple[str, str]]:
    """A folder with a file for each model of one series would pass for many series."""
    first_with: dict[bytes, str] = {}
    for series, (table, *_) in parts.items():
        latest = table["return"].tail(_COMPARED_DAYS).to_numpy()
        if latest.any() and (twin := first_with.setdefault(latest.tobytes(), series)) != series:
            yield (
                series,
                f"It has the returns of {twin}, but each file of a folder is read as a series. If "
                "the files are models of one series, name the files in place of the folder.",
            )


def _of_results(results: Results, name: str, settings: ForecastFile) -> Entry:
    tail = results.facts.get("tail")
    if tail and settings.tail not in (None, tail):
        raise DlriskError(f"{name} was made for the {tail} tail. Leave out tail.")
    # Results store the returns of an upper tail negated already, and under the usual names.
    keys = settings.replace(tail=None if tail else settings.tail, columns={})
    if "forecasts" in results.tables:
        read = read_forecasts(results.tables["forecasts"], keys, stored=True)
        entry = _of_read(read._replace(notices=[]), name, _series_name(results, name))
    elif results.kind == "panel" and results.folder and "folders" in results.tables:
        entry = Entry(name, dict(_panel_forecasts(results, keys)))
    else:
        raise DlriskError(f"{name} is a {results.kind}, with no forecasts. {_cure(results, name)}")
    entry = replace(entry, tail=tail or entry.tail, config=results.config, path=results.folder)
    if results.kind == "panel":
        panel = results.manifest(PanelManifest)
        networks = tuple(panel.networks if panel.focus_is_network else panel.rival_networks)
        entry = replace(entry, is_long=True, is_panel=True, frequency=panel.frequency)
        return replace(entry, network=panel.network, networks=networks, peer=panel.peer)
    if results.kind == "benchmark":
        benchmark = results.manifest(BenchmarkManifest)
        entry = replace(entry, is_long=True, is_panel=True, peer=PEER)
        return replace(entry, network=benchmark.network, networks=tuple(benchmark.networks))
    if results.kind not in ("run", "backtest", "comparison"):
        return entry
    manifest = results.manifest(BacktestManifest)
    networks = tuple(each.name for each in manifest.networks)
    focus = manifest.focus or (manifest.network.name if manifest.network else None)
    entry = replace(entry, manifest=manifest, frequency=manifest.data.frequency)
    return replace(entry, network=focus, networks=networks)


def _panel_forecasts(panel: Results, keys: ForecastFile) -> Iterator[tuple[str, pd.DataFrame]]:
    assert panel.folder
    tables = (
        read_results(panel.folder / place, only=["forecasts"])
        .tables["forecasts"]
        .assign(series=name)
        for name, place in panel.tables["folders"].to_numpy()
    )
    long = pd.concat((each.astype({"series": "category"}) for each in tables), ignore_index=True)
    yield from read_forecasts(long, keys, stored=True).tables.items()


def _series_name(results: Results, name: str) -> str:
    """A run's ticker or file, as a panel would have named the series."""
    data = results.config.get("data") or {}
    if results.kind != "run" or not data.get("file") or data["file"].startswith("<"):
        return Path(name).name
    return str(data.get("ticker") or without_suffixes(Path(Path(data["file"]).name)))


def _cure(results: Results, name: str) -> str:
    cures = {
        "tuning": f"Name {name}/test.",
        "benchmark": "Earlier releases did not store them: repeat it with "
        f"`dlrisk benchmark --config {name}/config.yaml`.",
    }
    return cures.get(results.kind, "Name the folder of a run, a panel or a benchmark.")
