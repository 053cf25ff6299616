"""Tables with a line for each beamlet: its position, its weight, and perhaps its beam."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, too_large
from mlcseg.core.fluence_map import FluenceMap, Source, distinct_names, notice
from mlcseg.files.beamlets import beamlet_grid
from mlcseg.files.named_arrays import listed
from mlcseg.files.tables.beamlet_columns import Columns, beamlet_columns, is_in_mu
from mlcseg.files.tables.cells import (
    BEAM_TITLE,
    TOTAL,
    Row,
    is_numeric,
    parse_number,
    plain_numbers,
    require_one_decimal_sign,
    without_margin,
)
from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError

_UNITS = re.compile(r"[(\[]?([cm]?m|mu|a\.?u\.?|deg|°|%|-|)[)\]]?", re.IGNORECASE)


def listed_maps(rows: list[Row], source: Source, name: str, label: str) -> list[FluenceMap]:
    """Return a map for each beam, or an empty list if the rows have no header of beamlets."""
    lists = list(_lists(rows, label))
    return within_limit(
        (
            one
            for number, (columns, body) in enumerate(lists, start=1)
            for one in beam_maps(
                columns, body, source, name + f"_{number}" * (len(lists) > 1), label, "line"
            )
        ),
        label,
    )


def beam_maps(
    columns: Columns, body: list[Row], source: Source, name: str, label: str, item: str
) -> Iterator[FluenceMap]:
    """Yield a map for each beam in one list. Errors call a row an ``item``: "line" or "record"."""
    beams = _beams(columns, body, f"{label}, {item}")
    varying = [j for j in columns.unknown if len({row.cells[j] for row in body}) > 1]
    if unused := [repr(columns.names[j]) for j in sorted({*columns.weights[1:], *varying})]:
        notice(
            f"{label}: the weights were read from the column "
            f"{columns.names[columns.weights[0]]!r}, and {listed(unused)} went unused; to use a "
            "column for the weights or the beams, name it 'weight' or 'beam'"
        )
    if len(beams) == 1:
        yield _map(name, columns, body, source, label, item)
        return
    names = distinct_names(rows[0].cells[columns.beams[0]] for rows in beams.values())
    for beam, rows in zip(names, beams.values(), strict=True):
        yield _map(f"{name}_{beam}", columns, rows, source, f"{label}, beam {beam}", item)


def within_limit(maps: Iterable[FluenceMap], label: str) -> list[FluenceMap]:
    """Collect maps, and stop at the size limit, since a few beamlets can span a huge grid."""
    kept, size = [], 0
    for one in maps:
        if (size := size + one.values.nbytes) > MAX_FILE_BYTES:
            raise too_large(label, unpacked=True)
        kept.append(one)
    return kept


def _lists(rows: list[Row], label: str) -> Iterator[tuple[Columns, list[Row]]]:
    """Yield the columns and the rows of each list. A header or a beam's title starts a new one.

    Up to three rows of numbers, which may state a size, can stand above the first header. With
    more, the table is not a list of beamlets.
    """
    columns: Columns | None = None
    body: list[Row] = []
    above, skipped = 0, []
    for k, row in enumerate(rows):
        is_text = not is_numeric(row.cells[-1])
        if is_text and (header := _header(rows, k)):
            if columns and body:
                yield columns, body
            columns, body = header, []
        elif columns is None:
            if (above := above + (is_numeric(without_margin(row)[0]) and not is_text)) > 3:
                return
        elif not _is_remark(row, columns):
            body.append(row)
        elif BEAM_TITLE.match(without_margin(row)[0]):
            if body:
                yield columns, body
            body = []
        elif not all(map(_UNITS.fullmatch, row.cells)):
            skipped.append(row.line)
    if skipped:
        notice(
            f"{label}: line {skipped[0]} holds no beamlet and was left out ({len(skipped)} in all)"
        )
    if columns and body:
        yield columns, body


def _header(rows: list[Row], k: int) -> Columns | None:
    """Return the columns that row ``k`` names, if it is a header that fits the rows below it.

    A row of units directly below the header is joined to it.
    """
    cells = rows[k].cells
    below = [row.cells for row in rows[k + 1 : k + 5] if not _is_title(row, len(cells))][:3]
    if not below or not beamlet_columns(cells):
        return None
    if all(map(_UNITS.fullmatch, below[0])):
        units = below.pop(0) + [""] * len(cells)
        cells = [f"{name} ({unit.strip('()[]')})" for name, unit in zip(cells, units, strict=False)]
    columns = beamlet_columns(cells)
    if columns and below and len(below[0]) == len(columns.names) + 1:
        is_counted = [one[0] for one in below[:2]] in (["1", "2"], ["0", "1"])  # R's row names
        columns = beamlet_columns(["", *cells]) if is_counted else None
    if not (columns and columns.weights and below and len(below[0]) <= len(columns.names)):
        return None
    needed = columns.x, columns.weights[0]
    has_beamlet = any(all(is_numeric("".join(one[j : j + 1])) for j in needed) for one in below)
    if not (has_beamlet and any(map(is_numeric, below[0]))):
        return None
    sample = [row.cells for row in rows[k + 1 : k + 100] if not _is_title(row, len(cells))]
    varying = [j for j in columns.across if len({"".join(one[j : j + 1]) for one in sample}) > 1]
    # A matrix whose columns are lettered x, y, z and w varies in both y and z.
    is_lettered = all(len(columns.names[j]) == 1 for j in columns.across + columns.weights)
    return None if is_lettered and len(varying) > 1 else columns


def _is_title(row: Row, width: int) -> bool:
    return len(row.cells) < width and bool(BEAM_TITLE.match(without_margin(row)[0]))


def _is_remark(row: Row, columns: Columns) -> bool:
    """Say whether a row is a title, units or a total, rather than a beamlet with a bad cell."""
    first = without_margin(row)[0]
    if is_numeric(first):
        return False
    count = sum(map(is_numeric, row.cells))
    is_short = len(row.cells) < len(columns.names) and count < 2
    is_title = (
        BEAM_TITLE.match(first) and not columns.beams and not all(map(is_numeric, row.cells[1:]))
    )
    return bool(not count or is_short or is_title or TOTAL.fullmatch(first))


def _beams(columns: Columns, body: list[Row], where: str) -> dict[tuple[str, ...], list[Row]]:
    """Group the rows by beam, and pad the short ones with blank cells."""
    beams: dict[tuple[str, ...], list[Row]] = {}
    width = len(columns.names)
    for row in body:
        if len(row.cells) > width:
            raise InputError(
                f"{where} {row.line} has {len(row.cells)} cells below a header of {width}; "
                "correct it, and use decimal commas only with another separator"
            )
        row.cells.extend([""] * (width - len(row.cells)))
        beams.setdefault(tuple([_plain(row.cells[j]) for j in columns.beams]), []).append(row)
    for j, _ in enumerate(columns.beams):
        if 0 < len(blank := [beam for beam in beams if not beam[j]]) < len(beams):
            raise InputError(
                f"{where} {beams[blank[0]][0].line} names no beam; give the beam of every beamlet"
            )
    return beams


def _plain(beam: str) -> str:
    """Normalise a beam's name, so that "AP" and "ap", or "1" and "1.0", are the same beam."""
    return unicodedata.normalize("NFKC", beam).casefold().rstrip(".").removesuffix(".0")


def _map(
    name: str, columns: Columns, body: list[Row], source: Source, label: str, item: str
) -> FluenceMap:
    def numbers(j: int) -> Reals:
        cells = [row.cells[j] for row in body]
        if (plain := plain_numbers([cell.replace(",", ".") for cell in cells])) is not None:
            return plain
        return np.array(
            [parse_number(r.cells[j], f"{label}, {item} {r.line}", j + 1) for r in body]
        )

    used = [columns.x, *columns.across, columns.weights[0]]
    if any("," in row.cells[j] for row in body for j in used):
        require_one_decimal_sign([Row(r.line, [r.cells[j] for j in used]) for r in body], 0, label)
    across = {j: numbers(j) for j in columns.across}
    varying = [j for j, values in across.items() if values.min() < values.max()]
    if len(varying) > 1:
        both = " and ".join(columns.names[j] for j in varying)
        raise InputError(
            f"{label}: both {both} vary; keep only the column that gives the position across the "
            "leaves"
        )
    y = (varying or columns.across)[-1]
    along_length, across_length = columns.lengths[columns.x], columns.lengths[y]
    with np.errstate(over="ignore"):
        centres = numbers(columns.x) * (along_length or 1), across[y] * (across_length or 1)
    widths = (source.bixel_width if along_length else 1, source.leaf_width if across_length else 1)
    values, geometry = beamlet_grid(
        *centres, numbers(used[-1]), label, widths, lambda k: f"{item} {body[k].line}"
    )
    if not (along_length and across_length):
        return FluenceMap(name, values)
    if not columns.has_unit and (step := np.diff(geometry.row_edges).min()) < 1.01:
        notice(
            f"{label}: its rows were read as {step:.3g} mm wide; if the positions are in cm, write "
            "'y (cm)' in the header"
        )
    unit = "MU" if is_in_mu(columns.names[used[-1]]) else "relative"
    return FluenceMap(name, values, replace(geometry, unit=unit))
