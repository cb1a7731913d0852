"""Hydra composition: the shipped defaults, then the user's file, then the command line."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict, read_write
from omegaconf.errors import OmegaConfBaseException

from dlrisk.cli.config import hydra_keys
from dlrisk.cli.config.assignment import (
    apply,
    assign,
    dotted_keys,
    is_searched,
    with_plain_dimensions,
)
from dlrisk.cli.config.grammar import parse, unmasked
from dlrisk.cli.config.groups import Groups, OwnFile
from dlrisk.core.errors import DlriskError, unknown, without_passwords
from dlrisk.core.resources import CONF

_PRIMARY, _PRESET = "dlrisk_command", "dlrisk_preset"
_NOISE = "raised while composing"


class Composer:
    """Composes NAME.yaml of `folder` or conf/ with the user's files and any words."""

    def __init__(
        self,
        name: str,
        config_file: Path | None = None,
        config_dir: Path | None = None,
        folder: Path | None = None,
    ) -> None:
        if config_dir and not config_dir.is_dir():
            raise DlriskError(f"There is no folder {config_dir}. Check --config-dir.")
        self.name = name
        self.file = OwnFile.read(config_file) if config_file else OwnFile()
        beside = config_file.parent if config_file and self.file.defaults else None
        self.groups = Groups(
            [path.resolve() for path in (config_dir, folder, CONF, beside) if path]
        )
        self._has_own_files = bool(config_dir or beside or "hydra" in self.file.values)

    def compose(self, words: Sequence[str]) -> DictConfig:
        """The whole configuration, with its `hydra` node and its interpolations unresolved."""
        overrides = [parse(word) for word in words]
        for override in overrides:
            if override.is_sweep_override() and not is_searched(override):
                raise _several_values(override)
        choices = self.groups.choices(overrides)
        of_hydra = [each for each in overrides if _is_hydra_value(each) and each not in choices]
        with self.hydra():
            primary, space = self._primary({each.key_or_group for each in choices})
            ConfigStore.instance().store(_PRIMARY, primary)
            lines = [str(each.input_line) for each in choices + of_hydra]
            config = compose(_PRIMARY, lines, return_hydra_config=True)
            job = _plain(OmegaConf.masked_copy(config, [str(k) for k in config if k != "hydra"]))
            for name, values in space.items():
                assign(job, ["search", "space", name], values, add=False)
            for override in overrides:
                if override not in choices + of_hydra:
                    apply(override, job)
            with open_dict(config):
                for key in set(config) - {"hydra"}:
                    del config[key]
                config.update(job)
        own = sorted(word for word in words if not word.lstrip("+~").startswith("hydra"))
        _name_overrides(config, own)
        return config

    def check_hydra_keys(self, config: DictConfig, multirun: bool) -> None:
        """Refuse the keys under `hydra` that would have no effect."""
        if self._has_own_files or config.hydra.overrides.hydra:
            preset = Composer(self.name, folder=self.groups.folders[0])
            with preset.hydra():
                ConfigStore.instance().store(_PRESET + "_alone", preset._skeleton([_PRESET]))
                untouched = compose(_PRESET + "_alone", return_hydra_config=True)
            paths = {"searchpath": _plain(config.hydra.searchpath)}
            hydra_keys.check(_plain(config.hydra), _plain(untouched.hydra) | paths, multirun)

    def sweep(self, words: Sequence[str]) -> Iterator[tuple[dict[str, str], list[str]]]:
        """Every combination of the swept values: the values by key, and that run's words."""
        params = _plain(self.compose(unswept(words)).hydra.sweeper).get("params") or {}
        given = {parse(word, sweeps=True).key_or_group for word in words}
        listed = [f"{key}={params[key]}" for key in params if key.lstrip("+") not in given]
        with self.hydra() as loader:
            options = [_options(word, loader) for word in [*listed, *words]]
        for combination in product(*options):
            choices = {key: value for key, value, _ in combination if key}
            yield choices, [word for _, _, word in combination]

    @contextmanager
    def hydra(self) -> Iterator[ConfigLoader]:
        """Hydra, set up on our folders. Its errors become the user's."""
        ConfigStore.instance().store(_PRESET, hydra_keys.PRESET, package="_global_")
        with initialize_config_dir(str(self.groups.folders[0]), "dlrisk", version_base="1.3"):
            loader = GlobalHydra.instance().config_loader()
            with explained(self.groups):
                yield loader

    def _primary(self, chosen: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The user's file as Hydra's primary config, and its search space, which may change shape.

        A group that is chosen on the command line beats the file's section of that name.
        """
        values = {key: value for key, value in self.file.values.items() if key not in chosen}
        space = {}
        if isinstance(search := values.get("search"), dict) and isinstance(
            search.get("space"), dict
        ):
            space = with_plain_dimensions(search["space"])
            values["search"] = {key: value for key, value in search.items() if key != "space"}
        hydra = values.pop("hydra", None) or {}
        if not isinstance(hydra, dict) or "searchpath" in hydra:
            raise hydra_keys.refusal("searchpath")
        values, defaults = self.groups.defaults(values, self.file.defaults)
        others = [entry for entry in defaults if entry != self.name]
        primary = self._skeleton([_PRESET, self.name, *others])
        return {**values, **primary, "hydra": {**hydra, **primary["hydra"]}}, space

    def _skeleton(self, defaults: list[Any]) -> dict[str, Any]:
        return {
            "defaults": defaults if "_self_" in defaults else [*defaults, "_self_"],
            "hydra": {"searchpath": [f"file://{path}" for path in self.groups.folders]},
        }


@contextmanager
def explained(groups: Groups | None = None) -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into one line."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        if groups and (known := groups.explain(error)):
            raise known from None
        # OmegaConf indents the details below its message, and Hydra ends with its search path.
        lines = f"{error}\n{error.__cause__ or ''}".split("Config search path")[0].splitlines()
        reasons = dict.fromkeys(line for line in lines if line[:1].strip() and _NOISE not in line)
        text = unmasked(" ".join(reasons).replace(f"'{_PRIMARY}'", "your file"))
        raise DlriskError(f"The configuration cannot be composed: {text}") from None


def resolved(config: DictConfig, key: str | None = None) -> Any:
    """The job's keys, or else one key, as plain values with their interpolations filled in."""
    outer = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(config)  # for ${hydra:runtime.cwd} and the like
    try:
        with explained():
            if key is None:
                return {name: _select(config, str(name)) for name in config if name != "hydra"}
            return _select(config, key)
    finally:
        HydraConfig.instance().cfg = outer


def unswept(words: Sequence[str]) -> list[str]:
    """The words that all runs of a sweep share."""
    return [word for word in words if not parse(word, sweeps=True).is_sweep_override()]


def _select(config: DictConfig, key: str) -> Any:
    value = OmegaConf.select(config, key, throw_on_missing=True)
    return unmasked(_plain(value, resolve=True) if OmegaConf.is_config(value) else value)


def _plain(node: Any, resolve: bool = False) -> Any:
    return OmegaConf.to_container(node, resolve=resolve, enum_to_str=True)


def _is_hydra_value(override: Override) -> bool:
    if override.key_or_group == "hydra.searchpath":
        raise hydra_keys.refusal("searchpath")
    return override.is_hydra_override()


def _name_overrides(config: DictConfig, words: list[str]) -> None:
    """Hydra saw only some of the words, so its ${hydra.job.override_dirname} lacks the others."""
    style = config.hydra.job.config.override_dirname
    kept = [word for word in words if word.partition("=")[0].lstrip("+~") not in style.exclude_keys]
    name = style.item_sep.join(word.replace("=", style.kv_sep) for word in kept)
    with read_write(config.hydra):
        config.hydra.job.override_dirname = name


def _options(word: str, loader: ConfigLoader) -> list[tuple[str, str, str]]:
    """The values that a word sweeps: its key, the value to show, and the word for that run."""
    override = parse(word, loader, sweeps=True)
    key = unmasked(override.key_or_group)
    if not override.is_sweep_override():
        return [("", "", word)]
    if override.is_hydra_override():
        raise DlriskError(f"{key} cannot be swept: it concerns the whole sweep. Give one value.")
    if not override.is_discrete_sweep():
        raise DlriskError("A sweep needs listed values, as in key=1,2. `dlrisk tune` takes ranges.")
    if not (values := list(override.sweep_string_iterator())):
        raise DlriskError(f"{word} gives no value to sweep.")
    return [(key, unmasked(text), f"{override.get_key_element()}={text}") for text in values]


def _several_values(override: Override) -> DlriskError:
    key = unmasked(override.key_or_group)
    if re.fullmatch(r"\d{1,3}(,\d{3})*,0\d\d|0,\d\d+", str(override.input_line).partition("=")[2]):
        return DlriskError(f"Write {key} without commas, as in 1000000 or 0.99.")
    together = "To compare networks in one run, write network=dmlp rivals=[gru]"
    cure = together if key == "network" else f"Write a list as {key}=[a,b]"
    return DlriskError(
        f"{unmasked(override.input_line)} has several values. {cure}, "
        "or sweep them with `dlrisk run --multirun`."
    )


def as_yaml(config: DictConfig, part: str, package: str | None, resolve: bool) -> str:
    """The `job` keys, the `hydra` keys or `all`; or of those only one `package`."""
    values: Any = OmegaConf.to_container(config, enum_to_str=True)
    del values["hydra"]["help"], values["hydra"]["hydra_help"]
    if resolve:
        values |= resolved(config)
    shown = {key: values[key] for key in values if part in ("all", _part(key))}
    if package:
        if package not in (known := list(dotted_keys(shown))):
            raise unknown("key", package, known)
        for key in package.split("."):
            shown = shown[key]
    heading = f"# @package {package}\n" if package and isinstance(shown, dict) else ""
    text = OmegaConf.to_yaml(unmasked(shown)) if isinstance(shown, dict | list) else f"{shown}\n"
    return heading + "".join(map(without_passwords, text.splitlines(keepends=True)))


def _part(key: str) -> str:
    return "hydra" if key == "hydra" else "job"
