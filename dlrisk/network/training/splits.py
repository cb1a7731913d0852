"""Which days a network trains on, and which it validates on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.settings import NetworkSettings

FEWEST_DAYS = 50


@dataclass(frozen=True)
class Split:
    """One series' rows for training and for validation. Row 0 is its first base forecast."""

    name: str
    base: BaseForecasts
    end: int  # no return from this position on is used
    bounds: tuple[int, int, int]  # where training starts, validation starts, and that stops

    @property
    def training(self) -> IntArray:
        """The rows to train on."""
        return np.arange(*self.bounds[:2])

    @property
    def validation(self) -> IntArray:
        """The rows to validate on."""
        return np.arange(*self.bounds[1:])


def split_in_time(
    bases: Sequence[BaseForecasts], settings: NetworkSettings, before: int | date | None
) -> list[Split]:
    """The splits of the days before a position or a date."""
    return validation_split(Dataset.of(bases).before(before), settings)


def validation_split(data: Dataset, settings: NetworkSettings) -> list[Split]:
    """Training days first, then validation days, then the holdout.

    Dated series are cut on common dates, so that one market's crash does not train a network that
    another's validates.
    """
    dated = all(base.dates is not None for _, base, _ in data.items())
    usable = []
    for name, base, span in data.items():
        rows = span.rows[-(settings.span or 0) :]
        days = slice(base.start + rows.start, base.start + rows.stop)
        times = base.returns.index[days].values if dated else np.arange(1 - len(rows), 1)
        usable.append((name, base, span.end, rows.start, times))
    count = sum(len(times) for *_, times in usable)
    training_days = round(count * (1 - settings.validation - settings.holdout))
    if training_days < FEWEST_DAYS:
        raise DlriskError(
            f"The network has {training_days} days to train on, and needs at least {FEWEST_DAYS}. "
            "Give more data, a smaller window or a later start of the test, or use network=none."
        )
    places = [training_days - 1, round(count * (1 - settings.holdout)) - 1]
    ordered = np.concatenate([times for *_, times in usable])
    ordered.partition(places)
    lasts = ordered[places]
    if settings.validation and lasts[0] == lasts[1]:
        raise DlriskError(
            f"network.validation={settings.validation} leaves no day to validate on. Raise it."
        )
    splits = []
    for name, base, end, first, times in usable:
        trained, validated = (first + int(np.sum(times <= last)) for last in lasts)
        splits.append(Split(name, base, end, (first, trained, validated)))
    return splits


def require_history(settings: NetworkSettings, rows: int) -> None:
    """Refuse sequences that are longer than the longest series' rows."""
    if settings.history > rows > 0:
        key = "lookback" if settings.days == "lookback" else "days"
        raise DlriskError(
            f"network.{key}={settings.history} asks for more days than the {rows:,} that the "
            f"network has to read, after the first window. Lower network.{key}, or give more data."
        )
