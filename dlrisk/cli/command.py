"""What a command declares, and what it is called with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dlrisk.core.errors import DlriskError

if TYPE_CHECKING:
    from dlrisk.cli.config.composition import Composer
    from dlrisk.core.settings import Settings

S = TypeVar("S", bound="Settings")


class ConfigShown(Exception):
    """Ends a command once --cfg has printed its configuration."""


@dataclass
class Call:
    """One parsed command line."""

    operands: list[str]
    overrides: list[str]
    config_file: Path | None = None
    config_dir: Path | None = None
    out: Path | None = None  # --out; or, once the keys are composed, Hydra's key for it
    overwrite: bool = False
    json: bool = False
    pdf: bool = False
    multirun: bool = False
    cfg: str | None = None
    package: str | None = None
    resolve: bool = False
    writes: bool = True

    def operand(self, position: int = 0) -> str | None:
        """An operand, or None where an optional one was left out."""
        return self.operands[position] if position < len(self.operands) else None

    def settings(self, kind: type[S], name: str, folder: Path | None = None) -> S:
        """The composed configuration as checked, typed settings."""
        return kind.parse(self.config(name, folder))

    def config(self, name: str, folder: Path | None = None) -> dict[str, Any]:
        """NAME.yaml of `folder` or conf/, composed with the user's files and overrides."""
        from dlrisk.cli.config.cache import cached_config

        if self.writes or self.cfg or self.config_dir:
            return self._compose(name, folder)
        return cached_config(name, self.overrides, self.config_file, lambda: self._compose(name))

    def composer(self, name: str, folder: Path | None = None) -> "Composer":
        """Hydra, on this call's files."""
        from dlrisk.cli.config.composition import Composer

        return Composer(name, self.config_file, self.config_dir, folder)

    def _compose(self, name: str, folder: Path | None = None) -> dict[str, Any]:
        from dlrisk.cli.config.composition import as_yaml, resolved

        composer = self.composer(name, folder)
        config = composer.compose(self.overrides)
        if self.cfg:
            print(as_yaml(config, self.cfg, self.package, self.resolve), end="")
            raise ConfigShown
        composer.check_hydra_keys(config, self.multirun)
        mode, other = ("sweep", "run") if self.multirun else ("run", "sweep")
        self._take_folder(resolved(config, f"hydra.{mode}.dir"), f"hydra.{mode}.dir")
        named = dict(config.hydra[other].items_ex(resolve=False))["dir"]
        if named and (not self.out or self._sets(f"hydra.{other}.dir")):
            kind = "a sweep with --multirun" if other == "sweep" else "a single run"
            raise DlriskError(f"hydra.{other}.dir is for {kind}. Here, use hydra.{mode}.dir.")
        return resolved(config)

    def _take_folder(self, folder: str, key: str) -> None:
        """--out beats a folder that a file names."""
        if folder and not self.writes:
            raise DlriskError(f"This command writes no folder. Leave out {key}.")
        if folder and self.out and self._sets(key) and self.out != Path(folder).expanduser():
            raise DlriskError(f"--out and {key} name different folders. Keep one.")
        if folder and not self.out:
            self.out = Path(folder).expanduser()

    def _sets(self, key: str) -> bool:
        return any(word.lstrip("+").startswith(f"{key}=") for word in self.overrides)


@dataclass(frozen=True)
class Command:
    """A command's help, its arguments and the function that carries it out."""

    execute: Callable[[Call], None]
    examples: Sequence[str]
    # "[FILE]" is an optional one, and "DIR ..." is one or more.
    operands: Mapping[str, str] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)  # the main ones, as "window=500"
    writes: bool = False  # takes --out and --overwrite
    json: bool = False  # takes --json
    pdf: bool = False  # takes --pdf
    sweeps: bool = False  # takes --multirun
