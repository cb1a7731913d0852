"""A trained network, and its file: tensors and plain values, which load without unpickling."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, Self

import pandas as pd
import torch

from dlrisk.classical.registry import MODELS
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import check_levels
from dlrisk.core.migrations import Contents, Format, LaterFormatError
from dlrisk.core.plugins import Part, as_part
from dlrisk.datasets.inputs import BaseForecasts, InputSpec
from dlrisk.network.architectures.context import Vocabulary
from dlrisk.network.architectures.ensemble import Architecture, build_architecture
from dlrisk.network.registry import BEFORE_FORMAT_3, NETWORKS, SHIPPED
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings, network_file
from dlrisk.storage.files import atomic_path

WEIGHTS = Path(__file__).parent / "weights"
_PARTS = ("body", "head", "inputs", "loss", "optimizer", "scheduler")


def _into_parts(contents: Contents) -> Contents:
    """Format 2 has a body and a readout, and records how many inputs are anchors."""
    names = {"hidden.": "body.hidden.", "recurrent.": "body.", "head.": "readout."}
    anchored = (
        NetworkSettings.parse(_with_later_keys(contents)["settings"]).measured_in == "consensus"
    )

    def renamed(key: str) -> str:
        old = key.partition(".")[0] + "."
        return names[old] + key.removeprefix(old) if old in names else key

    stages = [
        {**stage, "weights": {renamed(key): each for key, each in stage["weights"].items()}}
        for stage in contents["stages"]
    ]
    shape = [len(stages[0]["weights"]["centre"]), anchored * len(contents["feed"]["models"]), 0]
    return {**contents, "stages": stages, "shape": shape}


def _with_later_keys(contents: Contents) -> Contents:
    """Format 3 names the series and base models, and has keys whose defaults are new."""
    if "shipped" in contents:
        return contents
    preset = (
        NETWORKS[contents["settings"]["name"]] if contents["settings"]["name"] != "dmlp" else {}
    )
    settings = {
        "head": "pareto",
        "reference": None,
        **preset,
        **BEFORE_FORMAT_3,
        **contents["settings"],
    }
    return {**contents, "settings": settings, "names": {}, "simulated": 0.0}


# A released feature group or part never changes: old weights would load, and be wrong.
FORMAT = Format((_into_parts, _with_later_keys))


@dataclass(frozen=True, eq=False)
class Stage:
    """The weights from one training."""

    weights: dict[str, torch.Tensor] = field(repr=False)
    # The last day of its data, or the number of returns if they had no dates. None: no real data.
    data_end: date | int | None
    unit: float = field(repr=False)  # the deviation of those returns: the fixed reference
    history: pd.DataFrame = field(repr=False)  # member, epoch, train_loss, validation_loss
    module: Architecture | None = field(default=None, repr=False)  # none until own parts are named

    def first_day(self, base: BaseForecasts) -> int | None:
        """The first position in a series that lies after this data, if the two can be compared."""
        if self.data_end is None:
            return 0
        if isinstance(self.data_end, int):
            return self.data_end if base.dates is None else None
        if base.dates is None:
            return None
        end = pd.Timestamp(self.data_end)
        # The day after a series that ends before this data might lie within it.
        return int(base.dates.searchsorted(end, side="right")) + int(base.dates[-1] < end)


@dataclass(frozen=True, eq=False)
class Network:
    """A trained network: one set of weights for each cut-off, oldest first."""

    settings: NetworkSettings = field(repr=False)
    feed: InputSpec
    levels: tuple[float, ...] = field(repr=False)  # some heads are tied to them
    stages: tuple[Stage, ...]
    shape: tuple[int, int, int] = field(repr=False)  # as `build_architecture` takes it
    shipped: str | None = None  # the name of the shipped weights that it is, or began from
    names: Vocabulary = field(default_factory=Vocabulary, repr=False)
    simulated: float = 0.0  # the share of its training rows that were simulated

    @property
    def history(self) -> pd.DataFrame:
        """The losses of every stage's training, by cut-off, member and epoch."""
        stages = {str(stage.data_end or ""): stage.history for stage in self.stages}
        return pd.concat(stages, names=["cutoff"]).droplevel(1).reset_index()

    @property
    def unnamed(self) -> dict[str, Part]:
        """By key, the user's parts that it needs to forecast and that only its file names."""
        settings = self.settings
        parts = [("body", settings.body), ("head", settings.head)]
        parts += [("inputs", group) for group in settings.inputs]
        return {key: part for key, part in parts if isinstance(part, Part) and part.stored}

    @property
    def base_keys(self) -> dict[str, Any]:
        """The `models`, `window` and so on that it needs, less those of which it serves a range.

        Users' own models are left out, since a saved file never names code to import.
        """
        feed, keys = self.feed, dict[str, Any]()
        specs = [each.partition("{") for each in feed.models]
        if specs and not feed.any_models and all(name in MODELS for name, *_ in specs):
            labels = self.names.models if len(self.names.models) == len(specs) else ()
            keys["models"] = [
                {
                    "name": name,
                    "params": json.loads(brace + rest or "{}"),
                    "label": label or (f"{name}-{place + 1}" if brace else name),
                }
                for place, ((name, brace, rest), label) in enumerate(zip_longest(specs, labels))
            ]
        if specs and not feed.windows:
            keys |= {"window": feed.window, "expanding": feed.expanding}
        if not feed.horizons:
            keys["horizon"] = feed.horizon
        return keys | ({"scaling": feed.scaling} if specs and feed.scaling else {})

    def to_module(self, levels: Sequence[float] | None = None) -> torch.nn.Module:
        """The latest weights as a plain module, which `torch.export` accepts.

        It takes a Dataset's features as (batch, days, features), and gives VaR and ES over the
        Dataset's scale, each as (batch, levels). It has no online correction.
        """
        from dlrisk.network.export import VarEsModule

        if (module := self.stages[-1].module) is None:
            key = next(iter(self.unnamed))
            raise DlriskError(f"The network needs your {key}. Give {key}=... to load_network.")
        return VarEsModule(module, self.levels if levels is None else check_levels(levels))

    def with_parts(self, named: list[Part]) -> Self:
        """The network with the user's code in place of its names, ready once all are named."""
        by_label = {part.label: part for part in named if not part.stored}

        def live(part: Part) -> Part:
            if part.stored and (own := by_label.get(part.label)):
                return own.replace(params=own.params or part.params)
            return part

        network = replace(self, settings=_with_each_part(self.settings, live))
        return network if network.unnamed else network._built()

    def save(self, path: Path | str) -> None:
        """Write one file, which `network.weights=PATH` and `dlrisk.load_network` take."""
        _write(self.contents(), network_file(path))

    def contents(self) -> Contents:
        """Tensors and plain values, from which `network_from` makes it again."""
        stages = [
            {
                "data_end": end.isoformat() if isinstance(end := stage.data_end, date) else end,
                "unit": stage.unit,
                "history": stage.history.to_dict("list"),
                "weights": stage.weights,
            }
            for stage in self.stages
        ]
        return {
            "settings": self.settings.plain(),
            "feed": self.feed.plain(),
            "levels": list(self.levels),
            "stages": stages,
            "shape": list(self.shape),
            "began_from": self.shipped,
            "names": {key: list(each) for key, each in asdict(self.names).items()},
            "simulated": self.simulated,
        }

    def _built(self) -> Self:
        stages = []
        for stage in self.stages:
            module = build_architecture(self.settings, self.shape, self.levels, 0, self.names)
            try:
                module.load_state_dict(stage.weights or module.state_dict())
            except RuntimeError as error:
                if not self.settings.own_parts:
                    raise
                raise DlriskError(
                    f"The saved weights do not fit {as_part(self.settings.body).label} as it is "
                    "now.\nUse the code and params that they were trained with, or train again."
                ) from error
            stages.append(replace(stage, module=module.eval().requires_grad_(False)))
        return replace(self, stages=tuple(stages))


def load_network(path: Path | str, **parts: Any) -> Network:
    """Open a saved network. This never imports or runs anything that the file names.

    Args:
        path: A file that `save` wrote, the folder of a finished run, or the name of shipped
            weights, such as "dmlp-2".
        **parts: Your own `body`, `head` or `inputs`, if the network was trained with any.

    Returns:
        The network, to put among the `models` of `forecast` or to pass as `network`.

    Examples:
        >>> network = dlrisk.load_network("runs/mine", body=MyBody)
        >>> dlrisk.forecast_next(returns, models=[network])
    """
    network = shipped_network(path) if path in SHIPPED else _read(_existing_file(path))
    return network.with_parts(NetworkSettings.parse(parts).own_parts) if parts else network


@cache
def shipped_network(name: str) -> Network:
    """Pretrained weights by name."""
    return replace(_read(WEIGHTS / f"{name}.pt"), shipped=name)


def save_name(name: str, path: Path) -> None:
    """Shipped weights never change, so a run's folder needs only their name."""
    _write({"shipped": name}, path)


def _write(contents: Contents, path: Path) -> None:
    # Through memory: given a path, torch stores its name, and hides a full disk in a RuntimeError.
    torch.save(FORMAT.stamped(contents), buffer := io.BytesIO())
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())


def _existing_file(given: Path | str) -> Path:
    path = network_file(given)
    if path.name == NETWORK_FILE and path.parent.is_dir() and not path.is_file():
        raise DlriskError(
            f"{path.parent} holds no {NETWORK_FILE}. Name the folder of a finished run that had "
            "a network, or of `dlrisk pretrain`."
        )
    if not path.is_file():
        raise DlriskError(
            f"There is no network at {path}. For network.weights, write auto, pretrained, "
            f"{', '.join(SHIPPED)}, scratch, or the path of a {NETWORK_FILE} or its folder."
        )
    return path


def _read(path: Path) -> Network:
    with path.open("rb") as file:
        try:
            stored = torch.load(file, map_location="cpu", weights_only=True)
            contents = FORMAT.upgraded(stored, path)
            if "shipped" not in contents:
                return network_from(contents)
            if contents["shipped"] not in SHIPPED:
                raise LaterFormatError(f"{path} names weights of a later dlrisk. Upgrade dlrisk.")
            return shipped_network(contents["shipped"])
        except LaterFormatError:
            raise
        except Exception:  # a foreign or damaged file shows as many kinds of error
            raise DlriskError(
                f"{path} is damaged, or is no network saved by dlrisk. "
                f"Name the {NETWORK_FILE} of a finished run."
            ) from None


def network_from(contents: Contents) -> Network:
    """The network of some `contents`. A user's parts in it are only names."""
    stages = []
    for stage in contents["stages"]:
        weights, end = stage["weights"], stage["data_end"]
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError("a weight is not finite")
        data_end = date.fromisoformat(end) if isinstance(end, str) else end
        stages.append(Stage(weights, data_end, stage["unit"], pd.DataFrame(stage["history"])))
    settings = NetworkSettings.parse(contents["settings"])
    return Network(
        _with_each_part(settings, lambda part: part.replace(stored=True)),
        InputSpec.parse(contents["feed"]),
        tuple(contents["levels"]),
        tuple(stages),
        tuple(contents["shape"]),
        contents.get("began_from"),
        Vocabulary(**{key: tuple(each) for key, each in contents["names"].items()}),
        contents["simulated"],
    ).with_parts([])


def _with_each_part(settings: NetworkSettings, change: Any) -> NetworkSettings:
    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, Part) and value.target else value

    return settings.replace(**{key: changed(getattr(settings, key)) for key in _PARTS})
