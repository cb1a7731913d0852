"""A key keeps its released default, since programs rely on it without naming it."""

import json
from pathlib import Path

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


def test_every_key_of_the_second_release_has_its_default():
    released, now = released_defaults("v2"), defaults()
    assert {key: now.get(key, "gone") for key in released} == released


def test_every_key_of_the_first_release_has_its_default():
    released, now = released_defaults("v1"), defaults()
    # The default network has a new recipe. The released one is network=dmlp-1.
    first = dict(flat(Call([], ["network=dmlp-1"]).config("run")["network"], "network."))
    now |= {key: first[key] for key in first.keys() - {"network.weights"}}
    assert {key: now.get(key, "gone") for key in released} == released
