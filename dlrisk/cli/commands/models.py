"""dlrisk models: the classical models by name, and the params of one."""

import json
import textwrap
from typing import Any, Literal, get_args, get_origin

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import WIDTH, say

_VARIANCES = {
    "garch": "GARCH (Bollerslev 1986)",
    "igarch": "Integrated GARCH: shocks never fade",
    "gjr": "Falls raise the variance more than rises do",
    "tarch": "The same in standard deviations (Zakoian 1994)",
    "taylor-schwert": "Symmetric, in standard deviations",
    "egarch": "In logarithms of the variance (Nelson 1991)",
    "aparch": "Asymmetric, with an estimated power",
}
_LAWS = {
    "normal": "Normal",
    "t": "Student t",
    "skewt": "Hansen's skewed t",
    "ged": "Generalised error",
    "skewged": "Skewed generalised error",
    "fhs": "The window's residuals, from a normal quasi-likelihood fit",
    "gpd": "The same residuals with a generalised Pareto tail",
}
_LEARNERS = {
    "gbm": "gradient boosting on the network's features",
    "chronos": "the Chronos foundation model, which needs the extra dlrisk[chronos]",
}
_NAME_WIDTH = 19


def execute(call: Call) -> None:
    from dlrisk.classical.registry import MODELS
    from dlrisk.cli.terminal import show_json

    name = call.operand()
    if call.json:
        show_json([describe(each) for each in MODELS] if name is None else describe(name))
    elif name is None:
        show_catalogue()
    else:
        show_model(name)


def describe(name: str) -> dict[str, Any]:
    """A model's name, its summary and the defaults of its params."""
    from dlrisk.classical import registry

    summary = registry.find(name).summary
    return {"name": name, "summary": summary, "params": registry.parameters(name)}


def show_catalogue() -> None:
    """Every model with a line, and the parts that GARCH names are made of."""
    from dlrisk.classical import registry

    for family, entries in registry.FAMILIES.items():
        _show_list(family, {name: entry.summary for name, entry in entries.items()})
    say("GARCH family: [ar1-]VARIANCE-LAW, as in gjr-t, egarch-skewt or ar1-garch-gpd", bold=True)
    say()
    _show_list("VARIANCE", _VARIANCES)
    _show_list("LAW", _LAWS)
    _show_list("Learners, for rivals=[...]", _LEARNERS)
    say(f"By default: {', '.join(registry.BASE_MODELS)}.")
    say("Choose with `dlrisk run models=[hs,gjr-t]`. `dlrisk models NAME` lists a model's params.")


def show_model(name: str) -> None:
    """One model's params, with their defaults, meanings and choices."""
    from dlrisk.classical import registry

    entry = registry.find(name)
    say(f"{name}: {entry.summary}", bold=True)
    say()
    if entry.caveat:
        say(textwrap.fill(entry.caveat, WIDTH))
        say()
    lines = {}
    for key, default in sorted(registry.parameters(name).items()):
        field = entry.kind.model_fields[key]
        about = [field.description or ""]
        if choices := _choices(field.annotation):
            about.append(f"Choices: {', '.join(choices)}.")
        if default is not None:
            about.append(f"Default: {_as_typed(default)}.")
        lines[key] = " ".join(about)
    _show_list("Params", lines)
    say(f'Set them with "models=[{{name: {name}, label: LABEL, params: {{KEY: VALUE}}}}]".')


def _show_list(title: str, lines: dict[str, str]) -> None:
    say(title, bold=True)
    for name, text in lines.items():
        first = f"  {name:{_NAME_WIDTH}}"
        say(textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=" " * len(first)))
    say()


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _as_typed(value: Any) -> str:
    return json.dumps(value).replace('"', "")


COMMAND = Command(
    execute=execute,
    examples=["dlrisk models", "dlrisk models evt-hhs", "dlrisk models --json"],
    operands={"[NAME]": "a model, to see its params"},
    json=True,
)
