"""The networks: where their weights come from, what drives the main one, and how each trained."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    GREY,
    INK,
    Axis,
    Band,
    Bars,
    Chart,
    Dots,
    Line,
    Series,
    rows_height,
    short,
    styles,
    time_axis,
)
from dlrisk.reporting.document import Block, Details, Figure, Gallery, Terms, Text
from dlrisk.reporting.parts.common import Unit, warnings
from dlrisk.storage.manifests import BacktestManifest, NetworkFacts
from dlrisk.storage.results import Results

_NO_CHANGE = 1e-9


def driver_blocks(
    tables: dict[str, pd.DataFrame], network: NetworkFacts, unit: Unit, period: str
) -> list[Block]:
    """Two sentences with their figures. The first release did not store what they need."""
    if "network_inputs" not in tables or "network_change" not in tables:
        return []
    effects = tables["network_inputs"].sort_values("effect", ascending=False, kind="stable")
    changes = tables["network_change"].sort_values("change", key=np.abs, ascending=False)
    sentences = [
        _what_mattered(effects, network.name),
        _why_it_moved(changes, tables["next_day"], network.name, unit, period),
    ]
    if tables["next_day"]["level"].nunique() > 1:
        level = percent(effects["level"].iloc[0])
        sentences.append(f"These findings are for {level}, whichever level is chosen above.")
    height = rows_height(max(len(effects), len(changes) + 1))
    figures = [
        _inputs_figure(effects, network.name, height),
        _change_figure(changes, network.name, period, height),
    ]
    blocks: list[Block] = [Text(sentences, names=[network.name]), Gallery(figures)]
    if "meaning" in changes:
        meanings = dict(changes[["cause", "meaning"]].to_numpy())
        blocks.append(Details("What do these names stand for?", [Terms(meanings)]))
    return blocks


def _what_mattered(effects: pd.DataFrame, network: str) -> str:
    first = effects.iloc[0]
    return (
        f"Over the test period, the inputs that mattered most to {network} were "
        f"`{first['group']}`: they moved its VaR by {first['effect']:.1%} on average."
    )


def _why_it_moved(
    changes: pd.DataFrame, next_day: pd.DataFrame, network: str, unit: Unit, period: str
) -> str:
    level, total = changes["level"].iloc[0], changes["change"].sum()
    own = next_day[(next_day["model"] == network) & (next_day["level"] == level)].iloc[0]
    var = cells.number(unit.scale * own["var"], "#.3g") + unit.sign
    opening = f"Its next VaR at {percent(level)} is {var}"
    if abs(total) < _NO_CHANGE:
        return f"{opening}, as it was a {period} earlier."
    # The largest cause may have pulled the other way.
    cause = changes.loc[(np.sign(total) * changes["change"]).idxmax(), "cause"]
    return (
        f"{opening}, which is {abs(np.expm1(total)):.1%} {'higher' if total > 0 else 'lower'} "
        f"than a {period} earlier. The main cause is `{cause}`."
    )


def _inputs_figure(effects: pd.DataFrame, network: str, height: int) -> Figure:
    return Figure(
        "inputs",
        f"Which inputs mattered to {network}",
        f"How far its VaR at {percent(effects['level'].iloc[0])} moves, on average, when a group "
        "of inputs is held at its mean over the test period. The reference scale, which that VaR "
        "is a multiple of, is left as it was.",
        Chart(
            [Bars(100 * effects["effect"], range(len(effects)))],
            Axis("Mean absolute change in VaR (%)", zero=True, grid=True),
            Axis(names=list(effects["group"])),
        ),
        height,
    )


def _change_figure(changes: pd.DataFrame, network: str, period: str, height: int) -> Figure:
    parts, count = 100 * changes["change"], len(changes)
    return Figure(
        "change",
        f"Why the next VaR of {network} moved",
        f"The change in the logarithm of VaR at {percent(changes['level'].iloc[0])} since the "
        f"forecast of a {period} earlier. The causes add up to the total.",
        Chart(
            [Bars(parts, range(count)), Bars([parts.sum()], [count], INK)],
            Axis("Change in log VaR (%)", zero=True, grid=True),
            Axis(names=[*changes["cause"], "total"]),
        ),
        height,
    )


_REPEATS = {"fold": "fold", "seed": "seed", "member": "member of the ensemble"}
_ORIGINS = {
    "pretrained": "Pretraining",
    "checkpoint": "Earlier training",
    "fine-tuned": "Fine-tuning",
}


def training_figure(
    training: pd.DataFrame,
    network: NetworkFacts | None = None,
    name: str = "training",
    title: str = "Learning curves",
) -> Figure:
    """The loss of each member, epoch by epoch, in a colour for each cut-off."""
    training = training.sort_values([*(key for key in _REPEATS if key in training), "epoch"])
    validated = training["validation_loss"].notna().any()
    cutoffs = training.get("cutoff", pd.Series("", training.index)).fillna("").map(cells.plain)
    several = cutoffs.nunique() > 1
    series = []
    for (cutoff, rows), style in zip(training.groupby(cutoffs), styles(), strict=False):
        label = f"To {cutoff}" if cutoff else "All days"
        names = ("", label) if several else ("Training set", "Validation set")
        if rows["validation_loss"].notna().any():
            colour = style.colour if several else GREY
            series.append(_curve(rows, "train_loss", colour, names[0], dotted=True))
            series.append(_curve(rows, "validation_loss", style.colour, names[1], dotted=False))
        else:
            series.append(_curve(rows, "train_loss", style.colour, names[several], validated))
    sentences = [
        "The mean loss on the training set (dotted) and on the validation set (solid)."
        if validated
        else "The mean loss on the training set. No days were held out for validation."
    ]
    if (training["epoch"] == 0).any():
        sentences.append("Epoch 0 is before any training.")
    if several:
        sentences.append("Each colour is one cut-off: the last day that its training saw.")
    if each := [word for key, word in _REPEATS.items() if len(set(training.get(key, ()))) > 1]:
        sentences.append(f"There is a line for each {' and '.join(each)}.")
    if network and cutoffs.ne("").any():
        sentences.append("This took place before the run, which left the weights as they were.")
    sentences.append("The loss is that of rescaled returns, so it is not the ranking's score.")
    if network:
        title = f"{_ORIGINS.get(network.origin, 'Training')} of {network.name}"
    y = Axis("Loss function" + (f" ({network.loss})" if network and network.loss else ""))
    chart = Chart(series, Axis("Epoch", kind="whole"), y)
    return Figure(name, title, " ".join(sentences), chart, 300)


def _curve(training: pd.DataFrame, column: str, colour: str, name: str, dotted: bool) -> Series:
    """One series for all members, broken wherever the epochs start again."""
    restarts = np.flatnonzero(training["epoch"].diff() <= 0)
    epochs, losses = (
        np.insert(training[key].to_numpy(float), restarts, np.nan) for key in ("epoch", column)
    )
    if training.dropna(subset=column)["epoch"].nunique() < 2:
        return Dots(epochs, losses, colour, size=7, symbol="x" if dotted else "circle", name=name)
    return Line(epochs, losses, colour, dash="dot" if dotted else "solid", name=name)


def network_blocks(
    results: Results, manifest: BacktestManifest, time: Axis, unit: Unit
) -> list[Block]:
    """What there is to show of a run's networks; nothing if it has none."""
    if not (networks := manifest.networks):
        return []
    blocks: list[Block] = [
        Text([each.summary for each in networks], names=[each.name for each in networks]),
        *warnings([*dict.fromkeys(notice for each in networks for notice in each.notices)]),
    ]
    if main := manifest.network:
        blocks += driver_blocks(results.tables, main, unit, manifest.period)
        if (weights := results.tables.get("network_weights")) is not None:
            question = f"Which base model did {main.name} weight most, and when?"
            blocks.append(Details(question, [_weights_figure(weights, time)]))
    if curves := list(_training_figures(results.tables, manifest)):
        subject = networks[0].name if len(networks) == 1 else "each network"
        blocks.append(Details(f"How did {subject} train?", curves))
    return blocks


def _training_figures(
    tables: dict[str, pd.DataFrame], manifest: BacktestManifest
) -> Iterator[Figure]:
    """A label may be no fit name for a file, so the rivals' figures are numbered."""
    if manifest.network and len(training := tables.get("training", pd.DataFrame())):
        yield training_figure(training, manifest.network)
    rivals = tables.get("rival_training", pd.DataFrame({"network": []}))
    for number, network in enumerate(manifest.rival_networks, 1):
        if len(training := rivals[rivals["network"] == network.name]):
            yield training_figure(training, network, f"rival-training-{number}")


def _weights_figure(weights: pd.DataFrame, time: Axis) -> Figure:
    """A row for each base model, whose line stands for the equal share."""
    assert time.days is not None
    shares = weights.iloc[:, 1:].set_index(time_axis(weights.iloc[:, 0]).days).reindex(time.days)
    equal = 1 / shares.shape[1]
    low, high = min(shares.min(axis=None), equal), max(shares.max(axis=None), equal)
    span, days = (high - low) or 1, np.arange(len(shares))
    bands = [
        Band(days, row - (own - equal) / span, base=row, hover={f"{short(model)} (%)": 100 * own})
        for row, (model, own) in enumerate(shares.items())
    ]
    names = [f"{short(model, 22)} ({own.mean():.1%})" for model, own in shares.items()]
    limits = (-0.1 - (high - equal) / span, len(names) - 0.9 + (equal - low) / span)
    return Figure(
        "weights",
        "The weight of each base model",
        f"Above its line, a model has more than the equal share of {equal:.1%}. Beside its name "
        "is its mean weight over the whole test period, whatever the zoom. "
        f"All rows have one scale, from {low:.0%} to {high:.0%}.",
        Chart(bands, time, Axis(names=names, limits=limits, grid=True)),
        rows_height(len(names), 40),
    )
