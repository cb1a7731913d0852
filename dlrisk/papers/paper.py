"""A paper's folder under experiments/: its citation, the data that it needs and its tables."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import yaml
from pydantic import Field

from dlrisk.core.errors import unknown
from dlrisk.core.resources import EXPERIMENTS
from dlrisk.core.settings import Settings
from dlrisk.storage.manifests import Basis

_ABOUT = "paper.yaml"


class Erratum(Settings):
    """The right values of some items, as text with the digits to which they are known."""

    reason: str
    right: dict[str, str]


class PrintedTable(Settings):
    """One file of printed/. `tolerance` holds for every column that `tolerances` does not name.

    A figure that differs gets a note from `causes`, by its item or row, or else `cause`.
    """

    title: str
    file: str | None = None  # by default, the table's key
    basis: Basis = "prices"
    tolerance: str
    tolerances: dict[str, str] = Field(default_factory=dict)
    errata: tuple[Erratum, ...] = ()
    cause: str = ""
    causes: dict[str, str] = Field(default_factory=dict)


class Paper(Settings):
    """What paper.yaml holds. `files` says where to get each series that cannot be shipped."""

    version: Literal[1]
    name: str
    title: str
    citation: str
    summary: str
    claim: str  # what the paper says, in plain words
    terms: dict[str, str] = Field(default_factory=dict)  # its names, spelled out
    needs: str
    files: dict[str, str] = Field(default_factory=dict)
    stand_ins: dict[str, str] = Field(default_factory=dict)  # a file that may replace another
    tables: dict[str, PrintedTable]

    @classmethod
    def load(cls, name: str) -> Self:
        if name not in paper_names():
            raise unknown("study", name, paper_names(), "`dlrisk reproduce` lists them.")
        about = yaml.safe_load((EXPERIMENTS / name / _ABOUT).read_text(encoding="utf-8"))
        return cls.parse({"name": name, **about})

    @property
    def folder(self) -> Path:
        return EXPERIMENTS / self.name

    def config(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """config.yaml with some keys changed, as the command line would compose it.

        The groups that it names are left to their settings' own defaults.
        """
        own = yaml.safe_load((self.folder / "config.yaml").read_text(encoding="utf-8"))
        del own["defaults"]
        return _merged(_resolved(own, {**own, **keys}), keys)

    def text(self, table: str) -> pd.DataFrame:
        """A table as it is printed, by row label. A cell that is not printed is empty."""
        path = self.folder / "printed" / f"{self.tables[table].file or table}.csv"
        return pd.read_csv(path, dtype=str, keep_default_na=False, index_col=0)

    def numbers(self, table: str) -> pd.DataFrame:
        """A printed table as numbers, for what a study computes from the paper's own figures."""
        return self.text(table).replace("", "nan").astype(float)


def _merged(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(values[key], change)
        for key, change in changes.items()
        if isinstance(change, Mapping) and isinstance(values.get(key), Mapping)
    }
    return {**values, **changes, **nested}


def _resolved(value: Any, keys: Mapping[str, Any]) -> Any:
    """With each "${key}" replaced by that key's value."""
    if isinstance(value, dict):
        return {key: _resolved(item, keys) for key, item in value.items()}
    if isinstance(value, list):
        return [_resolved(item, keys) for item in value]
    reference = isinstance(value, str) and re.fullmatch(r"\$\{(\w+)\}", value)
    return keys[reference[1]] if reference else value


def paper_names() -> list[str]:
    return sorted(path.parent.name for path in EXPERIMENTS.glob(f"*/{_ABOUT}"))
