"""The LightningModule that trains any of the architectures."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, Self

import pandas as pd
import torch
from lightning import LightningModule
from torch import Tensor, nn

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import as_part
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.torch_dataset import TorchDataset
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.ensemble import build_architecture
from dlrisk.network.dry_run import try_parts
from dlrisk.network.export import ids_alone, require_shape, var_es_of
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.network.trained import FORMAT, Network, Stage, network_from
from dlrisk.network.training.datamodule import RiskDataModule, context_levels, seed_of, whole_splits
from dlrisk.network.training.optimizers import optimizer_of
from dlrisk.network.training.samples import Batch, last_day_seen

HISTORY_COLUMNS = ["member", "epoch", "train_loss", "validation_loss"]


class RiskModule(LightningModule):
    """A network for any Lightning Trainer. `from_dataset` makes one.

    It takes the batches of a `RiskDataModule`, or those of a DataLoader over `Dataset.torch`. It
    logs `train_loss`, `val_loss` and `val_fz0` each epoch, and `test_loss` and `test_fz0`.

    Examples:
        >>> train, test = dlrisk.dataset(returns, models=[]).split("2015")
        >>> module = dlrisk.RiskModule.from_dataset(train, width=8)
        >>> trainer = lightning.Trainer(max_epochs=1, logger=False, enable_checkpointing=False)
        >>> trainer.fit(module, datamodule=dlrisk.RiskDataModule(train))
        >>> network = module.to_network()
    """

    logs_to_loggers = True  # false where a callback writes the epochs' rows

    def __init__(self, network: Network | Mapping[str, Any], seed: int = 0, **parts: Any) -> None:
        super().__init__()
        if not isinstance(network, Network):
            network = network_from(FORMAT.upgraded(dict(network), "The checkpoint"))
        if parts:
            network = network.with_parts(NetworkSettings.parse(parts).own_parts)
        for key, part in network.unnamed.items():
            raise DlriskError(
                f"The checkpoint needs your {part.label}, and a saved file is never allowed to "
                f"import code.\nName it again, with {key}=... in load_from_checkpoint."
            )
        stage = network.stages[-1]
        assert stage.module is not None
        self.network = copy.deepcopy(stage.module).requires_grad_(True).train()
        for trained, given in zip(
            self.network.parameters(), stage.module.parameters(), strict=True
        ):
            trained.requires_grad_(given.requires_grad or not _is_trainable(stage.module))
        self.settings, self.levels, self.seed = network.settings, network.levels, seed
        self.learning_rate = self.settings.learning_rate  # where the Tuner looks for it
        has_loss = not as_part(self.settings.loss).stored
        # As a submodule, a user's loss is trained, and moves to the GPU.
        self.loss = self.network.score if has_loss else None
        self.models = self.network.models_read(training=has_loss)
        self.epoch_means: dict[str, Tensor] = {}  # the last: each member's loss, then perhaps FZ0
        self._steps: dict[str, list[tuple[int, Tensor]]] = {"train": [], "val": [], "test": []}
        self._describe(replace(network, stages=(replace(stage, weights={}, module=None),)))

    @classmethod
    def from_dataset(cls, data: Dataset, seed: int = 0, **keys: Any) -> Self:
        """An untrained network for a Dataset's features, standardised on its rows.

        Args:
            data: The training set.
            seed: Of the starting weights, the batches, noise and dropout.
            **keys: The `network.` keys, such as `body` or `width`. The Dataset decides `inputs`,
                and the Trainer the epochs. `simulated` is 0 unless it is given.
        """
        loader = RiskDataModule(data)
        features = dict(data.source.settings, reference=data.source.settings.measured_in)
        for key in {"epochs", "patience", "finetune", "retrain", "weights"} & keys.keys():
            raise DlriskError(
                f"from_dataset takes no {key}: it makes new weights, and your Trainer decides when "
                "to stop. To train existing ones further, use RiskModule(network)."
            )
        settings = NetworkSettings.parse({"weights": "scratch", "simulated": 0, **features, **keys})
        base_request(settings, data.levels, next(data.items())[1].schedule)
        network = untrained_network(loader, settings, seed)
        if settings.own_parts:
            try_parts(network.stages[0].module, data.levels, next(loader.training_features()))
        return cls(network, seed)

    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: Any, *arguments: Any, **options: Any) -> Self:
        """As Lightning's, but it never unpickles. Your own parts are named again: `body=MyBody`."""
        options.setdefault("weights_only", True)
        inherited: Any = LightningModule.load_from_checkpoint
        return inherited.__func__(cls, checkpoint_path, *arguments, **options)

    def to_network(self) -> Network:
        """A copy of the present weights, for `dlrisk.forecast`, `rivals` and `save`."""
        self._note_data()
        module = copy.deepcopy(self.network).cpu().float().eval().requires_grad_(False)
        weights = dict(module.state_dict())
        if not all(each.isfinite().all() for each in weights.values()):
            raise DlriskError("Training diverged: a weight is not finite. Lower learning_rate.")
        stage = replace(self._design.stages[0], weights=weights, module=module)
        return replace(self._design, stages=(stage,))

    def forward(self, inputs: Tensor, context: Context | None = None) -> tuple[Tensor, Tensor]:
        """VaR and ES over the scale, as (batch, levels), from (batch, days, features)."""
        context = context or ids_alone(inputs, None, None)
        return var_es_of(self.network, inputs, self.levels, context)

    def configure_optimizers(self) -> Any:
        steps = self.trainer.estimated_stepping_batches
        settings = self.settings.model_copy(update={"learning_rate": self.learning_rate})
        return optimizer_of(self, settings, steps, self.trainer.max_epochs)

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: Any = None, gradient_clip_algorithm: Any = None
    ) -> None:
        if gradient_clip_val is not None:  # the Trainer's own
            self.clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm)
        elif clip := self.settings.gradient_clip:  # it is meant for one member
            self.clip_gradients(optimizer, clip * math.sqrt(self.network.members), "norm")

    def training_step(self, batch: Any, batch_index: int) -> Tensor:
        batch, rng = self._as_batch(batch), torch.Generator(self.device)
        rng.manual_seed(self.step_seed(batch_index))
        losses = self._losses(batch, rng)[0]
        self._steps["train"].append((1, losses.detach()))
        return losses.sum()

    def validation_step(self, batch: Any, _: int) -> None:
        self._evaluate(self._as_batch(batch), "val")

    def test_step(self, batch: Any, _: int) -> None:
        self._evaluate(self._as_batch(batch), "test")

    def predict_step(self, batch: Any, _: int) -> tuple[Tensor, Tensor]:
        """VaR and ES, as `Dataset.to_forecasts` takes them once the batches are joined."""
        if not isinstance(batch, Batch):
            self._require_no_context(training=False)
            return self(batch if isinstance(batch, Tensor) else batch[0])
        return self(batch.inputs, self._context(batch))

    def step_seed(self, batch_index: int) -> int:
        """It depends on nothing that an interruption would change."""
        seed = seed_of(self.seed, self.current_epoch, self.global_step, self.global_rank + 1)
        return seed + batch_index % self.trainer.accumulate_grad_batches

    def on_train_start(self) -> None:
        self._note_data()

    def on_train_epoch_start(self) -> None:
        self._steps["train"].clear()

    def on_train_epoch_end(self) -> None:
        if self._steps["train"]:
            self.log("train_loss", self._mean("train").mean(), prog_bar=True, logger=self._logs)

    def on_validation_epoch_end(self) -> None:
        if self._steps["val"]:
            means = self._mean("val")
            loss, score = means[:-1].mean(), means[-1]
            self.log_dict({"val_loss": loss, "val_fz0": score}, prog_bar=True, logger=self._logs)
            self.log_dict({"validation_loss": loss, "validation_fz0": score}, logger=False)

    def on_test_epoch_end(self) -> None:
        means = self._mean("test")
        self.log_dict({"test_loss": means[:-1].mean(), "test_fz0": means[-1]}, logger=self._logs)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if self.loss is None:  # it is not needed to forecast, and was not named again
            state = checkpoint["state_dict"]
            checkpoint["state_dict"] = {k: v for k, v in state.items() if not k.startswith("loss.")}

    @property
    def _logs(self) -> bool | None:
        return None if self.logs_to_loggers else False

    def _context(self, batch: Batch) -> Context:
        levels = context_levels(self.network, self.levels)
        return Context(batch.ids[:, 0], batch.ids[:, 1], batch.risks, self.models, levels)

    def _losses(self, batch: Batch, rng: torch.Generator | None) -> tuple[Tensor, Tensor, Any]:
        context = self._context(batch) if self.network.takes_context(training=True) else None
        outputs = self.network(batch.inputs, rng, context, batch.scored)
        context = context and context.of_rows(batch.scored)
        return self.network.losses(batch.inputs, outputs, batch.targets, context), outputs, context

    def _evaluate(self, batch: Batch, stage: str) -> None:
        losses, outputs, context = self._losses(batch, None)
        score = self.network.mean_fz0(outputs, batch.targets, self.levels, context)
        values = torch.cat([losses, (score + batch.log_scales.mean())[None]])
        self._steps[stage].append((len(batch.targets), values))

    def _mean(self, stage: str) -> Tensor:
        steps, self._steps[stage] = self._steps[stage], []
        rows = sum(count for count, _ in steps)
        means = torch.stack([count / rows * values for count, values in steps]).sum(0)
        self.epoch_means[stage] = self.trainer.strategy.reduce(means)  # all processes decide alike
        return self.epoch_means[stage]

    def _as_batch(self, batch: Any) -> Batch:
        """A DataLoader's (inputs, targets) lack the scales, so their FZ0 is in the scale."""
        if isinstance(batch, Batch):
            return batch
        self._require_no_context(training=True)
        known = batch[1].isfinite()
        inputs, targets = require_shape(self.network, batch[0])[known], batch[1][known]
        if not len(targets):
            raise DlriskError("A batch has no known target. Use the training set of data.split.")
        return Batch(inputs, targets, torch.zeros_like(targets), targets[:0], targets[:0])

    def _require_no_context(self, training: bool) -> None:
        if self.network.takes_context(training):
            raise DlriskError("A part of this network asks for context. Use a RiskDataModule.")

    def _note_data(self) -> None:
        """A network may forecast only days after all that it has seen, whatever it was built on."""
        if (trainer := self._trainer) is None or trainer.state.fn != "fit":
            return
        design, module = self._design, getattr(trainer, "datamodule", None)
        ends = [design.stages[0].data_end]
        if isinstance(module, RiskDataModule):
            module.attach(self.network, self.levels)
            design = replace(design, feed=module.feed, simulated=module.simulated)
            ends.append(module.data_end)
        given = getattr(trainer.train_dataloader, "dataset", None)
        if isinstance(given, TorchDataset):
            ends.append(last_day_seen(whole_splits(given.data)))
        stage = replace(design.stages[0], data_end=latest(ends))
        self._describe(replace(design, stages=(stage,)))

    def _describe(self, design: Network) -> None:
        """A checkpoint holds plain values, from which the network is built again."""
        self._design = design
        self.hparams.update(network=FORMAT.stamped(design.contents()), seed=self.seed)
        self._log_hyperparams = False


def untrained_network(
    data: RiskDataModule, settings: NetworkSettings, seed: int, start_from: Network | None = None
) -> Network:
    """New weights, or `start_from`'s. Inputs that those never had are added with no effect."""
    table, source = data.prepare(settings).table, data.train.source
    features, known = len(table.names), start_from.shape[0] if start_from else 0
    added = features - known + start_from.shape[2] if start_from else 0
    if (
        start_from
        and table.own
        and start_from.feed.covariates != data.feed.covariates
        and (start_from.settings.own_groups or start_from.settings.features.has_unit)
    ):
        raise DlriskError("Covariates cannot join a network with your own inputs. Train it anew.")
    shape, names = (features, table.anchors, added), data.names
    if start_from and start_from.stages[-1].module.takes_context():  # type: ignore[union-attr]
        names = start_from.names
    module = build_architecture(settings, shape, source.levels, seed, names)
    data.attach(module, source.levels)
    if features > known and settings.standardise:
        module.standardise_on(data.training_features(), table.own)
    end = data.data_end
    if start_from:
        state = module.state_dict()
        for key, weights in start_from.stages[-1].weights.items():
            (state[key][: len(weights)] if weights.ndim else state[key]).copy_(weights)
        end = latest([start_from.stages[-1].data_end, end]) if isinstance(end, date) else end
    stage = Stage({}, end, source.unit, pd.DataFrame(columns=HISTORY_COLUMNS), module)
    began_from = start_from.shipped if start_from else None
    return Network(
        settings, data.feed, source.levels, (stage,), shape, began_from, names, data.simulated
    )


def latest(ends: list[date | int | None]) -> date | int | None:
    """The last of some ends of data, among those of the same kind as the last that is known."""
    known: list[Any] = [end for end in ends if end is not None]
    return max((end for end in known if type(end) is type(known[-1])), default=None)


def _is_trainable(module: nn.Module) -> bool:
    """A finished network is frozen as a whole, whereas a user's body may freeze some layers."""
    return any(each.requires_grad for each in module.parameters())
