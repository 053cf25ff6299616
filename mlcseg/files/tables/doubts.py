"""Spotting tables that can be read as one map, but were probably meant as something else."""

import re
from string import ascii_lowercase

from mlcseg.files.beamlets import looks_like_list
from mlcseg.files.tables.beamlet_columns import beamlet_columns, role_of
from mlcseg.files.tables.cells import Row, is_numeric, plain_numbers, without_margin


def doubt_about(rows: list[Row]) -> str:
    """Return why the table may be a list of beamlets or several beams, with the remedy, or ""."""
    top = next((k for k, row in enumerate(rows) if any(map(is_numeric, row.cells[1:]))), 0)
    header, body = rows[top - 1].cells if top else [], rows[top:]
    if beamlet_columns(header):
        return (
            "has a header with positions; if it lists beamlets, name every column, and call one "
            "of them 'weight'"
        )
    roles = [role_of(name) for name in header] if top and len(header) == len(body[0].cells) else []
    has_one_weight = sum(role in ("weight", "mu") for role in roles) == 1
    if has_one_weight and len(roles) > 2 and not _are_counted(header):
        return (
            "has a column of weights; if it lists beamlets, name the columns of their positions x "
            "and y"
        )
    if roles[:1] == ["beam"] and 1 < len({row.cells[0] for row in body}) < len(body):
        return (
            "has a column of beams; to get a map for each beam, put a title such as 'Beam 1' "
            "above its rows"
        )
    table = [without_margin(row) for row in body]
    if any(len(cells) != 3 for cells in table):
        return ""
    flat = plain_numbers([cell.replace(",", ".") for cells in table for cell in cells])
    if flat is not None and looks_like_list(flat.reshape(-1, 3)):
        return "looks like a list of beamlets; if it is one, add the header x,y,weight"
    return ""


def _are_counted(header: list[str]) -> bool:
    """Say whether a header just enumerates columns, as "fluence, c1, c2" and "w, x, y, z" do."""
    is_numbered = len({re.sub(r"\d", "", name) for name in header[1:]}) == 1
    return is_numbered or "".join(header).lower() in ascii_lowercase
