"""Lightning's loggers and callbacks, from their names, their `_target_`s or the objects."""

import inspect
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lightning.pytorch import callbacks, loggers

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, as_part, blamed_on
from dlrisk.network.settings import TrainerSettings
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.optimizers import class_of

_PACKAGES: dict[type, str] = {
    loggers.TensorBoardLogger: "tensorboard",
    loggers.MLFlowLogger: "mlflow",
    loggers.WandbLogger: "wandb",
    loggers.CometLogger: "comet_ml",
}
_ANYWHERE = ("32", "32-true", "64", "64-true", "bf16", "bf16-mixed")
_ON_A_GPU = ("16", "16-mixed")


def check_attachments(settings: TrainerSettings) -> None:
    """Raise now for a logger, a callback or a precision that would fail when training begins."""
    for choice in settings.loggers:
        kind = _logger_class(as_part(choice))
        package = _PACKAGES.get(kind) if isinstance(kind, type) else None
        if package and find_spec(package) is None:
            raise DlriskError(f"trainer.logger={choice} needs that package: pip install {package}")
    callbacks_of(settings)
    usable = _ANYWHERE + (_ON_A_GPU if accelerator(settings) != "cpu" else ())
    if settings.precision not in usable:
        raise DlriskError(
            f"trainer.precision={settings.precision} cannot be used here. Choose from "
            f"{', '.join(usable[1::2])}."
        )


def callbacks_of(settings: TrainerSettings) -> list[callbacks.Callback]:
    """New ones for each training, unless Python gave the objects."""
    made = []
    for part in map(as_part, settings.callbacks):
        kind = class_of(part, "callback", callbacks, callbacks.Callback)
        usual = {"monitor": "validation_loss"} if kind is callbacks.EarlyStopping else {}
        made.append(_instance(kind, part, usual, callbacks.Callback))
    return made


def loggers_of(
    settings: TrainerSettings, folder: Path, name: str, values: dict[str, Any], csv: bool
) -> list[loggers.Logger]:
    """The chosen loggers, which write under `folder` unless their params say otherwise."""
    made: list[loggers.Logger] = [loggers.CSVLogger(folder, name)] if csv else []
    for part in (as_part(choice) for choice in settings.loggers if choice != "csv"):
        kind = _logger_class(part)
        usual = _usual_arguments(kind, folder, name) if isinstance(kind, type) else {}
        made.append(_instance(kind, part, usual, loggers.Logger))
    for each in made:
        with blamed_on(f"The logger {type(each).__name__}"):
            each.log_hyperparams(values)
    return made


@contextmanager
def closing_runs(made: list[loggers.Logger], settings: TrainerSettings) -> Iterator[None]:
    """Lightning leaves a W&B run open, and the next training would then write into it."""
    try:
        yield
    finally:
        given = [as_part(choice).given for choice in settings.loggers]
        for each in made:
            if isinstance(each, loggers.WandbLogger) and each not in given:
                each.experiment.finish()


def _logger_class(part: Part) -> Any:
    return class_of(part, "trainer.logger", loggers, loggers.Logger, "Logger")


def _usual_arguments(kind: type, folder: Path, name: str) -> dict[str, Any]:
    folder.mkdir(parents=True, exist_ok=True)
    if issubclass(kind, loggers.TensorBoardLogger):
        return {"save_dir": folder / "tensorboard", "name": name, "default_hp_metric": False}
    if issubclass(kind, loggers.MLFlowLogger):
        import_module("mlflow")  # which turns its own messages on
        logging.getLogger("mlflow").setLevel(logging.ERROR)
        local = f"sqlite:///{(folder / 'mlflow.db').resolve().as_posix()}"
        address = os.environ.get("MLFLOW_TRACKING_URI", local)
        return {"experiment_name": "dlrisk", "run_name": name, "tracking_uri": address}
    if issubclass(kind, loggers.WandbLogger):
        return {"project": "dlrisk", "name": name, "save_dir": folder}
    return {"save_dir": folder} if "save_dir" in inspect.signature(kind).parameters else {}


def _instance(kind: Any, part: Part, usual: dict[str, Any], base: type) -> Any:
    with blamed_on(part.label, kind):
        made = kind if isinstance(kind, base) else kind(**{**usual, **part.params})
    if not isinstance(made, base):
        raise DlriskError(f"{part} is no Lightning {base.__name__}. Make it a subclass of one.")
    return made
