"""Many studies side by side, each into a folder of its own: what panels and sweeps are made of."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash
from dlrisk.data.series.reading import Reading
from dlrisk.network.released import as_of_release
from dlrisk.runtime.workers import Workers
from dlrisk.storage.layout import MANIFEST, begun_in
from dlrisk.storage.results import Results, read_results, with_market, write_results
from dlrisk.storage.staging import staged
from dlrisk.study.run import run_study
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.batch.packing import Packed, Packer
from dlrisk.workflows.publish import publish


@dataclass(frozen=True)
class Job:
    """One study of a batch."""

    name: str
    folder: Path
    reading: Reading | DlriskError
    settings: RunSettings
    report: bool = False


@dataclass(frozen=True)
class JobPayload:
    """A job with all that a worker needs for it, since a worker shares no disk."""

    reading: Reading
    packed: Packed
    fingerprint: str  # equal for two jobs with the same data, settings, weights and code
    report: bool


def work(payload: JobPayload) -> dict[str, bytes]:
    """Run one study on one core, and give the files of its folder."""
    with payload.packed.opened() as here:
        folder = here.folder
        results = run_study(payload.reading, here.settings, folder)
        config = here.as_given({**results.config, "workers": here.workers.plain()})
        facts = here.as_given({**results.facts, "fingerprint": payload.fingerprint})
        results = with_market(replace(results, config=config, facts=facts), payload.reading.market)
        (publish if payload.report else write_results)(results, folder)
        paths = [path for path in folder.rglob("[!.]*") if path.is_file()]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


_SUMMARY_TABLES = ("ranking", "pairs")


@dataclass(frozen=True)
class JobResult:
    """A job's ranking, pairs and facts, or why it has none."""

    name: str
    folder: Path
    results: Results | None = None
    error: str = ""
    reused: bool = False


def run_batch(
    jobs: Iterable[Job],
    total: int,
    workers: Workers,
    *,
    reuse: bool = True,
) -> list[JobResult]:
    """Run the jobs that are not finished yet. One that fails does not stop the others."""
    packer = Packer(workers)
    outcomes: list[JobResult] = []

    def payloads() -> Iterator[tuple[int, JobPayload | DlriskError]]:
        for position, job in enumerate(jobs):
            outcomes.append(JobResult(job.name, job.folder))
            if isinstance(job.reading, DlriskError):
                yield position, job.reading
                continue
            packed = packer.pack(as_begun(job.settings, job.folder))
            fingerprint = content_hash(job.reading.market.fingerprint, packed.key.digest)
            yield position, JobPayload(job.reading, packed, fingerprint, job.report)

    def finished(position: int, payload: JobPayload) -> Any:
        folder = outcomes[position].folder
        results = _finished(folder, payload.fingerprint)
        if results is None and (folder / MANIFEST).exists():
            packer.say_once(
                "What was finished with other data, settings, code or an earlier dlrisk "
                "is studied again, so that all results are alike."
            )
        return results

    known = finished if reuse else None
    for position, made in workers.map_series("Studies", work, payloads(), total, known=known):
        job = outcomes[position]
        if isinstance(made, DlriskError):
            outcomes[position] = replace(job, error=str(made))
        elif isinstance(made, Results):
            outcomes[position] = replace(job, results=made, reused=True)
        else:
            outcomes[position] = replace(job, results=_store(job.folder, made))
    return outcomes


def as_begun(settings: RunSettings, folder: Path) -> RunSettings:
    """A batch that an earlier release began keeps that release's network and weights."""
    version = begun_in(folder)
    if version is None:
        return settings
    networks = settings.networks.items()
    return settings.with_networks({name: as_of_release(each, version) for name, each in networks})


def failure_table(outcomes: list[JobResult], column: str) -> pd.DataFrame:
    """The jobs that failed, and why."""
    rows = [(outcome.name, outcome.error) for outcome in outcomes if outcome.error]
    return pd.DataFrame(rows, columns=[column, "error"], dtype=str)


def _store(folder: Path, files: dict[str, bytes]) -> Results:
    with staged(folder) as staging:
        for name, content in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
    return read_results(folder, only=_SUMMARY_TABLES)


def _finished(folder: Path, fingerprint: str) -> Results | None:
    try:
        results = read_results(folder, only=_SUMMARY_TABLES)
    except DlriskError:
        return None
    return results if results.facts.get("fingerprint") == fingerprint else None
