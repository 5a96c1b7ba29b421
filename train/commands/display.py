"""Tables and progress bars. Results go to standard output, and progress to standard error."""

import sys
from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from terminal_env.compiler.progress import now_compiling

_UNLIMITED = 1000


def _cell(value: object) -> Text:
    return Text("-" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value))


def print_table(
    rows: Sequence[Mapping[str, object]], left: Sequence[str] = (), title: str | None = None
) -> None:
    """No cell is ever cut short: a table too wide for the window runs over it."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for header in rows[0]:
        widest = max(*(len(_cell(row[header])) for row in rows), *map(len, header.split()))
        table.add_column(
            Text(header),
            justify="left" if header in left else "right",
            width=max(widest, min(len(header), 8)),
        )
    for row in rows:
        table.add_row(*map(_cell, row.values()))
    if title:
        print(f"\n{title}")
    Console(width=_UNLIMITED).print(table)


class _CompilingColumn(ProgressColumn):
    """Why the bar stands still in a first run."""

    def render(self, task: Task) -> Text:
        name = now_compiling()
        return Text(f"compiling {name}" if name else "")


def progress_bar() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        _CompilingColumn(),
    )
    return Progress(*columns, console=Console(stderr=True), redirect_stdout=False)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
