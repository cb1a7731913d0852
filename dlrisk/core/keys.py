"""The description of each key: its comment in conf/, for `help` and for the reference."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, cast

import yaml


class Key(NamedTuple):
    """A key, its default as it is written, and what it means."""

    name: str
    default: str
    meaning: str


def described_keys(path: Path) -> list[Key]:
    """The keys that a file of conf/ sets itself, each with the comments above and beside it."""
    text = re.sub(r"\A(?:#.*\n)*", "", path.read_text(encoding="utf-8"))
    return list(_keys(cast(yaml.MappingNode, yaml.compose(text)), text, ""))


def included_files(path: Path) -> list[Path]:
    """The files of a file's `defaults` list: other commands', and the options of groups."""
    listed = yaml.safe_load(path.read_text(encoding="utf-8")).get("defaults", [])
    names = [each if isinstance(each, str) else "/".join(*each.items()) for each in listed]
    return [path.parent / f"{name}.yaml" for name in names if name != "_self_"]


def _keys(mapping: yaml.MappingNode, text: str, prefix: str) -> Iterator[Key]:
    lines = text.splitlines()
    for key, value in mapping.value:
        if key.value == "defaults":
            continue
        is_section = isinstance(value, yaml.MappingNode) and not value.flow_style
        first = line = key.start_mark.line
        while first and lines[first - 1].lstrip().startswith("#"):
            first -= 1
        comments = [each.lstrip("# ") for each in lines[first:line]]
        meaning = " ".join([*comments, lines[line].partition(" # ")[2]]).strip()
        default = "" if is_section else text[value.start_mark.index : value.end_mark.index]
        if meaning or not is_section:
            yield Key(prefix + key.value, " ".join(default.split()), meaning)
        if is_section:
            yield from _keys(value, text, f"{prefix}{key.value}.")
