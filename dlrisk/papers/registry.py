"""How a paper's study is found."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from dlrisk.papers.comparison import Findings
from dlrisk.papers.paper import Paper
from dlrisk.papers.sources import Sources, StudySettings


@dataclass(frozen=True)
class Study:
    """A paper's settings and the function that carries it out: `STUDY` in its module,
    or in the reproduction.py of its package."""

    settings: type[StudySettings]
    run: Callable[[Paper, Any, Sources], Findings]


def study_of(paper: Paper) -> Study:
    module = import_module(f"dlrisk.papers.{paper.name}")
    if hasattr(module, "__path__"):
        module = import_module(f"{module.__name__}.reproduction")
    return module.STUDY
