"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mlcseg.core.plain_text import printable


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
