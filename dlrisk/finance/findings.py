"""Results that the parts of a job fill in, one after another."""

from dataclasses import dataclass, field

import pandas as pd

from dlrisk.core.settings import Settings
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results


@dataclass
class Findings:
    """What the parts of a job add to its results."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    verdict: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def results(self, kind: type[Manifest], title: str, settings: Settings) -> Results:
        tables = {**self.tables, "notes": pd.DataFrame({"note": self.notes})}
        manifest = kind(title=title, verdict=self.verdict, notices=self.notices)
        return Results.of(manifest, tables, settings)
