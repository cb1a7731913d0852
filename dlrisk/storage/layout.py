"""The names inside a result folder."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

MANIFEST = "manifest.json"
CONFIG = "config.yaml"
SERIES = "series"
BEST_CONFIG, TEST = "best.yaml", "test"  # of a tuning study: its winner, and the run of that
UNFINISHED = ".unfinished"  # a job may resume here; the file is empty unless that job overwrites
PENDING = ".pending"  # a job's work so far, while the results that it will replace still stand
BEGUN_IN = ".format-"  # and an earlier version; it outlasts the old series, until the job is done
READY = ".ready"  # new results that are whole, and are moving in
WRITTEN = ".written"  # lists the results' files, which tells them from the user's own


def format_version(folder: Path) -> int | None:
    """The version of a folder's manifest, if it has a sound one."""
    try:
        return int(json.loads((folder / MANIFEST).read_bytes())["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def begun_in(folder: Path) -> int | None:
    """The format in which an earlier release began a batch that is in or around `folder`."""
    marks = (
        mark for each in (folder, *folder.parents[:3]) for mark in each.glob(f"{BEGUN_IN}[12]")
    )
    return min((int(mark.name[-1]) for mark in marks), default=None)


def inner_results(folder: Path) -> Iterator[Path]:
    """The finished folders of a panel's series, of a sweep's runs, and of their series."""
    runs = [path for path in folder.glob("*") if path.name.isdecimal()]
    for inner in [*sorted(folder.glob(f"{SERIES}/*")), *sorted(runs)]:
        if (inner / MANIFEST).is_file():
            yield inner
        if inner in runs:
            yield from (path.parent for path in sorted(inner.glob(f"{SERIES}/*/{MANIFEST}")))


_LONGEST_NAME = 80
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(name: str) -> str:
    """A name that any file system takes, and that cannot lead out of its parent."""
    plain = re.sub(r"[^\w.-]+", "-", name)[:_LONGEST_NAME].strip(".-") or "series"
    return f"_{plain}" if _RESERVED_ON_WINDOWS.fullmatch(plain) else plain
