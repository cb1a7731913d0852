"""The main job: read a source, study it, and store the results."""

from pathlib import Path
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.data.series.reader import Source
from dlrisk.storage.layout import folder_name
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results, with_market
from dlrisk.study.run import run_study
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.batch.panel import run_panel
from dlrisk.workflows.publish import publish
from dlrisk.workflows.repeat import IN_MEMORY


def run(
    source: Any, settings: RunSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Study one series, or each of a panel."""
    source, settings = resolve_source(source, settings)
    series, name = Source(source, settings.data), source_name(source)
    with output_folder(out, name, overwrite) as folder:
        work = working_folder(folder)
        if series.is_panel:
            title = f"{name} ({len(series)} series)"
            results = run_panel(series, len(series), settings, work, title=title)
        else:
            reading = series.one()
            reading.announce()
            results = with_market(run_study(reading, settings, work), reading.market)
        return publish(results, folder)


def resolve_source(source: Any, settings: RunSettings) -> tuple[Any, RunSettings]:
    """The source, or else `data.file`. The settings record it, so that they repeat the run."""
    if source is None:
        source = settings.data.file
    if isinstance(source, str) and source == IN_MEMORY:
        raise DlriskError(
            "This configuration was run on data from Python. Name the data, or give --config "
            "the config.yaml inside the run's folder, which holds a copy."
        )
    if isinstance(source, str | Path):
        source = Path(source).expanduser()
    data = settings.data.pinned(source)
    if not isinstance(source, Path | None):
        data = data.replace(file=IN_MEMORY)
    return source, settings.replace(data=data)


def source_name(source: Any) -> str:
    """What to call the folder of a source's results."""
    if isinstance(source, Path):
        return folder_name(source.resolve().stem)
    return "sp500" if source is None else "series"
