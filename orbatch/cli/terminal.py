"""Results go to standard output. Progress, warnings and errors go to standard error."""

import logging
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from orbatch.base.errors import InputError, OptionError, OrbatchError
from orbatch.base.notices import notices

if TYPE_CHECKING:
    from rich.console import Console


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot drive the terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs") else c for c in text)


def say(lines: Iterable[str]) -> None:
    try:
        print("".join(f"{printable(line)}\n" for line in lines), end="", flush=True)
    except BrokenPipeError:  # the reader, such as head, has seen enough; the work is still to be stored
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def tell(kind: str, messages: Iterable[str], source: object = None) -> None:
    lead = f"{kind}: " if source is None else f"{kind}: {source}: "
    for message in messages:
        print(printable(lead + message), file=sys.stderr)


class LogToTerminal(logging.Handler):
    """Shows the library's warnings and notices, and a bar for work that reports its share."""

    def __init__(self) -> None:
        super().__init__()
        self._bar = ExitStack()
        self._move: Callable[[float], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        share = getattr(record, "share", None)
        if share is None:
            tell("warning" if record.levelno >= logging.WARNING else "note", [record.getMessage()])
        elif share < 1:
            self._move = self._move or self._bar.enter_context(progress_bar(record.getMessage()))
            self._move(share)
        else:
            self._bar.close()
            self._move = None


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()) -> list[str]:
    """A table as lines of text. `right` numbers the columns that align to the right."""
    table, numeric = [list(map(printable, row)) for row in [header, *rows]], set(right)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[at]) if at in numeric else cell.ljust(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        for row in table
    ]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn an error that is the user's to mend into a message and an exit status."""
    try:
        yield
    except OptionError as error:
        raise typer.BadParameter(printable(str(error))) from None
    except OrbatchError as error:
        tell("error", str(error).split("\n"))
        raise typer.Exit(1) from None
    except (BrokenExecutor, MemoryError):
        tell("error", ["memory ran out, or a worker was killed; try again, with fewer --jobs"])
        raise typer.Exit(1) from None
    except OSError as error:  # such as a full disk under the kernels' cache
        tell("error", [str(error)])
        raise typer.Exit(1) from None


def for_each(
    paths: Sequence[Path], job: Callable[[Path], None], then: Callable[[], None] = lambda: None
) -> None:
    """Do `job` for every input, and fail at the end if any of them was bad."""
    failed = 0
    for path in paths:
        with plain_errors():
            try:
                job(path)
            except InputError as error:
                tell("error", str(error).split("\n"))
                failed += 1
    with plain_errors():
        then()
    if failed:
        if len(paths) > 1:
            tell("error", [f"{failed} of {len(paths)} inputs failed"])
        raise typer.Exit(1)


@contextmanager
def progress_bar(label: str, hidden: bool = False) -> Iterator[Callable[[float], None]]:
    """`hidden` is for a command that was told to be quiet: it hides the library's notices too."""
    if hidden or not sys.stderr.isatty():
        with _without_notices() if hidden else nullcontext():
            yield lambda share: None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=_console(), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda share: bar.update(task, total=1.01, completed=share)  # the forecast is still to come


@contextmanager
def _without_notices() -> Iterator[None]:
    level = notices.level
    notices.setLevel(logging.WARNING)
    try:
        yield
    finally:
        notices.setLevel(level)


@cache
def _console() -> "Console":
    """One for all bars, so that a second one is drawn under the first."""
    from rich.console import Console

    return Console(stderr=True)
