"""``save``: writing results in the format that a file's extension names."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mlcseg.core.disk import as_path, replacing, require_writable, write_text
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, file_of, require_length
from mlcseg.core.plain_text import for_spreadsheet
from mlcseg.files.own_classes import require_restorable
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.validation import switch
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import PLAIN_FORMAT, Result, levels_of

_PICTURES = ".png", ".svg", ".pdf", ".gif"
_EXTENSIONS = ".json", ".jsonl", ".csv", ".dcm", ".html", *_PICTURES


@announced("saving")
def save(
    results: Result | Iterable[Result],
    path: str | os.PathLike[str],
    maps: FluenceMap | Iterable[FluenceMap] | None = None,
    *,
    picture: str | None = None,
    bixel_width: float | None = None,
    leaf_width: float | None = None,
    keep_identity: bool = False,
) -> list[Path]:
    """Save one or more results as data, as a DICOM RT Plan, or as pictures.

    The extension of ``path`` chooses the format:

    - ``.json`` or ``.jsonl``: complete results, which ``load`` reads back.
    - ``.csv``: a table of weights and leaf positions.
    - ``.dcm``: a DICOM RT Plan for research, with one beam for each result.
    - ``.png``, ``.svg`` or ``.pdf``: the figure that ``plot`` draws.
    - ``.gif`` or ``.html``: an animation of the delivery.

    Several results share one file, except in PNG, SVG and GIF, where each result gets a file with
    the name of its map appended. An existing file is replaced, unless one of the ``maps`` was read
    from it.

    Args:
        results: A result, or several.
        path: The file to write.
        maps: The maps that were solved, one for each result. They supply the names and, for DICOM,
            the geometry, the monitor units and the settings of the source beams.
        picture: For PNG, SVG and PDF, which picture to draw; see ``kind`` in ``plot``.
        bixel_width: For DICOM, the width in mm of the columns of a map that has no geometry. The
            default is ``leaf_width`` if that is given, and otherwise 5.
        leaf_width: For DICOM, the width in mm of the rows of a map that has no geometry. The
            default is the width of the columns.
        keep_identity: For DICOM, whether to copy the patient and the study from the source plan.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: If the file cannot be written, or its format cannot express the plans.
    """
    file, listed = as_path(path), _listed(results, Result, "results")
    names = ["map"] if len(listed) == 1 else [f"map_{k + 1}" for k in range(len(listed))]
    sources = [
        FluenceMap(one.name or name, one.problem.a * 1.0)
        for name, one in zip(names, listed, strict=True)
    ]
    sources = sources if maps is None else _listed(maps, FluenceMap, "maps")
    if len(sources) != len(listed):
        raise InputError(
            f"the numbers of results ({len(listed)}) and maps ({len(sources)}) differ; give one "
            "map for each result"
        )
    for source, problem in zip(sources, (result.problem for result in listed), strict=True):
        if source.values.shape not in (
            problem.a.shape,
            getattr(problem, "samples", problem.a).shape,
        ):
            raise InputError(
                f"the map {source.name} does not have the shape of its result; give the map that "
                "was solved"
            )
    names, extension = [source.name for source in sources], file.suffix.lower()
    require_format(file, [result.problem for result in listed], sources)
    if extension in (".json", ".jsonl"):
        write_text(file, map(json_line, listed, sources))
    elif extension == ".csv":
        write_text(file, [_table(listed, names)])
    elif extension == ".dcm":
        from mlcseg.files.dicom.writing import DEFAULT_WIDTH, centred_geometry, write_dicom

        require_length("bixel_width", bixel_width)
        require_length("leaf_width", leaf_width)
        widths = (
            leaf_width or bixel_width or DEFAULT_WIDTH,
            bixel_width or leaf_width or DEFAULT_WIDTH,
        )
        placed = [
            replace(
                source,
                geometry=source.geometry or centred_geometry(result.problem.a.shape, *widths),
            )
            for source, result in zip(sources, listed, strict=True)
        ]
        with replacing(file) as draft:
            write_dicom(draft, listed, placed, switch("keep_identity", keep_identity))
    elif extension == ".html":
        from mlcseg.pictures.page import delivery_page

        write_text(file, [delivery_page(listed, names)])
    else:
        from mlcseg.pictures.files import write_pictures

        files = output_files(file, names)
        write_pictures(files, listed, names, picture)
        return files
    return [file]


def require_format(path: Path, problems: Sequence[Problem], maps: Sequence[FluenceMap]) -> None:
    """Check, before any solving, that the file can be written and can express the plans."""
    if (extension := path.suffix.lower()) not in _EXTENSIONS:
        raise InputError(
            f"cannot tell how to write {path}; end its name in {', '.join(_EXTENSIONS)}"
        )
    require_writable(path, set(filter(None, map(file_of, maps))))
    if extension in _PICTURES:
        require("matplotlib", "plot", "drawing")
    if extension in (".dcm", ".html", ".gif") and any(
        isinstance(p, ClosestVector) for p in problems
    ):
        raise InputError(f"a ClosestVector has no leaves to write to {extension}; save it as .json")
    if extension == ".dcm":
        require("pydicom", "files", "writing DICOM")
        if any(has_two_directions(p.collimator) for p in problems):
            raise InputError("a DICOM beam cannot express rotation or dual_layer; save it as .json")
        from mlcseg.files.dicom.writing import require_writable_beam

        require_writable_beam(maps)


def output_files(path: Path, names: Sequence[str]) -> list[Path]:
    """Return the files that ``save`` writes for maps with these names."""
    if len(names) == 1 or path.suffix.lower() not in (".png", ".svg", ".gif"):
        return [path]
    plain = [re.sub(r"[^\w-]", "_", name)[:80] for name in names]
    if len({name.lower() for name in plain}) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, start=1)]
    return [path.with_stem(f"{path.stem}_{name}") for name in plain]


def json_line(result: Result, source: FluenceMap) -> str:
    """Return a result as one line of JSON, with the ``name`` and ``levels`` of its map.

    ``levels`` is the maximum to which the source was quantised, or ``null`` if it was not.
    """
    a = result.problem.a
    is_quantised = (
        a.dtype.kind == "i" and a.shape == source.values.shape and (a != source.values).any()
    )
    about = {"name": source.name, "levels": int(a.max()) if is_quantised else levels_of(result)}
    record = result.to_dict()
    if record["format"] != PLAIN_FORMAT:
        require_restorable(result.problem, record)
    return json.dumps(about | record) + "\n"


def _table(results: list[Result], names: list[str]) -> str:
    import pandas as pd

    frames = [result.to_frame() for result in results]
    for frame, name in zip(frames, names, strict=True):
        frame.insert(0, "map", for_spreadsheet(name))
    return pd.concat(frames).convert_dtypes().to_csv(index=False, lineterminator="\n")


def _listed(values: Any, kind: type, name: str) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed or not all(isinstance(value, kind) for value in listed):
        raise InputError(f"{name} must be a {kind.__name__}, or a list of them")
    return listed
