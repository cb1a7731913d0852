"""The same study on many series, with a summary across them."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.data.series.reading import Reading
from dlrisk.evaluation.panel import evaluate_panel
from dlrisk.network.registry import SHIPPED
from dlrisk.storage.layout import SERIES, folder_name
from dlrisk.storage.manifests import PanelManifest, RunManifest
from dlrisk.storage.output import drop_pending_series
from dlrisk.storage.results import Results, read_results
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.batch.jobs import Job, JobResult, as_begun, run_batch

logger = logging.getLogger(__name__)

Series = Iterable[tuple[str, Reading | DlriskError]]


def run_panel(
    series: Series,
    total: int,
    settings: RunSettings,
    folder: Path,
    *,
    title: str,
    reuse: bool = True,
) -> Results:
    """Study each series into a folder under `folder`/series, and summarise them."""
    settings = as_begun(settings, folder)
    outcomes = run_batch(_jobs(series, settings, folder), total, settings.workers, reuse=reuse)
    done = {outcome.name: outcome.results for outcome in outcomes if outcome.results}
    if not done:
        cause = f" {outcomes[0].name}: {outcomes[0].error}" if outcomes else ""
        raise DlriskError(f"None of the {len(outcomes)} series could be studied.{cause}")
    manifests = {name: results.manifest(RunManifest) for name, results in done.items()}
    read = {name: manifest.data for name, manifest in manifests.items()}
    _announce(outcomes, suspect=[name for name, data in read.items() if data.notices])

    drop_pending_series(folder, keep={each.folder for each in outcomes if each.results})
    folders = {outcome.name: outcome.folder for outcome in outcomes if outcome.results}
    first = next(iter(manifests.values()))
    focus = first.focus or (first.network.name if first.network else None)
    evaluation = evaluate_panel(
        ((name, _forecasts(place)) for name, place in folders.items()),
        settings.backtests,
        focus=focus,
        failures={outcome.name: outcome.error for outcome in outcomes if outcome.error},
        networks=list(settings.networks),
        seed=settings.seed,
        threads=settings.workers.cores,
    )
    places = [place.relative_to(folder).as_posix() for place in folders.values()]
    tables = {
        **evaluation.tables,
        "folders": pd.DataFrame({"series": list(folders), "folder": places}),
    }
    frequency, *other_frequencies = {data.frequency for data in read.values()}
    manifest = PanelManifest(
        title=title,
        verdict=evaluation.verdict + _overlap(list(manifests.values())),
        series=len(done),
        network=focus,
        focus_is_network=focus in settings.networks,
        rival_networks=[label for label in settings.networks if label != focus],
        tail=settings.tail,
        horizon=settings.horizon,
        seed=settings.seed,
        frequency="mixed" if other_frequencies else frequency,
    )
    return Results.of(manifest, tables, settings)


def _jobs(series: Series, settings: RunSettings, folder: Path) -> Iterator[Job]:
    taken: set[str] = set()
    for name, reading in series:
        unique = plain = folder_name(name)
        number = 1
        while unique.casefold() in taken:
            number += 1
            unique = f"{plain}-{number}"
        taken.add(unique.casefold())
        yield Job(name, folder / SERIES / unique, reading, _own_settings(settings, reading))


def _own_settings(settings: RunSettings, reading: Reading | DlriskError) -> RunSettings:
    """The settings that repeat this one series' study."""
    if isinstance(reading, DlriskError) or not Path(reading.source).is_file():
        return settings
    ticker = reading.choices.get("ticker")
    data = settings.data.replace(file=reading.source, column=reading.column, ticker=ticker)
    return settings.replace(data=data)


def _forecasts(folder: Path) -> pd.DataFrame:
    return read_results(folder, only=["forecasts"]).tables["forecasts"]


def _overlap(runs: list[RunManifest]) -> list[str]:
    """As each run says of itself, where shipped weights were designed with its years in view."""
    seen = Counter(name for run in runs for name in {n.weights for n in run.networks if n.seen})
    return [
        f"The weights {name} saw no test day, but their design was chosen with years up to "
        f"{SHIPPED[name].chosen_until} in view. Those overlap the test days of {count} of the "
        f"{len(runs)} series, and may flatter them."
        for name, count in seen.items()
        if name in SHIPPED
    ]


def _announce(outcomes: list[JobResult], suspect: list[str]) -> None:
    if reused := sum(outcome.reused for outcome in outcomes):
        logger.info("Reused %d series that were already finished.", reused)
    if suspect:
        logger.warning(
            "%d series have notices on their data, such as %s: see each one's manifest.json.",
            len(suspect),
            suspect[0],
        )
    for outcome in outcomes:
        if outcome.error:
            logger.warning("%s was left out: %s", outcome.name, outcome.error)
