"""Users' own code: which files it is made of, whether it has changed, and taking it to a worker."""

import ast
import importlib
import io
import logging
import pickle
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType, FunctionType, ModuleType
from typing import Any, Generic, TypeVar
from uuid import uuid4

from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash
from dlrisk.core.settings import Settings

logger = logging.getLogger(__name__)

T = TypeVar("T")
Sources = dict[str, dict[str, bytes]]  # by top-level module, each of its files by relative path

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__firstlineno__")
_first_seen: dict[str, tuple[Any, bytes]] = {}  # by module, its spec and its source then
_installing = threading.Lock()
_installed: dict[str, tuple[dict[str, bytes], TemporaryDirectory[str] | None]] = {}


def own_sources(targets: Iterable[str]) -> Sources:
    """The modules that hold some `_target_`s, and all of the user's that these import in turn."""
    sources: Sources = {}
    waiting, seen = {target.partition(".")[0] for target in targets}, {"dlrisk"}
    while waiting := waiting - seen:
        seen.add(top := waiting.pop())
        if top == "__main__":  # a script or a notebook, whose classes travel by value
            waiting |= {_module_of(each) for each in vars(sys.modules[top]).values()}
        elif files := _locate(top)[1]:
            sources[top] = files
            waiting |= {name for text in files.values() for name in _imports(text)}
    return dict(sorted(sources.items()))


def code_hash(targets: Iterable[str], objects: Iterable[Any] = ()) -> str:
    """A hash that changes with the targets' files, and with the code or state of `objects`.

    What cannot be told gets a hash that is never met again: it costs only the reuse.
    """
    stream = io.BytesIO()
    try:
        _Describer(stream, protocol=4).dump(list(objects))
    except Exception:  # an object may refuse to be pickled in any way
        return uuid4().hex
    sources = own_sources(targets)
    if any(map(_is_edited_since_import, sources.values())):
        return uuid4().hex
    return content_hash(sources, stream.getvalue())


def _is_edited_since_import(files: dict[str, bytes]) -> bool:
    """Python keeps running a module as it was imported, so its files may not be what runs."""
    for name, text in files.items():
        dotted = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        spec = getattr(sys.modules.get(dotted), "__spec__", None)  # a reload makes a new one
        earlier, imported = _first_seen.get(dotted, (None, text))
        if spec is None or spec is not earlier:
            _first_seen[dotted] = spec, text
        elif imported != text:
            logger.warning(
                "%s was edited after it was imported, so the earlier code may still run. "
                "Reload the module with importlib.reload, or restart Python.",
                name,
            )
            return True
    return False


def targets_in(value: Any) -> Iterator[str]:
    """Every `_target_` in some settings, at any depth."""
    if isinstance(value, Settings):
        field = type(value).model_fields.get("target")
        if field and field.alias == "_target_" and (target := dict(value)["target"]):
            yield target
    if isinstance(value, Settings | Mapping):
        value = list(dict(value).values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from targets_in(item)


def given_objects(value: Any) -> Iterator[Any]:
    """What settings hold besides plain values: models, classes and functions from Python."""
    if isinstance(value, Settings | Mapping):
        value = list(dict(value).values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from given_objects(item)
    elif not isinstance(value, str | int | float | None):
        yield value


class WithSource(Generic[T]):
    """A value with the source that it needs. On a worker, that is put in place first."""

    def __init__(self, value: T, sources: Sources) -> None:
        self._value, self._sources, self._packed = value, sources, b""

    def __getstate__(self) -> dict[str, Any]:
        from joblib import wrap_non_picklable_objects

        packed = self._packed or pickle.dumps(wrap_non_picklable_objects(self._value, False))
        return {"_value": None, "_sources": self._sources, "_packed": packed}

    def open(self) -> T:
        """The value. In the process that wrapped it, that is the very object."""
        if not self._packed:
            return self._value
        with _installing:
            # All or none: a module that is unchanged may hold values from one that is not.
            if any(_installed.get(top, [None])[0] != each for top, each in self._sources.items()):
                for top, files in self._sources.items():
                    _install(top, files)
        try:
            return pickle.loads(self._packed)  # our own, from the process that started the work
        except (ImportError, AttributeError) as error:
            raise DlriskError(
                f"A worker lacks some code ({error}). Install the same packages there."
            ) from error


def _install(top: str, files: dict[str, bytes]) -> None:
    """A worker's own copy is preferred if it is the same, since data files may lie beside it."""
    if top in _installed or _locate(top)[1] != files:  # a Dask worker outlives the user's edits
        for name in [name for name in sys.modules if name.partition(".")[0] == top]:
            del sys.modules[name]
    if earlier := _installed.pop(top, ({}, None))[1]:
        sys.path.remove(earlier.name)
        earlier.cleanup()
    root, present = _locate(top)
    copy = None if present == files else TemporaryDirectory()
    if copy:
        for name, text in files.items():
            Path(copy.name, name).parent.mkdir(parents=True, exist_ok=True)
            Path(copy.name, name).write_bytes(text)
        sys.path.insert(0, copy.name)
    elif str(root) not in sys.path:
        sys.path.append(str(root))
    _installed[top] = files, copy
    importlib.invalidate_caches()


def _locate(top: str) -> tuple[Path | None, dict[str, bytes]]:
    """The folder that holds a top-level module, and its files. An installed library has none."""
    if top in sys.stdlib_module_names or not top:
        return None, {}
    importlib.invalidate_caches()
    spec = getattr(sys.modules.get(top), "__spec__", None)
    spec = spec or PathFinder.find_spec(top, [*sys.path, str(Path.cwd())])
    if not (place := spec and next(iter(spec.submodule_search_locations or ()), spec.origin)):
        return None, {}
    path = Path(place)
    if _is_installed(path):
        return None, {}
    if path.is_dir():
        names = sorted(each.relative_to(path).as_posix() for each in path.rglob("*.py"))
        return path.parent, {f"{top}/{name}": (path / name).read_bytes() for name in names}
    is_source = path.suffix == ".py" and path.is_file()
    return path.parent, {f"{top}.py": path.read_bytes()} if is_source else {}


def _is_installed(path: Path) -> bool:
    """Libraries also lie elsewhere than in site-packages, as after `pip install --target`."""
    if _LIBRARY_FOLDERS & set(path.parts) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    records = (record.read_bytes() for record in path.parent.glob("*.dist-info/RECORD"))
    entry = f"\n{path.name}{'/' if path.is_dir() else ','}".encode()
    return any(entry in b"\n" + record for record in records)


@lru_cache(maxsize=4096)
def _imports(text: bytes) -> frozenset[str]:
    names: set[str] = set()
    with suppress(SyntaxError, ValueError):  # importing it will say what is wrong
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return frozenset(name.partition(".")[0] for name in names)


def _module_of(thing: Any) -> str:
    if isinstance(thing, ModuleType):
        return thing.__name__.partition(".")[0]
    named = thing if isinstance(thing, type | FunctionType) else type(thing)
    return str(named.__module__).partition(".")[0]


class _Describer(pickle.Pickler):
    """Writes what a notebook's classes and functions do, where a pickle has only their names.

    The bytes are hashed and never loaded.
    """

    def __init__(self, stream: io.BytesIO, protocol: int) -> None:
        super().__init__(stream, protocol)
        self._seen: set[int] = set()

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, type | FunctionType):
            if thing.__module__ != "__main__" and "<" not in thing.__qualname__:
                return None
            if id(thing) in self._seen:
                return thing.__qualname__
            self._seen.add(id(thing))
            return _definition(thing)
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_names, thing.co_consts]
        if isinstance(thing, staticmethod | classmethod | property):
            return [getattr(thing, "__func__", None) or getattr(thing, "fget", None)]
        if isinstance(thing, set | frozenset):  # its order differs between processes
            return sorted(map(repr, thing))
        if _module_of(thing) == "torch" and hasattr(thing, "detach"):  # it pickles its address
            return [thing.detach().cpu().numpy()]
        return thing.__name__ if isinstance(thing, ModuleType) else None


def _definition(thing: type | FunctionType) -> list[Any]:
    if isinstance(thing, type):
        members = {name: each for name, each in vars(thing).items() if name not in _BOOKKEEPING}
        return [thing.__bases__, members]
    used = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
    enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
    return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, enclosed]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
