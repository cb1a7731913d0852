"""Write the files that are derived from the code and from conf/, or check that they are current.

They are the reference pages for functions, commands and keys, and the keys' types for editors.
Usage: python scripts/write_reference.py [--check]
"""

import inspect
import io
import os
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from html import escape
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator

import dlrisk
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.cli.main import COMMANDS, main
from dlrisk.core.keys import described_keys, included_files
from dlrisk.core.resources import CONF
from dlrisk.data.settings import DataSettings
from dlrisk.study.benchmark.settings import BenchmarkSettings
from dlrisk.study.pretraining import PretrainSettings
from dlrisk.study.settings import RunSettings
from dlrisk.tuning.space import TuneSettings
from dlrisk.workflows.backtest import BacktestJob
from dlrisk.workflows.compare import CompareSettings
from dlrisk.workflows.inspect import InspectSettings

ROOT = Path(__file__).resolve().parents[1]
MARK = "<!-- The rest of this page is written by scripts/write_reference.py. -->"
PRESETS = ("basel", "caps", "solvency")  # tables of regulatory numbers, best read as written
SECTIONS = {
    "Reading data": ("read_returns", "read_market", "inspect", "simulate", "Market"),
    "Forecasts": ("forecast", "forecast_next", "models"),
    "Studies": ("run", "benchmark", "tune", "reproduce", "report", "read_results", "Results"),
    "Evaluation": ("backtest", "compare"),
    "Training": (
        *("dataset", "Dataset", "RiskModule", "RiskDataModule"),
        *("pretrain", "train_network", "load_network"),
    ),
    "Portfolios, capital and credit": ("portfolio", "capital", "credit"),
}
GROUP_TYPES = {DataSettings: "DataKeys", BacktestSettings: "BacktestsKeys"}


def functions_page() -> Iterator[str]:
    """Each public name with its docstring."""
    others = set(dlrisk.__all__).difference(*SECTIONS.values())
    for title, names in {**SECTIONS, "Other classes": sorted(others)}.items():
        yield f"## {title}"
        for name in (name for name in names if name in dlrisk.__all__):
            member = getattr(dlrisk, name)
            yield f"### {name}"
            if inspect.isfunction(member):
                call = f"dlrisk.{name}{_signature(member)}"
                yield f"```text\n{textwrap.fill(call, 100, subsequent_indent='    ')}\n```"
            yield from _docstring(member)
            if members := list(_members(member)):
                yield "\n".join(members)


def _signature(function: Any) -> str:
    """As it is written, without annotations, and with `**settings` in place of each key."""
    parameters = inspect.Signature.from_callable(
        type(function)(function.__code__, {}, None, function.__defaults__, function.__closure__)
    ).parameters.values()
    defaults = function.__kwdefaults__ or {}
    plain = [
        each.replace(default=defaults.get(each.name, each.default))
        for each in parameters
        if each.name not in ("self", "cls")
    ]
    return str(inspect.Signature(plain))


def _docstring(member: Any) -> Iterator[str]:
    """Google's sections as Markdown. The keys have a page of their own."""
    text, *sections = re.split(r"(?m)^([A-Z]\w+):\n", inspect.cleandoc(member.__doc__ or ""))
    yield text.strip()
    for title, body in zip(sections[::2], map(textwrap.dedent, sections[1::2]), strict=True):
        if title == "Examples":
            yield f"```python\n{re.sub(r'(?m)^(>>>|[.]{3}) ?', '', body).strip()}\n```"
        elif title in ("Args", "Attributes"):
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body.strip()))
            yield "\n".join(f"- `{name}`: {' '.join(rest.split())}" for name, _, rest in entries)
        elif title != "Keys":
            yield f"**{title}:** {' '.join(body.split())}"


def _members(kind: Any) -> Iterator[str]:
    for name, member in vars(kind).items() if inspect.isclass(kind) else ():
        inner = next(filter(None, (getattr(member, a, None) for a in _WRAPPERS)), member)
        public = not name.startswith("_") and name not in ("of", "manifest")
        if public and inspect.isfunction(inner) and inner.__doc__:
            call = _signature(inner) if inner is member or hasattr(member, "__func__") else ""
            summary = " ".join(inspect.cleandoc(inner.__doc__).partition("\n\n")[0].split())
            yield f"- `.{name}{call}`: {summary}"


_WRAPPERS = ("__func__", "fget", "func")


def commands_page() -> Iterator[str]:
    """What `--help` prints for each command, with the options that most share said once."""
    os.environ["COLUMNS"] = "100"
    seen: set[str] = set()
    for name in COMMANDS:
        with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
            main([name, "--help"])
        paragraphs = printed.getvalue().strip().split("\n\n")
        for at, text in enumerate(paragraphs):
            if text.startswith("options:"):
                options = re.split(r"\n(?=  -)", text)[1:]
                by_flag = {re.search(r"--[\w-]+", each)[0]: each for each in options}
                new = [line for flag, line in by_flag.items() if flag not in seen]
                known = " ".join(flag for flag in by_flag if flag in seen)
                paragraphs[at] = "\n".join([f"options: {known}".strip(), *new])
                seen |= set(by_flag)
        yield f"## {name}\n\n```text\n" + "\n\n".join(paragraphs) + "\n```"


def keys_page() -> Iterator[str]:
    """Each file of conf/: first the commands', and then the groups that they include."""
    yield "## Keys of the commands"
    for path in filter(Path.is_file, (CONF / f"{name}.yaml" for name in COMMANDS)):
        yield from (f"### {path.stem}", *_described(path))
    yield "## Groups"
    for group in sorted(path for path in CONF.iterdir() if path.is_dir()):
        yield f"### {group.name}"
        paths = sorted(group.glob("*.yaml"), key=lambda path: path.stem)
        if group.name in PRESETS:
            for path in paths:
                link = f"[`{group.name}={path.stem}`](../conf/{group.name}/{path.name})"
                yield f"{link}: {_opening(path)}"
            continue
        for path in paths:
            if path.stem != "default":
                yield f"#### {group.name}={path.stem}"
            yield from _described(path, f"{group.name}.")


def _opening(path: Path) -> str:
    return _prose(re.match(r"(?:#.*\n)*", path.read_text(encoding="utf-8"))[0].replace("# ", ""))


def _described(path: Path, prefix: str = "") -> Iterator[str]:
    """A file's opening comment, what it includes, and a table of its keys."""
    yield _opening(path)
    included = [
        f"`{other.stem}`" if other.parent == path.parent else f"[`{group}.*`](#{group})"
        for other in included_files(path)
        for group in [other.parent.name]
    ]
    if included:
        yield f"It includes the keys of {', '.join(included)}."
    rows = [
        f"| `{prefix}{key.name}` | {key.default and f'`{key.default}`'} | {_prose(key.meaning)} |"
        for key in described_keys(path)
    ]
    if rows:
        yield "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])


def _prose(comment: str) -> str:
    """A comment on one line, with only its backticks left as Markdown."""
    pieces = " ".join(comment.split()).split("`")
    pieces[::2] = [re.sub(r"([_*|\[\]])", r"\\\1", escape(each, False)) for each in pieces[::2]]
    return "`".join(pieces)


def typed_keys() -> str:
    """A TypedDict of each function's keys. Its docstring names their file."""

    def fields(kind: Any, *without: str) -> dict[str, str]:
        kept = (item for item in kind.model_fields.items() if not item[1].exclude)
        return {
            name: _type(field.rebuild_annotation()) for name, field in kept if name not in without
        }

    not_of_forecasts = ("models", "levels", "window", "data", "backtests", "tables", "focus")
    python_only = {"base_models": "Any", "kind": fields(DataSettings)["kind"]}
    classes = {
        "Data": ("data/default", fields(DataSettings)),
        "Backtests": ("backtests/default", fields(BacktestSettings)),
        "Inspect": ("inspect", fields(InspectSettings)),
        "Backtest": ("backtest", fields(BacktestJob, "seed") | fields(BacktestSettings)),
        "Compare": ("compare", fields(CompareSettings)),
        "Run": ("run", fields(RunSettings)),
        "Forecast": ("run", fields(RunSettings, *not_of_forecasts) | python_only),
        "Tune": ("tune", fields(TuneSettings)),
        "Pretrain": ("pretrain", fields(PretrainSettings)),
        "Benchmark": ("benchmark", fields(BenchmarkSettings)),
    }
    parts = [
        '"""Each function\'s keys, for editors. scripts/write_reference.py writes this file."""\n\n'
        "from typing import Any, Literal, TypedDict"
    ]
    for name, (file, keys) in classes.items():
        lines = "\n".join(f"    {key}: {kind}" for key, kind in keys.items())
        parts.append(
            f'class {name}Keys(TypedDict, total=False):\n    """conf/{file}.yaml"""\n\n{lines}'
        )
    return "\n\n\n".join(parts) + "\n"


def _type(annotation: Any) -> str:
    """What is converted on its way in, as a list or a date is, may have any type."""
    origin, options = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        converted = any(isinstance(each, BeforeValidator) for each in options[1:])
        return "Any" if converted else _type(options[0])
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, options))}]".replace("'", '"')
    if origin in (Union, UnionType):
        return "Any" if "Any" in map(_type, options) else " | ".join(map(_type, options))
    if annotation in (bool, int, float, str, NoneType):
        return annotation.__name__.removesuffix("Type")
    return GROUP_TYPES.get(annotation, "Any") if isinstance(annotation, type) else "Any"


def files() -> Iterator[tuple[Path, str]]:
    """The types come first, since the functions are imported with them."""
    yield ROOT / "dlrisk" / "api" / "keys.py", typed_keys()
    for name, page in {"api": functions_page, "commands": commands_page, "keys": keys_page}.items():
        path = ROOT / "docs" / f"{name}.md"
        opening = path.read_text(encoding="utf-8").partition(MARK)[0]
        yield path, "\n\n".join([opening + MARK, *filter(None, page())]) + "\n"


if __name__ == "__main__":
    for path, text in files():
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.relative_to(ROOT)} is out of date. Run scripts/write_reference.py.")
