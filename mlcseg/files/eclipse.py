"""Eclipse's ``.optimal_fluence`` files: lines of keywords, then rows in descending y."""

import numpy as np

from mlcseg.core.fluence_map import FluenceMap, Geometry, Source
from mlcseg.files.tables.cells import Row, filled_rows, parse_number
from mlcseg.files.tables.matrix import table_values
from mlcseg.files.text import decoded
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import require_shape_fits

_KEYS = "sizex", "sizey", "spacingx", "spacingy", "originx", "originy"


def read_eclipse(source: Source) -> list[FluenceMap]:
    """Read the fluence, with its rows reversed into DICOM's order of leaves (ascending y).

    With a ``leaf_width``, each row of the map is the mean of the pixels that one leaf covers.
    """
    label, lines = source.label, decoded(source.data, source.label).split("\n")
    rows = iter(Row(k, line.partition("#")[0].split()) for k, line in enumerate(lines, start=1))
    header: dict[str, float] = {}
    for line, cells in rows:
        if cells and cells[0].lower() == "values":
            break
        if len(cells) == 2 and cells[0].lower() in _KEYS:
            header[cells[0].lower()] = parse_number(cells[1], f"{label}, line {line}", 2)
    for key in _KEYS:
        if not (-1e5 if "origin" in key else 1e-3) <= header.get(key, np.nan) < 1e5:
            raise InputError(f"{label} gives no usable {key}; export the fluence again")
    unlabelled = Source(b"", label, source.stem, False, False)
    values = table_values(filled_rows(rows, label), unlabelled, label)[::-1]
    if values.shape != (header["sizey"], header["sizex"]):
        raise InputError(
            f"{label} declares {header['sizey']:g}×{header['sizex']:g} values but has "
            f"{values.shape[0]}×{values.shape[1]}; export the fluence again"
        )
    across = header["originx"] + (np.arange(values.shape[1] + 1) - 0.5) * header["spacingx"]
    edges = (
        header["originy"] + (np.arange(len(values) + 1) + 0.5 - len(values)) * header["spacingy"]
    )
    if width := source.leaf_width:  # leaves meet at the multiples of their width
        first, last = np.floor(edges[0] / width + 1e-6), np.ceil(edges[-1] / width - 1e-6)
        require_shape_fits(int(last - first), len(values[0]), label)
        leaves = np.arange(first, last + 1) * width
        shared = np.minimum.outer(leaves[1:], edges[1:]) - np.maximum.outer(leaves[:-1], edges[:-1])
        values, edges = shared.clip(0) @ values / width, leaves
    geometry = Geometry(row_edges=tuple(edges.tolist()), column_edges=tuple(across.tolist()))
    return [FluenceMap(source.stem, np.ascontiguousarray(values), geometry)]
