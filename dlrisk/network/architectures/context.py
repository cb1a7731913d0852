"""What a body, a head or a loss may ask for besides its inputs: the series and the base models."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import torch
from torch import Tensor

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.hashing import content_hash
from dlrisk.datasets.inputs import BaseForecasts


@dataclass(frozen=True)
class Vocabulary:
    """The names that a network met in training. A series' id is its place here, from 1."""

    series: tuple[str, ...] = ()
    asset_classes: tuple[str, ...] = ()
    models: tuple[str, ...] = ()  # the base models' labels
    marks: tuple[str, ...] = ()  # of the series, by `mark_of`

    def ids(self, base: BaseForecasts) -> tuple[int, int]:
        """Of a series and of its asset class, which is its folder. An unknown one is 0.

        A series that comes without its name is known by some of its returns.
        """
        name = base.series
        if name not in self.series and base.dates is not None:
            days = [mark.partition(" ")[0] for mark in self.marks]
            own = {
                day: mark_of(base, base.dates.searchsorted(day, "right"))
                for day in set(days)
                if day
            }
            found = (
                each
                for each, mark, day in zip(self.series, self.marks, days, strict=False)
                if mark == own.get(day)
            )
            name = next(found, name)
        folder = base.kind or name.rpartition("/")[0].rpartition("/")[2]
        return _id(name, self.series), _id(folder, self.asset_classes)


def mark_of(base: BaseForecasts, end: int) -> str:
    """The last date before a position, and a digest of the sizes of the returns up to it."""
    if base.dates is None or not end:
        return ""
    sizes = [f"{abs(each):.3e}" for each in base.returns.iloc[max(end - 20, 0) : end]]
    return f"{base.dates[end - 1]:%F} {content_hash(sizes)[:12]}"


@dataclass(frozen=True)
class Context:
    """What is known about each row of a batch.

    `series` and `asset_class` are (rows,). `var[label]` and `es[label]` are (levels, rows), or
    (levels, rows, days) for a body that gives a state for each day.
    """

    series: Tensor
    asset_class: Tensor
    risks: Tensor  # (rows, perhaps days, 2, models, levels)
    models: tuple[str, ...]
    levels: tuple[float, ...]
    read: set[str] = field(default_factory=set)  # the models that have been looked up
    one_level: bool = False  # whether `var` and `es` lack the axis of the levels

    @classmethod
    def made_up(cls, rows: int, days: int, models: tuple[str, ...], levels: Any) -> Self:
        """Plausible values, for trying a part out."""
        rises = torch.linspace(0.7, 1.4, len(levels)) * torch.tensor([1.0, 1.3])[:, None, None]
        sizes = torch.linspace(0.9, 1.1, rows * days).view(rows, days, 1, 1, 1)
        ids = torch.zeros(rows, dtype=torch.long)
        return cls(ids, ids, (sizes * rises).expand(-1, -1, -1, len(models), -1), models, levels)

    @property
    def var(self) -> Mapping[str, Tensor]:
        """The base models' VaR in the reference scale, by label."""
        return _ByModel(self, 0)

    @property
    def es(self) -> Mapping[str, Tensor]:
        """Their ES."""
        return _ByModel(self, 1)

    def at(self, levels: tuple[float, ...]) -> Self:
        """With only these levels."""
        if levels == self.levels or not self.models:
            return self
        columns = [self.levels.index(level) for level in levels]
        return replace(self, risks=self.risks[..., columns], levels=levels)

    def of_rows(self, scored: Tensor | None = None) -> Self:
        """Without the axis of the days: each sequence's last, or the `scored` among all of them."""
        if scored is None:
            return replace(self, risks=self.risks[:, -1])
        rows = scored // self.risks.shape[1]
        return replace(
            self,
            series=self.series[rows],
            asset_class=self.asset_class[rows],
            risks=self.risks.flatten(0, 1)[scored],
        )

    def for_head(self, members: int, level: float) -> Self:
        """As a user's head sees it: at one level, with the members' rows end to end."""
        series, classes = self.series.repeat(members), self.asset_class.repeat(members)
        risks = self.at((level,)).risks.repeat(members, 1, 1, 1)
        return replace(
            self, series=series, asset_class=classes, risks=risks, levels=(level,), one_level=True
        )


class _ByModel(Mapping[str, Tensor]):
    def __init__(self, context: Context, measure: int) -> None:
        self._context, self._measure = context, measure

    def __getitem__(self, label: str) -> Tensor:
        context = self._context
        if not context.models:
            raise DlriskError(f"The network reads the base model {label}. Put it in `models`.")
        if label not in context.models:
            hint = f"The network has {', '.join(context.models)}."
            raise unknown("base model", label, context.models, hint)
        context.read.add(label)
        values = context.risks[..., self._measure, context.models.index(label), :].movedim(-1, 0)
        return values[0] if context.one_level else values

    def __contains__(self, label: object) -> bool:
        return label in self._context.models

    def __iter__(self) -> Iterator[str]:
        return iter(self._context.models)

    def __len__(self) -> int:
        return len(self._context.models)


def takes(function: Any, name: str) -> bool:
    """Whether a function, or a module's `forward`, has a parameter of this name."""
    try:
        return name in inspect.signature(getattr(function, "forward", function)).parameters
    except (TypeError, ValueError):
        return False


def _id(name: str, names: tuple[str, ...]) -> int:
    return names.index(name) + 1 if name in names else 0
