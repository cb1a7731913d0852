"""Progress bars: on the command line, and in a notebook. A script shows none."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_DRAWINGS = 0.2


@dataclass(eq=False)
class _Bar:
    label: str
    total: int | None
    done: int = 0

    def html(self) -> str:
        if self.total is None:
            return f"<div><progress></progress> {escape(self.label)}</div>"
        meter = f'<progress value="{self.done}" max="{max(self.total, 1)}"></progress>'
        return f"<div>{meter} {escape(self.label)} {self.done}/{self.total}</div>"


class _Output:
    """The one output in which a step and the steps inside it are drawn."""

    def __init__(self) -> None:
        self.bars: list[_Bar] = []
        self.handle: Any = None
        self.next_drawing = 0.0

    def draw(self) -> None:
        from IPython.display import display

        content = {"text/html": "".join(bar.html() for bar in self.bars), "text/plain": ""}
        if self.handle is None:
            self.handle = display(content, raw=True, display_id=True)
        else:
            self.handle.update(content, raw=True)
        self.next_drawing = time.monotonic() + _SECONDS_BETWEEN_DRAWINGS

    def draw_if_due(self) -> None:
        if time.monotonic() >= self.next_drawing:
            self.draw()


_output = _Output()


@contextmanager
def bar_in_notebook(label: str, total: int | None) -> Iterator[Callable[[], None]]:
    """A bar that goes when its step ends. Outside a notebook there is none."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if not hasattr(shell, "kernel"):
        yield lambda: None
        return
    bar = _Bar(label, total)

    def advance() -> None:
        bar.done += 1
        _output.draw_if_due()

    _output.bars.append(bar)
    try:
        _output.draw_if_due()
        yield advance
    finally:
        _output.bars.remove(bar)
        if not _output.bars and _output.handle is not None:
            _output.draw()
            _output.handle, _output.next_drawing = None, 0.0


_displays: list["Progress"] = []


@contextmanager
def shown_on(display: "Progress") -> Iterator[None]:
    """Draw the bars of this block on `display`."""
    _displays.append(display)
    try:
        yield
    finally:
        _displays.pop()


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """A bar for a long step. Call what it yields after each of the `total` parts."""
    if not _displays:
        with bar_in_notebook(label, total) as advance:
            yield advance
        return
    display = _displays[-1]
    if display.disable:  # older versions of rich would still print an empty line
        yield lambda: None
        return
    task = display.add_task(label, total=total)
    display.start()
    try:
        yield lambda: display.advance(task)
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()
