"""config.yaml, spelt so that Hydra reads each text back as it was: 1e3 and ${x} too."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from dlrisk.storage.layout import CONFIG, format_version

# OmegaConf takes these for numbers, although YAML 1.1 does not.
_LOOKS_LIKE_A_NUMBER = re.compile(r"[-+]?[\d_.]+([eE][-+]?\d+)?")
_INTERPOLATION = re.compile(r"(\\*)\$\{")
_ESCAPED_INTERPOLATION = re.compile(r"(\\*)\1\\\$\{")
_MISSING, _ESCAPED_MISSING = "???", "${oc.decode:\"'???'\"}"  # OmegaConf's word for no value


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "'" if _LOOKS_LIKE_A_NUMBER.fullmatch(text) else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def config_text(values: dict[str, Any]) -> str:
    """Plain values as YAML."""
    escaped = with_each_text(values, _escape)
    return yaml.dump(escaped, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def config_values(text: str, *, escaped: bool = True) -> Any:
    """Undo `config_text`, and resolve nothing. Format 1 was not `escaped`."""
    values = yaml.safe_load(text)
    return with_each_text(values, _unescape) if escaped else values


def composable_text(path: Path) -> str:
    """A configuration file's text for OmegaConf. That of a folder in format 1 is spelt anew."""
    text = path.read_text("utf-8")
    respell = path.name == CONFIG and format_version(path.parent) == 1
    return config_text(config_values(text, escaped=False)) if respell else text


def _escape(text: str) -> str:
    return _ESCAPED_MISSING if text == _MISSING else _INTERPOLATION.sub(r"\1\1\\${", text)


def _unescape(text: str) -> str:
    return _MISSING if text == _ESCAPED_MISSING else _ESCAPED_INTERPOLATION.sub(r"\1${", text)


def with_each_text(value: Any, change: Callable[[str], str]) -> Any:
    """Nested plain values with each text changed. Keys stay: OmegaConf interpolates none."""
    if isinstance(value, dict):
        return {key: with_each_text(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_each_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
