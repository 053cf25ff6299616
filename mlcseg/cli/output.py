"""What the commands print, and how they exit."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

NO_PLAN = 1
BAD_INPUT = 2


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def complain(message: str, kind: str = "error") -> None:
    print(f"mlcseg: {kind}: {printable(message)}", file=sys.stderr)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Collection[str] = ()
) -> None:
    """Print a table with one line per row; no cell is ever cut or wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header, justify="right" if header in numeric else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=10_000).print(table)


@contextmanager
def progress(total: int, *, hidden: bool = False) -> Iterator[Callable[[int, str], None]]:
    """Give a function that shows how much is done and what runs, on a terminal only."""
    if hidden or not sys.stderr.isatty():
        yield lambda done, name: None
        return
    from rich import progress as parts
    from rich.console import Console

    columns = parts.BarColumn(), parts.MofNCompleteColumn(), parts.TimeElapsedColumn()
    label = parts.TextColumn("{task.description}", markup=False)
    with parts.Progress(
        *columns, label, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, name: bar.update(task, completed=done, description=printable(name))
