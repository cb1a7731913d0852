"""The user's YAML file, and config groups: folders such as conf/network, with a file per option."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import yaml
from hydra.core.override_parser.types import Override
from hydra.errors import MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from dlrisk.cli.config import hydra_keys
from dlrisk.cli.config.grammar import parse, unmasked
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.resources import CONF
from dlrisk.network.released import completed
from dlrisk.storage.config_text import composable_text
from dlrisk.storage.layout import CONFIG, MANIFEST


@dataclass(frozen=True)
class Groups:
    """The groups in some folders."""

    folders: list[Path]

    def options(self, group: str) -> list[str]:
        """A group's options. A key that is no group has none."""
        return sorted(
            {path.stem for root in self.folders for path in (root / group).glob("*.yaml")}
        )

    def choices(self, overrides: list[Override]) -> list[Override]:
        """The overrides that choose an option. `network={name: gru, ...}` implies one."""
        chosen = []
        for override in overrides:
            key, value = override.key_or_group, unmasked(override.value())
            if not (key.startswith("hydra/") or self.options(key)):
                continue
            if isinstance(value, dict):
                if value.get("name") in self.options(key):
                    chosen.append(parse(f"{key}={value['name']}"))
                continue
            if _is_shipped(key):
                self._require_one(key, value)
            chosen.append(override)
        return chosen

    def defaults(self, values: dict[str, Any], listed: list[Any]) -> tuple[dict[str, Any], list]:
        """A file's values without its choices of options, and its defaults list with them.

        `network: gru`, or `network: {name: gru}`, starts from that option's keys.
        """
        kept, entries, choices = dict(values), [], {}
        for entry in listed:
            key = "" if isinstance(entry, str) else str(next(iter(entry)))
            group = key.removeprefix("override ").strip("/ ")
            if key.startswith("override ") or _is_shipped(group) or group.startswith("hydra/"):
                choices[group] = entry[key]
            else:
                entries.append(entry)
        for key, value in values.items():
            if not self.options(key):
                continue
            if not isinstance(value, dict):
                self._require_one(key, value)
                choices[key] = kept.pop(key)
            elif value.get("name") in self.options(key):
                choices[key] = value["name"]
                kept[key] = completed(value)
        return kept, entries + [{f"override /{group}": name} for group, name in choices.items()]

    def explain(self, error: Exception) -> DlriskError | None:
        """Our words for an error of Hydra's about a group, if it is one."""
        if isinstance(error, MissingConfigException):
            group, _, option = unmasked(error.missing_cfg_file or "").partition("/")
            if group == "hydra":
                return _missing_plugin(option, list(error.options or []))
            if option:
                return unknown(group, option, self.options(group))
            return DlriskError(f"`defaults` names {group!r}, but there is no {group}.yaml.")
        if found := re.search(r"Could not override '([^']*)'", str(error)):
            if (key := found[1].partition("@")[0]).startswith("hydra"):
                return DlriskError(f"Unknown key {key!r}. `--cfg hydra` lists Hydra's keys.")
            if _is_shipped(key):
                return DlriskError(f"This command has no {key}. `--cfg job` lists its keys.")
            return DlriskError(f"{key} is a group of your own. Add it with a plus: +{key}=NAME.")
        if found := re.search(r"Multiple values for (\S+)\.", str(error)):
            return DlriskError(f"{found[1]} is there already. Choose its option without a plus.")
        return None

    def _require_one(self, group: str, value: Any) -> None:
        if group == "network" and isinstance(value, list):
            first, *others = [*map(str, value), "dmlp", "gru"][: max(len(value), 2)]
            raise DlriskError(
                "network takes the one network that the verdict is about. Name the others as "
                f"rivals: network={first} rivals=[{','.join(others)}]."
            )
        options = self.options(group)
        if options == ["default"] and value != "default":
            key = "data.file" if group == "data" else f"{group}.KEY"
            raise DlriskError(
                f"{group} is a section of keys. Set one as {key}=VALUE; "
                f"`--cfg job -p {group}` lists them."
            )
        if not value:
            raise DlriskError(f"{group} takes one of {', '.join(options)}.")
        if not isinstance(value, str):
            raise unknown(group, value, options)


def _is_shipped(group: str) -> bool:
    return bool(group) and (CONF / group).is_dir()


def _missing_plugin(path: str, installed: list[str]) -> DlriskError:
    group, _, option = path.partition("/")
    if group != "launcher":
        return hydra_keys.refusal(group)
    package = f"hydra-{option.partition('_')[0]}-launcher"
    if package in ("hydra-joblib-launcher", "hydra-submitit-launcher") and not any(
        name.startswith(option.partition("_")[0]) for name in installed
    ):
        return DlriskError(f"The launcher {option} is not installed: pip install {package}")
    return unknown("launcher", option, installed)


_UNUSUAL_SPACES = re.compile(r"(?:^|(?<=[-:,\[{ ]))[\xa0\u2000-\u200a\u202f]+", re.MULTILINE)


@dataclass(frozen=True)
class OwnFile:
    """A file's keys, and apart from them its defaults list."""

    values: dict[str, Any] = field(default_factory=dict)
    defaults: list[Any] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Its interpolations stay unresolved."""
        if not path.is_file():
            inside = path / CONFIG
            cure = f"Did you mean {inside}?" if inside.is_file() else "Check --config."
            raise DlriskError(f"There is no file {path}. {cure}")
        try:
            values = _load(path)
        except (yaml.YAMLError, UnicodeError, OmegaConfBaseException) as error:
            raise DlriskError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
        if not isinstance(values, dict) or not all(isinstance(key, str) for key in values):
            raise DlriskError(f"{path} should hold keys and values, such as `window: 500`.")
        defaults = values.pop("defaults", None) or []
        if not isinstance(defaults, list) or not all(map(_is_default, defaults)):
            raise DlriskError(f"`defaults` in {path} should be a list, as [{{network: gru}}].")
        return cls(values, defaults)


def _load(path: Path) -> Any:
    text = composable_text(path)
    if not path.with_name(MANIFEST).exists():  # pasted text; in a stored file, it is a name
        text = _UNUSUAL_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    if not isinstance(yaml.compose(text, yaml.SafeLoader), yaml.MappingNode | None):
        return None
    return OmegaConf.to_container(OmegaConf.create(text))


def _is_default(entry: Any) -> bool:
    return isinstance(entry, str) or (isinstance(entry, dict) and len(entry) == 1)
