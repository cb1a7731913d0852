"""The settings that every study has, and finding the prices that cannot be shipped."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import model_validator

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.data.series.reader import data_files, read_series
from dlrisk.data.series.reading import Reading
from dlrisk.data.settings import DataSettings, Text
from dlrisk.papers.paper import Paper

logger = logging.getLogger(__name__)

_LONGEST_CLOSURE = pd.Timedelta(days=7)  # a span may begin or end on a holiday


class FolderSettings(DataSettings):
    """The reader's keys, and a folder that is searched for a paper's files."""

    folder: Text | None = None

    @property
    def reading(self) -> DataSettings:
        """The reader's keys alone."""
        return DataSettings(**{key: getattr(self, key) for key in DataSettings.model_fields})


class StudySettings(Settings):
    """What the configuration of every study has."""

    takes_file: ClassVar[bool] = False
    file_keys: ClassVar[tuple[str, ...]] = ()  # the other keys that name a table

    data: FolderSettings = FolderSettings()

    @model_validator(mode="after")
    def _refuse_other_series(self) -> Self:
        if self.data.file and not self.takes_file:
            raise DlriskError(
                "This study is of the paper's own data, so it takes no data.file. Give the "
                "paper's files in data.folder, or study yours with `dlrisk run FILE`."
            )
        return self

    def with_folder(self, folder: str) -> Self:
        """With the folder that was given in place of a file."""
        return self.replace(data=self.data.replace(folder=folder))


class Sources:
    """Reads a study's series, and keeps a record of what was read and what was not.

    A series comes from `given`, by name, or else from the folder.
    """

    def __init__(self, paper: Paper, folder: str | None, given: Mapping[str, Any]) -> None:
        self._paper = paper
        self._given = {str(name).upper(): series for name, series in given.items()}
        known = [*paper.files, *paper.stand_ins.values()]
        for name in self._given.keys() - known:
            raise unknown(f"series of {paper.name}", name, known, f"It needs {paper.needs}")
        if folder and not Path(folder).expanduser().is_dir():
            raise DlriskError(f"There is no folder {folder}. Check data.folder.")
        wanted = folder and paper.files
        self._files = list(data_files(Path(f"{folder}").expanduser()).values()) if wanted else []
        self.facts: dict[str, dict[str, Any]] = {}
        self.notices: list[str] = []
        if folder and not wanted:
            self.warn(f"{paper.name} needs no files, so data.folder is not used.")

    def read(self, name: str, source: Any, settings: DataSettings) -> Reading:
        """A file, a pandas object, or the embedded S&P 500."""
        reading = read_series(source, settings)
        reading.announce()
        self.facts[name] = {**reading.facts(), "hash": reading.market.fingerprint}
        return reading

    def find(self, name: str, settings: DataSettings) -> Reading | str:
        """The series NAME or its stand-in, or else why there is none and what to get."""
        used = self.stand_in(name) or name
        try:
            reading = self.read(used, self._source(used), settings)
            _check_span(reading, settings)
        except DlriskError as error:
            self.facts.pop(used, None)
            reason = f"{error} Put {name}.csv in data.folder: {self._paper.files[name]}"
            self.warn(reason)
            return reason
        return reading

    def stand_in(self, name: str) -> str:
        """The series that is read in place of NAME, if one is."""
        other = self._paper.stand_ins.get(name, "")
        return other if other and self.has(other) and not self.has(name) else ""

    def has(self, name: str) -> bool:
        """Whether the series was given, or the folder has a file NAME.*."""
        return name in self._given or bool(self._paths(name))

    def others(self) -> list[str]:
        """The names of the folder's files that are none of the paper's series."""
        known = {path for name in self._paper.files for path in self._paths(name)}
        return [path.name for path in self._files if path not in known]

    def warn(self, notice: str) -> None:
        """Say something now, and again on the page."""
        logger.warning(notice)
        self.notices.append(notice)

    def _paths(self, name: str) -> list[Path]:
        return [path for path in self._files if path.name.split(".")[0].lower() == name.lower()]

    def _source(self, name: str) -> Any:
        if name in self._given:
            return self._given[name]
        paths = self._paths(name)
        if len(paths) != 1:
            several = f"Both {' and '.join(map(str, paths[:2]))} could be {name}: keep one."
            raise DlriskError(several if paths else f"No prices of {name}.")
        return paths[0]


def _check_span(reading: Reading, settings: DataSettings) -> None:
    facts = reading.facts()
    if facts["first_date"] is None:
        raise DlriskError(f"{facts['source']} has no dates.")
    first, last = pd.Timestamp(facts["first_date"]), pd.Timestamp(facts["last_date"])
    late = settings.start and first - pd.Period(settings.start).start_time > _LONGEST_CLOSURE
    early = settings.end and pd.Period(settings.end).end_time - last > _LONGEST_CLOSURE
    if late or early:
        raise DlriskError(
            f"{facts['source']} has only {first:%Y-%m-%d} to {last:%Y-%m-%d} of the span "
            f"{settings.start} to {settings.end}."
        )
