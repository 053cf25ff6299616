"""Splitting the rows of a table into blocks, each of which is one map."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from mlcseg.core.fluence_map import FluenceMap, Source, doubting, notice
from mlcseg.files.tables.beamlet_lists import listed_maps
from mlcseg.files.tables.cells import BEAM_TITLE, Row, filled_rows, is_numeric, without_margin
from mlcseg.files.tables.doubts import doubt_about
from mlcseg.files.tables.matrix import is_data, table_values
from mlcseg.files.tables.sizes import Sized, size_numbers, size_readings, sized_blocks
from mlcseg_models.core.errors import InputError

_WRAPPED = re.compile(r"Columns? \d+ (through|to|and) \d+:?")  # as MATLAB and Octave print
_DRAWN_LINE = re.compile(r"[-=_*~]{3,}")
_COUNTED_BEAM = re.compile(BEAM_TITLE.pattern + r"\W*\d+\W*", re.IGNORECASE)


def table_maps(lines: Iterable[Row], source: Source, name: str, label: str) -> list[FluenceMap]:
    """Return the maps in the rows of a text file or a sheet.

    Three readings are tried in turn: lists of beamlets; blocks below stated sizes that fit them;
    and blocks separated by titles or blank lines.
    """
    rows = _without_empty_beams(filled_rows(lines, label), label)
    if maps := listed_maps(rows, source, name, label):
        return maps
    titles = _titles(rows, source, label)
    sized = [] if source.header else sized_blocks(rows, titles, bool(source.index))
    if sized and _are_really_sizes(sized, source, label):
        return numbered_maps([(one.rows, _as_stated(one, source)) for one in sized], name, label)
    stated, complaint = ([], "") if sized or source.header else _unmet_size(rows, titles)
    blocks = _blocks(rows[1:], titles[1:], source) if len(stated) == 1 else []
    if len(blocks) < 2 or stated != [len(blocks)]:  # line 1 does not count the beams
        blocks = _blocks(rows, titles, source)
    try:
        maps = numbered_maps([(block, source) for block in blocks], name, label)
    except InputError as error:
        raise InputError(f"{error}. Also, {complaint}") if complaint else error from None
    if len(stated) > 1 and not _is_met(stated, maps) and titles[0]:
        notice(f"{label}: {complaint}")
    if _may_be_one(blocks):
        notice(
            f"{label}: its {len(blocks)} blocks of lines were read as {len(blocks)} maps; "
            "if they are one, remove the lines between them"
        )
    return maps


def numbered_maps(
    tables: list[tuple[list[Row], Source]], name: str, label: str
) -> list[FluenceMap]:
    """Read a map from each table, and number their names if there are several."""
    maps = []
    for number, (rows, source) in enumerate(tables, start=1):
        own = (f"{name}_{number}", f"{label}, map {number}") if len(tables) > 1 else (name, label)
        doubt = doubt_about(rows) if source.header is None else ""
        with doubting(own[1], doubt, ". If it is a map, --no-header turns off this note"):
            maps.append(FluenceMap(own[0], table_values(rows, source, own[1])))
    return maps


def _without_empty_beams(rows: list[Row], label: str) -> list[Row]:
    """Drop a title such as "Beam 2" that stands just above "Beam 3", or below the last beam."""
    words = {
        k: title[1].lower()
        for k, row in enumerate(rows)
        if len(row.cells) < 3 and (title := _COUNTED_BEAM.fullmatch(" ".join(row.cells)))
    }
    filled = {word for k, word in words.items() if k + 1 < len(rows) and k + 1 not in words}
    empty = {
        k
        for k, word in words.items()
        if word in filled and (words.get(k + 1) == word or k + 1 == len(rows))
    }
    if empty:
        notice(
            f"{label}: the title on line {rows[min(empty)].line} has no numbers below it, and was "
            f"left out ({len(empty)} in all)"
        )
    return [row for k, row in enumerate(rows) if k not in empty]


def _titles(rows: list[Row], source: Source, label: str) -> list[bool]:
    """Say for each row whether it is text (a title or a header) rather than a row of a map.

    A row of a map may have a label, or a cell that is not a number.
    """
    last = next((row for row in reversed(rows) if is_numeric(row.cells[-1])), Row(0, ["0"]))
    is_labelled = source.index or source.header or not is_numeric(without_margin(last)[0])
    data = [k for k, row in enumerate(rows) if is_data(row, rows[-1])]
    titles, is_top = [], True
    for k, row in enumerate(rows):
        cells = without_margin(row)
        if not data or (k > data[-1] and len(cells) == 1) or (is_top and not is_data(row, last)):
            is_title = True
        elif is_numeric(cells[0]) or cells[0][0].isdigit():
            is_title = False
        elif not any(map(is_numeric, cells)):
            is_title = len(cells) == 1 or any(c.isalpha() for c in "".join(cells))
        elif is_labelled:
            is_title = bool(BEAM_TITLE.match(cells[0])) and len(row.cells) < len(last.cells)
        else:
            is_worded = not all(map(is_numeric, cells[1:]))
            is_as_wide = len(row.cells) == len(last.cells)
            is_beam = BEAM_TITLE.match(cells[0]) and (is_worded or len(cells) < 3 or not is_as_wide)
            is_title = bool(is_beam or (is_worded and not is_as_wide) or size_numbers(cells))
        if is_title and _WRAPPED.fullmatch(" ".join(cells)):
            raise InputError(
                f"{label}, line {row.line}: the rows are wrapped, as MATLAB prints a wide matrix; "
                "save the matrix as .csv"
            )
        titles.append(is_title)
        is_top &= is_title
    return titles


def _blocks(rows: list[Row], titles: list[bool], source: Source) -> list[list[Row]]:
    """Split the rows before each title that follows numbers, or else at blank lines."""
    body = [k for k, is_title in enumerate(titles) if not is_title]
    if not body:
        return [rows]
    starts = [
        k
        for k in range(body[0] + 1, body[-1])
        if titles[k]
        and not titles[k - 1]
        and (
            rows[k].line > rows[k - 1].line + 1
            or BEAM_TITLE.match(without_margin(rows[k])[0])
            or _DRAWN_LINE.fullmatch(rows[k].cells[0])
            or (titles[0] and len(rows[k - 1].cells) > 1)
        )
    ]
    blocks = []
    for start, end in pairwise([0, *starts, len(rows)]):
        top = next(k for k in range(start, end) if not titles[k])
        bottom = min(end, body[-1] + 1)
        heading = [row for row in rows[start:top] if not is_data(row, rows[bottom - 1])]
        gaps = [] if starts else _gaps(heading[-1:], rows[top:bottom], source)
        parts = [rows[a:b] for a, b in pairwise([top, *(top + k for k in gaps), end])]
        blocks += [heading + parts[0], *parts[1:]]
    return blocks


def _gaps(header: list[Row], body: list[Row], source: Source) -> list[int]:
    """Return the indices in ``body`` at which a blank line starts a new map.

    Blank lines separate maps if the blocks differ in width. They also do if the blocks all have one
    shape, unless they share a header or an index column.
    """
    steps = [below.line - above.line for above, below in pairwise(body)]
    usual = min(steps, default=1)
    gaps = [k for k, step in enumerate(steps, start=1) if step > usual]
    parts = [body[a:b] for a, b in pairwise([0, *gaps, len(body)])]
    heights = {len(part) for part in parts}
    if not gaps or min(heights) < 2 or any(len({len(r.cells) for r in p}) > 1 for p in parts):
        return []
    if not _have_one_width(parts):
        return gaps
    names = [without_margin(row)[0] for row in body]
    has_one_header = any(len(row.cells) == len(body[0].cells) > 1 for row in header)
    has_one_header |= len({bool(p[0].cells[0]) and is_numeric(p[0].cells[0]) for p in parts}) > 1
    has_one_header |= bool(source.header) and len({tuple(p[0].cells) for p in parts}) > 1
    has_one_index = (source.index or not is_numeric(names[-1])) and len(set(names)) == len(names)
    return [] if len(heights) > 1 or has_one_header or has_one_index else gaps


def _may_be_one(blocks: list[list[Row]]) -> bool:
    """Say whether the blocks may be one map: they have one width, and some lack a clear title."""

    def has_clear_title(above: list[Row], block: list[Row]) -> bool:
        top = block[0]
        is_set_off = top.line > above[-1].line + 1 or top.cells == above[0].cells
        is_text = not is_numeric(without_margin(top)[0])
        return bool(BEAM_TITLE.match(without_margin(top)[0]) or (is_text and is_set_off))

    return _have_one_width(blocks) and not all(has_clear_title(*two) for two in pairwise(blocks))


def _have_one_width(blocks: list[list[Row]]) -> bool:
    return len({len(block[-1].cells) for block in blocks}) == 1


def _are_really_sizes(sized: list[Sized], source: Source, label: str) -> bool:
    """Say whether the stated sizes can be told from data, and note any doubt.

    A line such as "2 2" above rows of two numbers could be a row of the map, and is read as one.
    """
    stating = [row for one in sized for row in one.stating]
    numbers = [n for row in sized[0].stating for n in size_numbers(row.cells)]
    widths = {len(row.cells) for row in [*stating, *(one.top for one in sized)]}
    starts = {is_numeric(without_margin(row)[0]) for row in (stating[0], sized[0].top)}
    is_worded = not all(is_numeric(cell) for row in stating for cell in without_margin(row)[1:])
    where = f"{label}: line {stating[0].line}"
    if len(widths) > 1 or len(starts) > 1 or is_worded or sized[0].rows[0] is not sized[0].top:
        if len(numbers) < 3 and tuple(numbers) != sized[0].size:
            size = "×".join(map(str, sized[0].size))
            notice(
                f"{where} was read as a size, for {size} numbers; if it is a row of the map, add "
                "its missing cells"
            )
        return True
    if source.header is None and min(numbers) > 1:
        notice(
            f"{where} may be a size but was read as data; if it is a size, write 'size' before it "
            "or remove it. If it is data, --no-header turns off this note"
        )
    return False


def _as_stated(block: Sized, source: Source) -> Source:
    """Return the reading options for a block whose stated size shows what is data.

    Whether it has an index column is left open only if it has labels of text.
    """
    has_labels = block.rows[0] is not block.top or not is_numeric(without_margin(block.top)[0])
    index = source.index if has_labels else bool(source.index)
    return replace(source, header=False, index=block.has_index or index)


def _unmet_size(rows: list[Row], titles: list[bool]) -> tuple[list[int], str]:
    """Return the numbers of an apparent size that the rows do not have, and a message on it."""
    for numbers, after in size_readings(rows, titles, 0):
        row = rows[after - 1]
        below = next((rows[k] for k in range(after, len(rows)) if not titles[k]), row)
        if len(numbers) > 1 if titles[after - 1] else len(row.cells) < len(below.cells):
            return numbers, (
                f"line {row.line} seems to state a size ({', '.join(map(str, numbers))}) that the "
                "rows below do not have; if so, correct it or add what is missing"
            )
    return [], ""


def _is_met(stated: list[int], maps: list[FluenceMap]) -> bool:
    shape = list(maps[0].values.shape)
    return stated in (shape, [len(maps), *shape], [*shape, len(maps)])
