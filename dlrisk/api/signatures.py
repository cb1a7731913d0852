"""Showing a function's keys in `help` and in Jupyter."""

import inspect
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from dlrisk.core.keys import Key, described_keys, included_files
from dlrisk.core.resources import CONF

F = TypeVar("F", bound=Callable[..., Any])


def with_keys(function: F) -> F:
    """Put the keys of `**settings` into the signature, and their meanings into the docstring."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    typed = get_args(rest.annotation)[0]
    names = typed.__annotations__
    keys = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=...) for key in names]
    function.__signature__ = signature.replace(parameters=[*named, *keys])  # type: ignore[attr-defined]
    if function.__doc__ and typed.__doc__:  # `python -OO` drops docstrings
        lines = [
            textwrap.fill(f"{key.name}={key.default}: {key.meaning}", 92, subsequent_indent="    ")
            for key in _keys_of(CONF / typed.__doc__.removeprefix("conf/"))
            if key.name.partition(".")[0] in names
        ]
        listing = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.cleandoc(function.__doc__)}\n\nKeys:\n{listing}"
    return function


def _keys_of(path: Path) -> Iterator[Key]:
    if path.parent != CONF:
        yield from described_keys(path)
        return
    for other in included_files(path):
        group = other.parent.name
        if other.parent == CONF:
            yield from _keys_of(other)
        else:
            yield Key(group, other.stem, f"a mapping of the keys in conf/{group}/{other.name}")
    yield from described_keys(path)
