"""A key keeps its released default, since programs rely on it without naming it."""

import json
from pathlib import Path

import pytest

from dlrisk.classical import registry
from dlrisk.cli.command import Call
from dlrisk.core.resources import CONF, EXPERIMENTS

FIXTURES = Path(__file__).parent / "fixtures"


def flat(values, prefix):
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def defaults():
    """A group's keys stand once, under the first command that has them."""
    found, groups = {}, {path.name for path in CONF.iterdir() if path.is_dir()}
    for path in sorted(CONF.glob("*.yaml")):
        for key, value in flat(Call([], []).config(path.stem), ""):
            shared = key.partition(".")[0] in groups and found.get(key, value) == value
            found[key if shared else f"{path.stem}: {key}"] = value
    for name in ("gru", "thesis"):
        found |= flat(Call([], [f"network={name}"]).config("run")["network"], f"{name}: ")
    for path in EXPERIMENTS.glob("*/config.yaml"):
        found |= flat(Call([], []).config("config", path.parent), f"{path.parent.name}: ")
    named = [name for family in registry.FAMILIES.values() for name in family]
    for name in [*named, "gjr-t", "gjr-fhs", "gjr-gpd"]:
        found |= flat(registry.parameters(name), f"model {name}: ")
    return json.loads(json.dumps(found, default=str))


def released_defaults(version):
    return json.loads((FIXTURES / version / "defaults.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("version", "preset"), [("v1", "dmlp-1"), ("v2", "dmlp-2")])
def test_every_released_key_has_its_released_default(version, preset):
    released, now = released_defaults(version), defaults()
    # The default network has a new recipe. A preset keeps each released one.
    then = dict(flat(Call([], [f"network={preset}"]).config("run")["network"], "network."))
    now |= {key: then[key] for key in then.keys() - {"network.weights"}}
    assert {key: now.get(key, "gone") for key in released} == released
