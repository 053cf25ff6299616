"""Matrices pasted from Python or MATLAB, in brackets."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mlcseg.core.fluence_map import FluenceMap, Source
from mlcseg.files.tables.blocks import numbered_maps
from mlcseg.files.tables.cells import Row, filled_rows
from mlcseg_models.core.errors import InputError

_OPENING = r"(?:\w++(?:\([\w:, ]*+\))?\s*+=\s*+)?(?:[\w.]++\()?\s*+\[(?=[\s\[\d.+-])"
_WHOLE = re.compile(rf"\s*+{_OPENING}(.*)\][^\]]*+", re.DOTALL)
_STARTS = re.compile(rf"^[ \t]*+(?!\n){_OPENING}", re.MULTILINE)
_NEXT_LAYER = re.compile(r"(?<=\])\s*+,?\s*+\](?=[\s,]*+\[)")
_CUT = re.compile(r"\[\s*+[-+.\d]")
_NUMBER_FIRST = re.compile(r"\n[ \t]*+[-+.]?\d")


def pasted_maps(text: str, source: Source) -> list[FluenceMap]:
    """Return a map for each matrix or layer of a stack, or an empty list for a plain table."""
    if "[" not in text:
        return []
    if (
        _WHOLE.fullmatch(text)
        and text.count("[") > text.count("]")
        and _CUT.search(text, text.rfind("]"))
    ):
        raise InputError(f"{source.label} ends inside its brackets; paste the whole matrix")
    blocks, line, place = [], 1, 0
    for start, end in _matrices(text):
        line, place = line + text.count("\n", place, start), start
        first_line = line
        for layer in _NEXT_LAYER.finditer(text, start, end):
            blocks.append((first_line, text[start : layer.start()]))
            first_line, start = first_line + text.count("\n", start, layer.end()), layer.end()
        blocks.append((first_line, text[start:end]))
    unlabelled = replace(source, header=bool(source.header), index=bool(source.index))
    tables = [(filled_rows(_rows(*block), source.label), unlabelled) for block in blocks]
    return numbered_maps(tables, source.stem, source.label)


def _matrices(text: str) -> list[tuple[int, int]]:
    """Return the start and end of the text inside each outermost pair of brackets.

    Rows that each stand in their own brackets count as one matrix.
    """
    spans, depth, start = [], 0, 0
    for bracket in re.finditer(r"[\[\]]", text):
        if bracket[0] == "[":
            depth, start = depth + 1, start if depth else bracket.end()
        elif depth and not (depth := depth - 1):
            spans.append((start, bracket.start()))
    whole = _WHOLE.fullmatch(text)
    if depth or not spans:
        return [whole.span(1)] if whole else []
    ends = [0, *(place for span in spans for place in span), len(text)]
    outside = [text[a:b] for a, b in zip(ends[::2], ends[1::2], strict=True)]
    are_rows = not any(re.search(r"\[|[;\n]\s*+\S", text[a:b].lstrip()) for a, b in spans)
    if any(_NUMBER_FIRST.search(part) for part in outside) and (are_rows or not whole):
        return []  # a table, below a title or size in brackets
    if are_rows and any(re.search(r"\d[,;\t ]++\d", part) for part in outside[:-1]):
        return []
    if not whole and (re.match(r"\]\W*\d", outside[-1]) or not _STARTS.search(text)):
        return []  # a table with brackets in its labels
    spans = [(a, b) for a, b in spans if re.search(r"\d", text[a:b])]  # not a title's "[MU]"
    if spans and are_rows and not any(re.search(r"\w", part) for part in outside[1:-1]):
        return [(spans[0][0], spans[-1][1])]
    return spans or ([whole.span(1)] if whole else [])


def _rows(line: int, text: str) -> Iterator[Row]:
    """Split a matrix into rows: at brackets in nested lists, or else at ";" and line ends."""
    for piece in re.split(r"(\])" if "[" in text else r"([;\n])", text):
        content = piece.strip("[],; \t\n")
        first_line = line + piece.count("\n", 0, piece.find(content))
        line += piece.count("\n")
        yield Row(first_line, re.split(r"\s*+,\s*+|\s++", content))
