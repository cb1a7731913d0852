"""Pretraining: one network on many series, with a set of weights for each cut-off."""

import logging
import time
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.data.settings import DataSettings
from dlrisk.datasets.simulator import simulate
from dlrisk.network.forecasting import check_network
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings
from dlrisk.network.trained import Network
from dlrisk.network.training.devices import accelerator
from dlrisk.storage.manifests import PretrainingManifest
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results
from dlrisk.study.period import day_label, default_start
from dlrisk.study.pretraining import (
    PretrainSettings,
    dry_run_on,
    read_markets,
    training_bases,
    until_the_last_cutoff,
)
from dlrisk.workflows.publish import publish
from dlrisk.workflows.run import resolve_source

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pretrained:
    """A network, the tables that describe its training, and the seconds that each step took."""

    network: Network
    tables: dict[str, pd.DataFrame]
    timings: dict[str, float]
    notice: str = ""


def pretrain(
    source: Any, settings: PretrainSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Train on a folder, a table of several series or the embedded ones, and store the network."""
    source, study = resolve_source(source, settings.study)
    settings = settings.replace(data=study.data)
    with output_folder(out, "pretrain", overwrite) as folder:
        work = working_folder(folder)
        trained = train_on(source, settings, work)
        trained.network.save(work / NETWORK_FILE)
        network, first_end = settings.network, trained.network.stages[0].data_end
        keys = [] if network.name == NetworkSettings().name else [f"network={network.name}"]
        own = ", with your own parts named again," if network.own_parts else ""
        data, days = f"{len(trained.tables['series'])} series", f"the days after {first_end}"
        if (share := trained.network.simulated) == 1:
            data, days = "simulated markets", "any day"
        mixed = f"Simulated markets gave {share:.0%} of the training rows." * (0 < share < 1)
        manifest = PretrainingManifest(
            title=f"{network.title}, pretrained on {data}",
            verdict=[
                f"To use it, add {' '.join([*keys, f'network.weights={folder}'])}{own} to `dlrisk "
                f"run` or `dlrisk forecast`. It forecasts {days}.",
                *filter(None, [mixed, trained.notice]),
            ],
            seed=settings.seed,
            timings=trained.timings,
            device=accelerator(settings.trainer),
        )
        return publish(Results.of(manifest, trained.tables, settings), folder)


def train_on(source: Any, settings: PretrainSettings, folder: Path | None = None) -> Pretrained:
    """The training itself. `source` may also be one series, or a mapping of names to series."""
    check_network(settings.network, settings.trainer)
    began = time.perf_counter()
    if only_simulated := settings.network.simulated == 1:
        # These stand-ins say which models and windows the weights are for, and are not learnt from.
        windows = settings.windows or (settings.window,)
        source = simulate(len(windows), 2 * max(windows) + 100, kinds="index")
        settings = settings.replace(cutoffs=None, mirror=False, data=DataSettings())
    markets, failures = read_markets(source, settings.data)
    markets = until_the_last_cutoff(markets, settings, failures)
    dry_run_on(markets, settings.study)
    bases = training_bases(markets, settings, failures)
    for name, error in failures.items():
        logger.warning("%s was left out. %s", name, error)
    prepared = time.perf_counter()
    from dlrisk.network.training.train import train  # Lightning takes seconds to import

    pooled = [base for tails in bases.values() for base in tails]
    trainings = {}
    # By default, one set of weights to backtest with and one, on all the data, to forecast with.
    ends: list[date | int | None] = [
        cutoff + timedelta(days=1) for cutoff in settings.cutoffs or ()
    ]
    for before in ends or ([None] if only_simulated else [default_start(pooled), None]):
        training = train(
            pooled,
            settings.levels,
            settings.network,
            settings.trainer,
            before=before,
            variety=settings.variety,
            folder=folder,
            cache=settings.study.cache_folder,
        )
        trainings[str(training.network.stages[0].data_end or "")] = training

    stages = tuple(each.network.stages[0] for each in trainings.values())
    network = replace(training.network, stages=stages)
    tables = {
        "cutoffs": pd.DataFrame(
            {"cutoff": end, "days": t.days, "kept_epoch": t.kept_epoch, "validation_fz0": t.score}
            for end, t in trainings.items()
        ),
        "series": pd.DataFrame(
            [
                _describe(name, each[0].returns)
                for name, each in bases.items()
                if not only_simulated
            ],
            columns=["series", "first", "last", "returns"],
        ),
        "training": network.history,
        "failures": pd.DataFrame(list(failures.items()), columns=["series", "error"]),
    }
    timings = {"models": prepared - began, "network": time.perf_counter() - prepared}
    rounded = {step: round(seconds, 3) for step, seconds in timings.items()}
    return Pretrained(network, tables, rounded, training.notice)


def _describe(name: str, returns: pd.Series) -> dict[str, Any]:
    first, last = (day_label(returns.index, day) for day in (0, -1))
    return {"series": name, "first": first, "last": last, "returns": len(returns)}
