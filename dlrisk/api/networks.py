"""Training, tuning and benchmarking networks. Each function loads torch when it is called."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from dlrisk.api.keys import BenchmarkKeys, PretrainKeys, TuneKeys
from dlrisk.api.signatures import with_keys
from dlrisk.storage.results import Results

if TYPE_CHECKING:
    from dlrisk.datasets.dataset import Dataset
    from dlrisk.network.trained import Network


@with_keys
def tune(
    source: Any = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    **settings: Unpack[TuneKeys],
) -> Results:
    """Search a network's settings on validation days, and then test the best, as `dlrisk tune`.

    Args:
        source: One series, or several to pool, as for `run`. None takes the S&P 500.
        out: The folder for the results. Give the same one again to carry on a search.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The keys of `run`, and `search`, a mapping of `trials`, `space` and so on.

    Returns:
        The stored results, with a row for each trial in `tables["trials"]` and the best values in
            `facts["best"]["params"]`.

    Examples:
        >>> found = dlrisk.tune(returns, search={"trials": 2, "space": {"width": [8, 16]}})
        >>> found.facts["best"]["params"]
    """
    from dlrisk.tuning.space import TuneSettings
    from dlrisk.workflows import tune as workflow

    return workflow.tune(source, TuneSettings.parse(settings), out, overwrite)


@with_keys
def benchmark(
    source: Any = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    **settings: Unpack[BenchmarkKeys],
) -> Results:
    """Train a network on some series and score it on the others, as `dlrisk benchmark`.

    Args:
        source: A mapping of names to series, a table of several, or a folder. None takes the
            embedded indices and stocks.
        out: The folder for the results. Give the same one again after an interruption.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The keys of `dlrisk benchmark`. `network` is a name or a mapping of its keys,
            `rivals` are further networks and classical models, and `seeds` counts the trainings.

    Returns:
        The stored results, with each model against the peer in `tables["summary"]`, and the
            network's gain over each rival in `tables["pooled"]`.

    Examples:
        >>> results = dlrisk.benchmark(prices, network={"epochs": 1}, folds=2, rivals=["gjr-t"])
        >>> results.tables["pooled"]
    """
    from dlrisk.study.benchmark.settings import BenchmarkSettings
    from dlrisk.workflows import benchmark as workflow

    return workflow.benchmark(source, BenchmarkSettings.parse(settings), out, overwrite)


@with_keys
def pretrain(
    source: Any = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    **settings: Unpack[PretrainKeys],
) -> Results:
    """Train one network on many series and store it, as `dlrisk pretrain`.

    Args:
        source: One series, a mapping of names to series, a table of several, or a folder. None
            takes the embedded indices and stocks.
        out: The folder for the network and its report. None takes a new one under `runs/`.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The keys of `dlrisk pretrain`. `cutoffs` are the last years or dates of data
            for each set of weights, and `network` is a name or a mapping of its keys.

    Returns:
        The stored results. `load_network` and the key `network.weights` take their folder.

    Examples:
        >>> trained = dlrisk.pretrain(returns, cutoffs=[2015], network={"epochs": 1})
        >>> network = dlrisk.load_network(trained.folder)
    """
    from dlrisk.study.pretraining import PretrainSettings
    from dlrisk.workflows import pretrain as workflow

    return workflow.pretrain(source, PretrainSettings.parse(settings), out, overwrite)


@with_keys
def train_network(source: Any = None, **settings: Unpack[PretrainKeys]) -> "Network":
    """Train a network as `pretrain` does, but keep it in memory.

    Args:
        source: One series, a mapping of names to series, a table of several, or a folder. None
            takes the embedded indices and stocks.
        **settings: The keys of `pretrain`.

    Returns:
        The network, to put among the `models` of `forecast`. `save(path)` writes it to a file.

    Examples:
        >>> network = dlrisk.train_network(returns, cutoffs=[2015], network={"epochs": 1})
        >>> network.save("mine.pt")
    """
    from dlrisk.study.pretraining import PretrainSettings
    from dlrisk.workflows.pretrain import train_on

    return train_on(source, PretrainSettings.parse(settings)).network


def dataset(source: Any = None, **settings: Any) -> "Dataset":
    """The features and targets that dlrisk's networks learn from, for any model. It needs no torch.

    Args:
        source: One series, a mapping of names to series, a table of several, or a folder. None
            takes the embedded indices and stocks.
        **settings: `models`, which may be empty, `levels`, `window`, `expanding`, `refit`,
            `horizon`, `scaling`, `tail`, `seed`, `audit`, `cache`, `data` and `workers`, as for
            `run`; and `inputs`, `lookback` and `reference`, as for a network.

    Returns:
        A row for each series and day after the first window.

    Examples:
        >>> data = dlrisk.dataset(returns, models=["hs", "ewma-normal"], levels=[0.975])
        >>> data.features.tail()
    """
    from dlrisk.study.pretraining import DatasetSettings, build_dataset

    return build_dataset(source, DatasetSettings.parse(settings))
