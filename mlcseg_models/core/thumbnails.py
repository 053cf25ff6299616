"""The small pictures in a plan's notebook display, written as SVG without a plotting library."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.display import paragraph, sampled_indices, sampling_note

MOST_PICTURES = 24
_MOST_BIXELS = 40  # rows, and columns, of one picture
_MOST_POINTS = 100  # of one leaf's path
_SIDE = 100  # pixels
_OPEN, _FIRST_BANK, _SECOND_BANK = "#ffd95a", "#5f6b7a", "#98a3b1"
_KEY = "Yellow is open; the left leaves are dark grey, and the right leaves light grey."

_Path = tuple[Reals, Reals]  # a leaf's times and positions


def segment_pictures(captions: Sequence[str], banks: Sequence[NDArray[Any]]) -> str:
    """Draw segments side by side, as HTML.

    ``banks`` holds the left and right leaves, and the top and bottom ones if there are any, with a
    row for each caption. A plan does not know the width of its map, so with one layer of leaves the
    pictures end at the farthest leaf.
    """
    left, right, *vertical = banks
    width = vertical[0].shape[1] if vertical else max(int(right.max(initial=0)), 1)
    rows, columns = (sampled_indices(side, _MOST_BIXELS) for side in (left.shape[1], width))
    if not (captions and rows and columns):
        return ""
    i, j = np.array(rows)[:, np.newaxis], np.array(columns)
    is_covered = [j < left[:, i], j >= right[:, i]]
    if vertical:
        is_covered += [i < vertical[0][:, np.newaxis, j], i >= vertical[1][:, np.newaxis, j]]
    colours = np.select(is_covered, [_FIRST_BANK, _SECOND_BANK] * (len(banks) // 2), _OPEN)
    key = f"{_KEY} The pictures span the leaf positions 0 to {width}."
    if vertical:
        key = "Yellow is open, and grey is covered by a leaf of either layer."
    notes = paragraph(f"{key} {sampling_note(rows, columns)}".strip())
    return _gallery(captions, map(_grid, colours.tolist())) + notes


def trajectory_pictures(pairs: Sequence[tuple[_Path, _Path]], duration: float) -> str:
    """Draw the paths of the left and the right leaf of each row side by side, as HTML."""
    width = max(float(positions.max()) for pair in pairs for _, positions in pair)

    def area_beside(path: _Path, edge: int, colour: str) -> str:
        times, positions = path
        if len(times) > _MOST_POINTS:
            times = np.linspace(0, duration, _MOST_POINTS)
            positions = np.interp(times, *path)
        xs, ys = _SIDE * positions / (width or 1), _SIDE * times / (duration or 1)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        end = f"{xs[-1]:.1f},{_SIDE} {edge},{_SIDE}"
        return f'<polygon fill="{colour}" points="{edge},0 {points} {end}"/>'

    pictures = (
        _svg(_SIDE, _SIDE, 1, area_beside(p, 0, _FIRST_BANK) + area_beside(q, _SIDE, _SECOND_BANK))
        for p, q in pairs
    )
    notes = f"{_KEY} Time runs downwards, and the pictures span the leaf positions 0 to {width:g}."
    if any(len(times) > _MOST_POINTS for pair in pairs for times, _ in pair):
        notes += f" Long paths are drawn at only {_MOST_POINTS} moments."
    return _gallery([f"row {i}" for i in range(len(pairs))], pictures) + paragraph(notes)


def _grid(colours: list[list[str]]) -> str:
    """Draw a square for each bixel. Neighbours of one colour in a row become one rectangle."""
    rows, columns = len(colours), len(colours[0])
    outlines = dict.fromkeys([_OPEN, _FIRST_BANK, _SECOND_BANK], "")
    for i, row in enumerate(colours):
        j = 0
        for colour, run in groupby(row):
            length = len(list(run))
            outlines[colour] += f"M{j} {i}h{length}v1h-{length}z"
            j += length
    shapes = "".join(f'<path fill="{x}" d="{outlines[x]}"/>' for x in (_FIRST_BANK, _SECOND_BANK))
    pixels = min(max(_SIDE // max(rows, columns), 3), 18)  # for one bixel
    if pixels >= 5:
        lines = [f"M0 {i}h{columns}" for i in range(1, rows)]
        lines += [f"M{j} 0v{rows}" for j in range(1, columns)]
        pen = f'stroke="#000" stroke-opacity="0.15" stroke-width="{1 / pixels:.3f}"'
        shapes += f'<path {pen} d="{"".join(lines)}"/>'
    return _svg(columns, rows, pixels, shapes)


def _svg(width: int, height: int, pixels: int, shapes: str) -> str:
    """Put shapes on a background that stands for the opening; a unit takes ``pixels`` pixels."""
    size = f'width="{width * pixels}" height="{height * pixels}" viewBox="0 0 {width} {height}"'
    background = f'<rect width="{width}" height="{height}" fill="{_OPEN}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{background}{shapes}</svg>'


def _gallery(captions: Iterable[str], pictures: Iterable[str]) -> str:
    """Wrap each picture in an ``img``, since notebooks remove bare SVG from untrusted output."""
    figures = "".join(
        '<div style="display:inline-block;margin:0.3em 1em 0.3em 0;font-size:0.85em">'
        f'<img alt="" src="data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}">'
        f"<br>{escape(caption)}</div>"
        for caption, svg in zip(captions, pictures, strict=True)
    )
    return f"<div>{figures}</div>"
