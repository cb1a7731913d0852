"""Lightning's loggers and callbacks, from their names, their `_target_`s or the objects."""

import inspect
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lightning.pytorch import callbacks, loggers
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities import rank_zero_only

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
_MLFLOW_ADDRESS = "MLFLOW_TRACKING_URI"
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
    why = ""
    if accelerator(settings) == "mps":
        usable = tuple(each for each in usable if not each.startswith("64"))
        why = ": Apple's GPU has no double precision" * settings.precision.startswith("64")
    if settings.precision not in usable:
        raise DlriskError(
            f"trainer.precision={settings.precision} cannot be used here{why}. Choose from "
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


@contextmanager
def open_loggers(
    settings: TrainerSettings, folder: Path, name: str, values: dict[str, Any], csv: bool
) -> Iterator[list[loggers.Logger]]:
    """The chosen loggers, which write under `folder` unless their params say otherwise.

    Only the first machine of a training has any.
    """
    if settings.nodes > 1 and LightningEnvironment().node_rank():
        yield []
        return
    with ExitStack() as closing:
        # Lightning takes SLURM_PROCID for a rank, and would silence every task but the first.
        process: Any = rank_zero_only
        closing.callback(setattr, process, "rank", process.rank)
        process.rank = 0
        made: list[loggers.Logger] = [loggers.CSVLogger(folder, name)] if csv else []
        for part in (as_part(choice) for choice in settings.loggers if choice != "csv"):
            kind = _logger_class(part)
            usual = _usual_arguments(kind, folder, name) if isinstance(kind, type) else {}
            made.append(logger := _instance(kind, part, usual, loggers.Logger))
            if isinstance(logger, loggers.MLFlowLogger):
                closing.enter_context(_leaving_mlflow_as_found(logger))
            elif isinstance(logger, loggers.WandbLogger) and logger is not part.given:
                # Lightning leaves the run open, and the next training would write into it.
                closing.callback(lambda each: each.experiment.finish(), logger)
        for each in made:
            with blamed_on(f"The logger {type(each).__name__}"):
                each.log_hyperparams(values)
        yield made


@contextmanager
def _leaving_mlflow_as_found(logger: loggers.MLFlowLogger) -> Iterator[None]:
    """Lightning makes its address MLflow's global one, and leaves a local database open."""
    import mlflow

    variable = os.environ.get(_MLFLOW_ADDRESS)
    address = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
    try:
        yield
    finally:
        if engine := getattr(logger._mlflow_client._tracking_client.store, "engine", None):
            engine.dispose()
        mlflow.set_tracking_uri(address)  # type: ignore[arg-type]
        os.environ.pop(_MLFLOW_ADDRESS, None)
        if variable is not None:
            os.environ[_MLFLOW_ADDRESS] = variable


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
        address = os.environ.get(_MLFLOW_ADDRESS, local)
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
