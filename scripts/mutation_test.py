"""Mutation testing of the code behind the figures that users quote. It is not part of CI.

    python scripts/mutation_test.py [--mutants 15] [--seed 0] [--areas scoring losses]

A mutant is a module with one operator, constant or function name changed. A seeded sample is drawn
from each area, and each mutant meets only that area's quick tests. Those that pass are printed as
survivors: each is a gap in the tests, or a change that makes no difference.

No file is changed. Each mutant runs in a fork of one process that has loaded the libraries, where
an import hook serves the changed module. That needs Linux or macOS.
"""

import argparse
import ast
import copy
import gc
import importlib
import os
import resource
import sys
from collections.abc import Iterator
from hashlib import sha256
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
# The modules of each area, with the functions to keep to after a colon, and its tests.
AREAS = {
    "scoring": (
        ["evaluation/series.py", "evaluation/panel.py", "evaluation/summary.py"],
        ["evaluation/test_panel.py", "evaluation/test_summary.py"],
    ),
    "scores": (
        [
            "backtests/comparison/scores.py",
            "backtests/comparison/distribution.py",
            "evaluation/distribution.py",
        ],
        ["backtests/comparison/test_scores.py", "evaluation/test_distribution.py"],
    ),
    "comparison": (
        [f"backtests/comparison/{name}.py" for name in ("differences", "bootstrap", "pooled")],
        ["backtests/comparison/test_comparison.py", "backtests/comparison/test_pooled.py"],
    ),
    "splitting": (
        ["network/training/splits.py:validation_split", "datasets/dataset.py:split,before,since"],
        [
            "network/training/test_training.py",
            "datasets/test_dataset.py",
            "-k",
            "split or cut_off or reaches or explained",
        ],
    ),
    "losses": (
        ["network/architectures/losses.py:pinball,fz0,shortfall"],
        ["network/architectures/test_tail.py", "-k", "losses"],
    ),
}
LIBRARIES = (
    "pytest",
    "hypothesis",
    "pandas",
    "scipy.stats",
    "statsmodels.api",
    "arch",
    "lightning",
)

OPERATORS: dict[type, type] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
    ast.USub: ast.UAdd,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
NAMES = {"min": "max", "max": "min", "any": "all", "all": "any", "mean": "sum", "sum": "mean"}
NAMES |= {"minimum": "maximum", "maximum": "minimum", "argmin": "argmax", "argmax": "argmin"}


class Mutant(NamedTuple):
    path: Path
    node: int  # its place in `ast.walk`
    line: int
    change: str
    source: str  # the text of its line


def mutate(node: ast.AST) -> bool:
    """Change a node in place, if it is of a kind that can be."""
    if isinstance(node, ast.Compare) and type(node.ops[0]) in OPERATORS:
        node.ops[0] = OPERATORS[type(node.ops[0])]()
    elif type(getattr(node, "op", None)) in OPERATORS:
        node.op = OPERATORS[type(node.op)]()
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        node.value = node.value + 1 if isinstance(node.value, int) else 2 * node.value + 0.1
    elif isinstance(node, ast.Attribute) and node.attr in NAMES:
        node.attr = NAMES[node.attr]
    elif isinstance(node, ast.Name) and node.id in NAMES and isinstance(node.ctx, ast.Load):
        node.id = NAMES[node.id]
    else:
        return False
    return True


def mutants_of(module: str) -> Iterator[Mutant]:
    name, _, functions = module.partition(":")
    path = ROOT / "dlrisk" / name
    text = path.read_text(encoding="utf-8")
    lines = text.splitlines()
    nodes = list(ast.walk(ast.parse(text)))
    chosen = [n for n in nodes if isinstance(n, ast.FunctionDef) and n.name in functions.split(",")]
    inside = {inner for function in chosen for inner in ast.walk(function)}
    for number, node in enumerate(nodes):
        if isinstance(node, ast.expr | ast.AugAssign) and (node in inside or not functions):
            changed = copy.deepcopy(node)
            if mutate(changed):
                change = f"{ast.unparse(node)} -> {ast.unparse(changed)}"
                yield Mutant(path, number, node.lineno, change, lines[node.lineno - 1].strip())


class MutantImporter(SourceFileLoader):
    """Finds modules as usual, but serves the mutant in place of its own."""

    def __init__(self, mutant: Mutant) -> None:
        super().__init__(mutant.path.stem, str(mutant.path))
        self.mutant = mutant

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith("dlrisk.") else None
        if spec is None or Path(spec.origin or "").resolve() != self.mutant.path:
            return None
        spec.loader = self
        return spec

    def get_code(self, fullname: str) -> CodeType:
        tree = ast.parse(self.mutant.path.read_text(encoding="utf-8"))
        mutate(list(ast.walk(tree))[self.mutant.node])
        return compile(tree, self.path, "exec")


def passes(tests: list[str], mutant: Mutant | None, seconds: float) -> tuple[bool, float]:
    """Whether the tests pass within so many seconds of CPU, and how many they took."""
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (int(seconds),) * 2)
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            sys.meta_path[:0] = [MutantImporter(mutant)] if mutant else []
            paths = [str(ROOT / "tests" / each) if ".py" in each else each for each in tests]
            options = ["-x", "-m", "not slow", "--tb=no", "-p", "no:cacheprovider"]
            os._exit(int(sys.modules["pytest"].main([*options, *paths])))
        finally:
            os._exit(1)
    _, status, usage = os.wait4(child, 0)
    return status == 0, usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mutants", type=int, default=15, help="in each area")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--areas", nargs="+", choices=AREAS, default=list(AREAS))
    parser.add_argument("--only", nargs="+", default=[""], help="mutants with one of these ids")
    options = parser.parse_args()
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for library in LIBRARIES:
        importlib.import_module(library)
    gc.freeze()  # or each fork's collector would walk, and copy, all that is loaded
    for area in options.areas:
        modules, tests = AREAS[area]
        every = [each for name in modules for each in mutants_of(name)]
        # By a hash of the change, so that edits elsewhere in a module leave the sample as it is.
        keys = (f"{options.seed} {each.change} {each.source}".encode() for each in every)
        ids = {each: sha256(key).hexdigest()[:6] for each, key in zip(every, keys, strict=True)}
        sample = sorted(every, key=ids.__getitem__)[: options.mutants]
        sample = [each for each in sample if ids[each].startswith(tuple(options.only))]
        if not sample:
            continue
        sound, spent = passes(tests, None, 600)
        if not sound:
            sys.exit(f"The tests of {area} fail without any mutant. Mend them first.")
        killed, limit = 0, 3 * spent + 5
        for mutant in sample:
            survived, seconds = passes(tests, mutant, limit)
            killed, spent = killed + (not survived), spent + seconds
            if survived:
                place = f"{mutant.path.relative_to(ROOT)}:{mutant.line}"
                print(f"  {ids[mutant]} survives at {place}: {mutant.change}", flush=True)
        print(
            f"{area}: {killed} of {len(sample)} killed ({len(every)} possible; {spent:.0f} CPU s)",
            flush=True,
        )


if __name__ == "__main__":
    main()
