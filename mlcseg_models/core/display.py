"""The HTML with which notebooks show problems, plans, collimators and results.

The functions take plain text and escape it; only ``panel`` takes HTML. Text inherits its colour
and shading is translucent, so that a display is legible on light and dark themes. Styles are
inline, because notebooks remove style sheets from output that they do not trust.
"""

import inspect
import math
import re
import reprlib
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arguments import is_built_in

_MOST_SHADED = 25  # rows, and columns, of a shaded table
_MOST_FACTS = 40
_LONGEST_TEXT = 400
_TABLE = '<table style="border-collapse:collapse;margin:0.4em 0;table-layout:auto;color:inherit">'
_ROW = '<tr style="background:transparent">'
_FACT = "text-align:left;vertical-align:top;padding:2px 1em 2px 0"
_ENTRY = "text-align:right;padding:2px 5px"
_INDEX = "min-width:1.2em;font-weight:normal;opacity:0.65"
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # in a default repr


def panel(title: str, *parts: str) -> str:
    """Put pieces of HTML under a title. The classes keep MathJax from typesetting users' text."""
    start = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
    return f"{start}<strong>{escape(title)}</strong>{''.join(parts)}</div>"


def paragraph(text: str) -> str:
    """Return a paragraph, or nothing for an empty text."""
    return f'<p style="margin:0.4em 0">{escape(text)}</p>' if text else ""


def facts_table(facts: Mapping[str, object] | Iterable[tuple[str, object]]) -> str:
    """Return a table with a row for each name and its value. A value of ``None`` gets no row."""
    pairs = facts.items() if isinstance(facts, Mapping) else facts
    given = [(name, value) for name, value in pairs if value is not None]
    rows = "".join(
        f'{_ROW}<th style="{_FACT}">{_cell(name)}</th><td style="{_FACT}">{_cell(x)}</td></tr>'
        for name, x in given[:_MOST_FACTS]
    )
    table = f"{_TABLE}{rows}</table>" if rows else ""
    return table + paragraph(first_shown(_MOST_FACTS, len(given), "line"))


def shaded_table(values: NDArray[Any]) -> str:
    """Return a matrix as a table, in which a greater entry has a stronger shade."""
    rows, columns = (sampled_indices(side, _MOST_SHADED) for side in values.shape)
    shown = values[np.ix_(rows, columns)]
    shades = np.rint(60 * shown / (shown.max() or 1)).astype(int)  # opacities, in per cent

    def index(number: object) -> str:
        return f'<th style="{_ENTRY};{_INDEX}">{number}</th>'

    def entry(value: float, shade: int) -> str:
        text = f"{value:.3g}" if isinstance(value, float) else value
        return f'<td style="{_ENTRY};background:rgba(50,130,220,{shade / 100})">{text}</td>'

    lines = [index("") + "".join(map(index, columns))]
    lines += [
        index(i) + "".join(map(entry, row, row_shades))
        for i, row, row_shades in zip(rows, shown.tolist(), shades.tolist(), strict=True)
    ]
    table = _TABLE + "".join(f"{_ROW}{line}</tr>" for line in lines) + "</table>"
    return table + paragraph(sampling_note(rows, columns))


def sampled_indices(length: int, most: int) -> range:
    """Return all indices below ``length``, or evenly spaced ones if they are more than ``most``."""
    return range(0, length, max(math.ceil(length / most), 1))


def sampling_note(rows: range, columns: range) -> str:
    """Say which rows and columns are shown, unless all are."""
    sides = {"row": rows.step, "column": columns.step}
    shares = " and ".join(f"one {side} in {step:,}" for side, step in sides.items() if step > 1)
    return f"Only {shares} {'are' if min(sides.values()) > 1 else 'is'} shown." if shares else ""


def first_shown(most: int, count: int, noun: str) -> str:
    """Say that a list was cut short, if it was."""
    return f"Only the first {most} of {counted(count, noun)} are shown." if count > most else ""


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 segment" or "1,200 segments"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def brief(value: object) -> str:
    """Return a short ``repr`` of an argument. An array is given by its shape."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(shape := getattr(value, "shape", None), tuple) and shape:
        size = "×".join(map(str, shape))
        return f"<{size} array>" if len(shape) > 1 else f"<array of {size}>"
    if inspect.isroutine(value):
        return f"<function {value.__name__}>"
    shortener = reprlib.Repr()
    shortener.maxlevel, shortener.maxstring, shortener.maxother = 2, 60, 80
    return ADDRESS.sub("", shortener.repr(value))


def own_summary(kind: type) -> str:
    """Return the first paragraph of the docstring of a user's class, or nothing if it has none."""
    text = "" if is_built_in(kind) else inspect.cleandoc(kind.__doc__ or "")
    if text.startswith(f"{kind.__name__}("):  # a dataclass without a docstring gets its signature
        return ""
    return _shortened(" ".join(text.partition("\n\n")[0].replace("`", "").split()))


def _cell(value: object) -> str:
    return escape(_shortened(f"{value:.10g}" if isinstance(value, float) else str(value)))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
