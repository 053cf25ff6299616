"""What the commands print, and how they exit."""

from collections.abc import Collection, Iterable, Sequence

from mlcseg.core.plain_text import printable

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130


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
