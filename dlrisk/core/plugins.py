"""Users' own code: how a configuration names it, importing it, and reporting its mistakes."""

import importlib
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, model_serializer, model_validator

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings

_PACKAGE = str(Path(__file__).parent.parent)
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


class Part(Settings):
    """A registered `name`, or a user's class or function: by `_target_`, or as the object itself.

    As in Hydra, `params` may also stand beside the `_target_`. Only `load` imports anything.
    """

    model_config = ConfigDict(populate_by_name=True)

    name: str | None = None
    target: str | None = Field(None, alias="_target_")
    params: dict[str, Any] = Field(default_factory=dict)
    given: Any = Field(None, repr=False)  # the object, if it came from Python
    stored: bool = Field(False, repr=False)  # read from a saved file, and so never imported

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        if isinstance(value, bool | int | float | list | tuple | None):
            raise DlriskError(f"{value!r} is no name and no {{_target_: module.Class}}.")
        has_target = isinstance(value, Mapping) and (value.get("_target_") or value.get("target"))
        # Beside a _target_, `name` is one of its params, as Lightning's loggers have it.
        return parse_entry(value, "given", "stored", *(() if has_target else ("name",)))

    @model_serializer
    def _as_written(self) -> Any:
        if self.target:
            return {"_target_": self.target, "params": self.params}
        return {"name": self.name, "params": self.params} if self.params else self.name

    def __str__(self) -> str:
        return str(self.target or self.name)

    @property
    def label(self) -> str:
        """Its name, or that of the user's class or function without the module."""
        return str(self).rpartition(".")[2]

    def load(self) -> Any:
        """The user's class, function or object."""
        if self.stored:
            raise DlriskError(f"{self} is only named in a saved file. Name it again to use it.")
        return import_target(str(self.target)) if self.given is None else self.given


def parse_entry(value: Any, *keys: str) -> dict[str, Any]:
    """A name, a user's object, or a mapping with `name` or `_target_`, as a mapping in full.

    Models, networks and parts are all written this way. The result has `_target_`, `params` and
    those of `keys` that were given; the object itself is `given`. Any other key is a param.
    """
    if isinstance(value, str):
        value = {"name": value}
    values = dict(value) if isinstance(value, Mapping) else {"_target_": value}
    target = values.pop("_target_" if "_target_" in values else "target", None)
    params = values.pop("params", None) or {}
    if target is None and not values.get("name"):
        raise DlriskError(f"{value} needs a name, or the _target_ of your class or function.")
    if not isinstance(params, Mapping):
        raise DlriskError(f"params={params!r} is not valid. Give a mapping, as {{window: 250}}.")
    entry = {key: values.pop(key) for key in keys if key in values}
    if not isinstance(target, str | None):
        entry["given"], target = target, target_of(target)
    inline = {key: each for key, each in values.items() if (key, each) != ("name", None)}
    return {**entry, "_target_": target, "params": {**params, **inline}}


def choice_of(value: Any) -> str | Part:
    """A checked Part, except that a plain name stays a string."""
    part = value if isinstance(value, Part) else Part.parse(value)
    return part if part.target or part.params else str(part.name)


Choice = Annotated[str | Part, BeforeValidator(choice_of)]


def as_part(choice: str | Part) -> Part:
    """A choice in its one full form."""
    return choice if isinstance(choice, Part) else Part(name=choice)


def target_of(thing: Any) -> str:
    """`module.Name` of a class or function, or else of an object's class."""
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{named.__module__}.{named.__qualname__}"


def import_target(target: str) -> Any:
    """`module.Name`, from the current folder or an installed package."""
    module_name, _, name = target.rpartition(".")
    if not module_name or not all(part.isidentifier() for part in target.split(".")):
        raise DlriskError(f"_target_ is module.Class, such as my_model.Worst, not {target!r}.")
    with blamed_on(f"Importing {target}"), importing_from(Path.cwd()):
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError as error:
            if not f"{module_name}.".startswith(f"{error.name}."):
                raise
            raise DlriskError(
                f"No module {module_name} was found for _target_ {target}. Run from the folder "
                "that holds it, or install it."
            ) from None
    if not hasattr(module, name):
        choices = [key for key, value in vars(module).items() if callable(value)]
        raise unknown(f"name in {Path(module.__file__ or module_name).name}", name, choices)
    return getattr(module, name)


def place_of(thing: Any) -> str:
    """Where a class or function is written, as " (file.py, line 3)"; nothing if that is unknown."""
    with suppress(TypeError, OSError):
        written = thing if hasattr(thing, "__qualname__") else type(thing)
        return (
            f" ({Path(inspect.getfile(written)).name}, line {inspect.getsourcelines(written)[1]})"
        )
    return ""


@contextmanager
def blamed_on(subject: str, thing: Any = None) -> Iterator[None]:
    """An exception in a user's code becomes one line that says where; Python keeps its cause."""
    try:
        yield
    except (DlriskError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [
            (frame.filename, frame.lineno)
            for frame in frames
            if not frame.filename.startswith((_PACKAGE, "<frozen", *_LIBRARIES))
        ]
        if isinstance(error, SyntaxError) and error.filename:
            places.append((error.filename, error.lineno))
        place = f" ({Path(places[-1][0]).name}, line {places[-1][1]})" if places else ""
        place = place or (place_of(thing) if thing is not None else "")
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise DlriskError(f"{subject} failed{place} with {cause}") from error


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
