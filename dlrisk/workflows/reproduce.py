"""Running a paper's study, comparing it with the print, and storing the results."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.data.records import pinned
from dlrisk.papers.comparison import Findings, compare, tally, tolerance_rules
from dlrisk.papers.paper import Paper
from dlrisk.papers.registry import study_of
from dlrisk.papers.sources import Sources, StudySettings
from dlrisk.storage.manifests import ReproductionManifest
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results
from dlrisk.workflows.given_tables import as_files
from dlrisk.workflows.publish import publish

_RUN = "run"


def run_reproduction(
    paper: Paper,
    source: Any,
    config: Mapping[str, Any],
    out: Path | str | None = None,
    overwrite: bool = False,
) -> Results:
    """Carry out a study from its whole configuration, and store the results."""
    study = study_of(paper)
    settings, named, files = _inputs(paper, study.settings, source, config)
    sources = Sources(paper, settings.data.folder, named)
    with output_folder(out, paper.name, overwrite) as folder, as_files(files, folder) as saved:
        settings = _with_files(settings, saved)
        findings = study.run(paper, settings, sources)
        comparison = compare(paper, findings.figures)
        tolerances = pd.DataFrame(tolerance_rules(paper).items(), columns=["table", "close"])
        tables = {"comparison": comparison, **findings.tables, "tolerances": tolerances}
        manifest = _manifest(paper, findings, comparison, sources)
        if findings.run:
            with output_folder(folder / _RUN, _RUN, overwrite) as inner:
                publish(findings.run, inner)
        return publish(Results.of(manifest, tables, settings), folder)


def _inputs(
    paper: Paper, kind: type[StudySettings], source: Any, config: Mapping[str, Any]
) -> tuple[StudySettings, dict[str, Any], dict[str, Any]]:
    """The settings; the paper's series that were given by name; and the user's own, by key."""
    source, given = to_pandas(source), {key: to_pandas(config.get(key)) for key in kind.file_keys}
    tables = {key: table for key, table in given.items() if isinstance(table, pd.DataFrame)}
    settings = kind.parse({**config, **dict.fromkeys(tables)})
    named: dict[str, Any] = {}
    own: Any = settings.data.file
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir() or not (kind.takes_file or path.exists()):
            settings = settings.with_folder(str(path))
        else:
            settings = settings.replace(data=settings.data.replace(file=str(path)))
        own = settings.data.file
    elif isinstance(source, Mapping) or (isinstance(source, pd.DataFrame) and not kind.takes_file):
        named = {name: source[name] for name in source}
    elif source is not None and kind.takes_file:
        own = source if isinstance(source, pd.DataFrame) else pd.Series(source)
    elif source is not None:
        raise DlriskError(
            f"{paper.name} is a study of the paper's own data. Give a folder, or a mapping of "
            f"names to series. It needs {paper.needs}"
        )
    files = {key: tables.get(key, getattr(settings, key)) for key in kind.file_keys}
    return settings, named, {**files, "series" if isinstance(own, pd.Series) else "prices": own}


def _with_files(settings: StudySettings, saved: Mapping[str, Any]) -> StudySettings:
    """With the whole path of each of the user's files, so that the stored keys repeat the study."""
    paths = {key: pinned(path) for key, path in saved.items()}
    file = paths.pop("series", None) or paths.pop("prices")
    return settings.replace(data=settings.data.replace(file=file), **paths)


def _manifest(
    paper: Paper, findings: Findings, comparison: pd.DataFrame, sources: Sources
) -> ReproductionManifest:
    answers = [f"{each.question} {each.answer}. {each.evidence}" for each in findings.answers]
    return ReproductionManifest.parse(
        {
            "title": paper.title,
            "verdict": [*answers, *findings.verdict, *tally(comparison)],
            "claim": paper.claim,
            "answers": findings.answers,
            "terms": paper.terms,
            "citation": paper.citation,
            "notices": sources.notices,
            "series": sources.facts,
            "captions": {
                name: title for name, title in findings.shown.items() if name in findings.tables
            },
            "page_captions": findings.on_page,
            "parts": findings.parts,
            "look_ahead": findings.look_ahead,
            "run": _RUN if findings.run else None,
        }
    )
