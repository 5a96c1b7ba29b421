"""Tables and progress bars. Results go to standard output, and progress to standard error."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskProgressColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from terminal_env.compiler.progress import now_compiling
from terminal_env.drawing.printable import printable, printable_name

_UNLIMITED = 1000


class _PrintableStream:
    """A stream on which control characters show as their escapes."""

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        self.unfiltered.write(printable(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


@contextmanager
def printable_output() -> Iterator[None]:
    """Whatever is printed meanwhile stays text, whichever of a user's names it holds."""
    out, err = sys.stdout, sys.stderr  # None if closed
    with redirect_stdout(_printable_stream(out)), redirect_stderr(_printable_stream(err)):
        yield


def _printable_stream(stream: TextIO | None) -> Any:
    return None if stream is None else _PrintableStream(stream)


def _unfiltered(stream: TextIO) -> TextIO:
    """For Rich, which styles tables and moves bars by control characters of its own."""
    return getattr(stream, "unfiltered", stream)


def _cell(value: object) -> Text:
    if value is None:
        return Text("-")
    return Text(f"{value:.2f}" if isinstance(value, float) else printable_name(str(value)))


def print_table(
    rows: Sequence[Mapping[str, object]], left: Sequence[str] = (), title: str | None = None
) -> None:
    """No cell is ever cut short: a table too wide for the window runs over it."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for header in rows[0]:
        widest = max(*(len(_cell(row[header])) for row in rows), *map(len, _cell(header).plain.split()))
        table.add_column(
            _cell(header),
            justify="left" if header in left else "right",
            width=max(widest, min(len(header), 8)),
        )
    for row in rows:
        table.add_row(*map(_cell, row.values()))
    if title:
        print(f"\n{title}")
    Console(file=_unfiltered(sys.stdout), width=_UNLIMITED).print(table)


class _CompilingColumn(ProgressColumn):
    """Why the bar stands still in a first run."""

    def render(self, task: Task) -> Text:
        name = now_compiling()
        return Text(f"compiling {name}" if name else "")


class _DescriptionColumn(ProgressColumn):
    def render(self, task: Task) -> Text:
        return _cell(task.description)


class _Progress(Progress):
    """While a bar runs, Rich takes over standard error and puts it back, so it is filtered anew."""

    def start(self) -> None:
        super().start()
        if not isinstance(sys.stderr, _PrintableStream) and self.console.is_terminal:
            sys.stderr = _printable_stream(sys.stderr)


def progress_bar() -> Progress:
    columns = _DescriptionColumn(), BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), _CompilingColumn()
    console = Console(file=_unfiltered(sys.stderr), stderr=True)
    return _Progress(*columns, console=console, redirect_stdout=False)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
