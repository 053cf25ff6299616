"""What the commands print, and how they exit. Text and tables fit 80 columns."""

import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence

from mlcseg.core.plain_text import printable

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130

_COLUMNS = 80
_GAP = 2  # between two columns of a table
_WIDEST_NAME = 48  # a first column that is wider continues on further lines
_NARROWEST_PROSE = 24


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    """Break a paragraph into lines, between words only. ``first`` and ``rest`` are indents."""
    return textwrap.fill(
        " ".join(text.split()),
        _COLUMNS - 1,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def say(text: str) -> None:
    """Print a paragraph, which may hold a user's text."""
    print(wrapped(printable(text)))


def say_of_one_map(text: str) -> None:
    """In a pipe the text keeps to one line, so that a search for the map's name finds all of it."""
    print(wrapped(printable(text), rest="  ") if sys.stdout.isatty() else printable(text))


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Collection[str] = (),
    prose: str | None = None,
) -> None:
    """Print a table in 80 columns, or in as many as a wider terminal has. No cell is cut.

    If the table is too wide, its headers take several lines, and so do the cells of the column
    ``prose``. Columns that still do not fit go into a further table, which repeats the first.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    room = max(_COLUMNS, shutil.get_terminal_size().columns if sys.stdout.isatty() else 0)
    cells = [[printable(cell) for cell in row] for row in rows]
    needs = [max((cell_len(row[k]) for row in cells), default=0) for k in range(len(headers))]
    widths = [max(need, len(header)) for need, header in zip(needs, headers, strict=True)]
    if _total(widths) > room:
        widths = _narrowed(headers, needs, prose, room)
    for number, columns in enumerate(_groups_that_fit(widths, room)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for k in columns:
            side = "right" if headers[k] in numeric else "left"
            table.add_column(headers[k], justify=side, max_width=widths[k], overflow="fold")  # type: ignore[arg-type]
        for row in cells:
            table.add_row(*(Text(row[k]) for k in columns))
        console = Console(width=room)
        with console.capture() as printed:
            console.print(table)
        print("\n" * (number > 0) + "\n".join(map(str.rstrip, printed.get().splitlines())))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _narrowed(headers: Sequence[str], needs: list[int], prose: str | None, room: int) -> list[int]:
    """Make each column as narrow as its cells and the words of its header allow."""
    widths = [max(need, *map(len, text.split())) for need, text in zip(needs, headers, strict=True)]
    widths[0] = min(widths[0], _WIDEST_NAME)
    if prose in headers:
        k = headers.index(prose)
        widths[k] = max(widths[k] + min(room - _total(widths), 0), _NARROWEST_PROSE)
    return [widths[0], *(min(width, room - widths[0] - _GAP) for width in widths[1:])]


def _groups_that_fit(widths: list[int], room: int) -> list[list[int]]:
    groups = [[0]]
    for k in range(1, len(widths)):
        if _total([widths[j] for j in (*groups[-1], k)]) > room:
            groups.append([0])
        groups[-1].append(k)
    return groups
