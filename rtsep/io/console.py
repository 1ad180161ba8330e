"""What commands print. Results go to standard output; all else goes to standard error, so pipes stay clean."""

import functools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.console import Console

from rtsep.errors import RtsepWarning

# Names are the user's text, never markup.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)

COMPILING = (
    "Compiling for this computer, which takes a minute or two. Each part is compiled once, "
    "and `rtsep demo` compiles all that a live show needs."
)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def say(line: str = "") -> None:
    stdout.print(printable(line), soft_wrap=True)


def note(line: str) -> None:
    stderr.print(printable(line), soft_wrap=True)


def warn(line: str) -> None:
    stderr.print("Warning:", printable(line), soft_wrap=True, style="yellow")


def complain(line: str) -> None:
    stderr.print("Error:", printable(line), soft_wrap=True, style="red")


def printable(text: str) -> str:
    """Spell out what would break a line or drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.table import Column, Table

    grid = Table(*(Column(heading, overflow="fold") for heading in headings), box=None, pad_edge=False)
    for row in rows:
        grid.add_row(*map(printable, row))
    stdout.print(grid)


@contextmanager
def advice_to(show: Callable[[str], object]) -> Iterator[None]:
    """Pass each distinct RtsepWarning's text to `show`, in place of Python's report of a source line."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, RtsepWarning):
            usual(message, category, *rest, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            show(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", RtsepWarning)
        warnings.showwarning = show_warning
        yield


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar, in a terminal only, and yield the function that advances it. Any compiling is shown too."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=stderr, transient=True, redirect_stdout=False)
    task = bar.add_task(printable(description), total=None)  # it pulses until there is progress to show

    def advance(amount: float) -> None:
        bar.update(task, advance=amount, total=total if amount else None)

    def show_compiling(name: str | None) -> None:
        bar.update(task, description=f"Compiling {name}" if name else printable(description))

    with bar if stderr.is_terminal else nullcontext(), _watching_the_compiler(show_compiling):
        yield advance


@contextmanager
def compiling() -> Iterator[None]:
    """Wrap the first call of any kernels, so that a first compile does not look like a hang."""
    with progress("Starting"):
        yield


@functools.cache  # once a run
def _announce_compiling() -> None:
    note(COMPILING)


@contextmanager
def _watching_the_compiler(show: Callable[[str | None], None]) -> Iterator[None]:
    from numba.core import event

    class Watcher(event.Listener):  # Numba sends this event only for what it did not find in the cache
        depth = 0

        def on_start(self, started: Any) -> None:
            _announce_compiling()
            self.depth += 1
            function = started.data["dispatcher"].py_func
            if function.__module__.startswith("rtsep."):
                show(function.__module__.removeprefix("rtsep."))

        def on_end(self, ended: Any) -> None:
            self.depth -= 1
            if not self.depth:
                show(None)

    with event.install_listener("numba:compile", Watcher()):
        yield
