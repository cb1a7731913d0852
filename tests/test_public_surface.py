"""What releases promise. Add a line to public_surface.txt with care, and never remove one."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import dlrisk
from dlrisk.backtests.registry import DESCRIPTIONS
from dlrisk.classical import registry
from dlrisk.cli.command import Call
from dlrisk.cli.config.assignment import dotted_keys
from dlrisk.cli.main import COMMANDS
from dlrisk.core.resources import CONF, EXPERIMENTS

PROMISED = Path(__file__).with_name("public_surface.txt")


def python_names():
    for name in dlrisk.__all__:
        member = getattr(dlrisk, name)
        yield f"python {name}"
        if inspect.isfunction(member) or dataclasses.is_dataclass(member) or name == "GarchSpec":
            for place, each in enumerate(inspect.signature(member).parameters.values()):
                position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                if each.kind is not each.VAR_KEYWORD and each.default is not ...:  # `...` is a key
                    yield f"python {name}({each.name}){position}"


def commands_and_flags(cli, capsys):
    for name in COMMANDS:
        with pytest.raises(SystemExit):
            cli(name, "--help")
        options = capsys.readouterr().out.partition("options:")[2].partition("\n\n")[0]
        yield from (f"command {name} {flag}" for flag in re.findall(r"--[a-z-]+", options))


def keys():
    """The keys of a group, such as data.column, are listed once and not for each command."""
    groups = {path.name for path in CONF.iterdir() if path.is_dir()}
    yield from (f"option {path.parent.name}={path.stem}" for path in CONF.glob("*/*.yaml"))
    configs = {path.stem: Call([], []).config(path.stem) for path in CONF.glob("*.yaml")}
    for path in EXPERIMENTS.glob("*/config.yaml"):
        configs[path.parent.name] = Call([], []).config("config", path.parent)
    for name, config in configs.items():
        for key in dotted_keys(config):
            group, _, inner = key.partition(".")
            yield f"key {key}" if group in groups and inner else f"key of {name}: {key}"


def model_params():
    """The GARCH family is represented by one name for each kind of law."""
    named = [name for family in registry.FAMILIES.values() for name in family]
    for name in [*named, "gjr-t", "gjr-fhs", "gjr-gpd"]:
        yield from (f"param of {name}: {key}" for key in registry.parameters(name))


def test_the_public_surface_is_the_promised_one(cli, capsys):
    surface = {
        *python_names(),
        *commands_and_flags(cli, capsys),
        *keys(),
        *(f"model {name}" for name in registry.MODELS),
        *model_params(),
        *(f"backtest {name}" for name in DESCRIPTIONS),
    }
    promised = set(PROMISED.read_text(encoding="utf-8").splitlines())
    assert not promised - surface, "a released name is gone"
    assert not surface - promised, "if these are meant to be public, add them to the list"
