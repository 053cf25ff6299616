"""Text files: finding the encoding, the comments and the separator, and splitting into cells."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mlcseg.core.fluence_map import FluenceMap, Source
from mlcseg.files.tables.beamlet_columns import beamlet_columns
from mlcseg.files.tables.blocks import table_maps
from mlcseg.files.tables.cells import BEAM_TITLE, Row, is_numeric
from mlcseg.files.tables.pasted import pasted_maps
from mlcseg.files.tables.sizes import size_numbers
from mlcseg_models.core.errors import InputError

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/]+[0!?A])|//).*|^\s*(?:%|```).*|\s%\s.*")
_NUMBERED_TITLE = re.compile(BEAM_TITLE.pattern + r"\W*\d", re.IGNORECASE)
_SAMPLED_LINES = 20  # the separator is inferred from this many of the last lines with digits
_SPACED = re.compile(r"\s*[-+]?\d[\d,eE+-]*(?<!,)(?:\s+[-+]?\d[\d,eE+-]*(?<!,))+\s*")


def decoded(data: bytes, label: str) -> str:
    """Decode a text file, and normalise its line ends.

    Text that is not Unicode is read as Windows-1252, because the legacy code pages agree on all the
    characters that numbers need.
    """
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > len(data[:400]) / 4 > 2 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise InputError(
            f"{label} is not text, nor in a format that its extension names; check the file and "
            "its extension"
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_text_map(source: Source) -> list[FluenceMap]:
    """Read the maps in a text file: matrices in brackets, or else a table."""
    text = decoded(source.data, source.label)
    if not text.isascii():  # normalise wide digits, spaces and minus signs, but not superscripts
        wide = {
            ord(c): unicodedata.normalize("NFKC", c)
            for c in set(text)
            if c.isspace() or c > "\uff00"
        }
        text = text.translate(wide | {ord("−"): "-", 0x200B: ""})
    written = text.split("\n")
    lines = [
        _COMMENT.sub("", x) if "#" in x or "%" in x or "//" in x or "`" in x else x for x in written
    ]
    if maps := pasted_maps("\n".join(lines), source):
        return maps
    separator = _separator(lines)
    rows = _delimited_rows(lines, separator, _headings(written, lines), source.label)
    return table_maps(rows, source, source.stem, source.label)


def _headings(written: list[str], lines: list[str]) -> dict[int, list[str]]:
    """Return the comments that carry information, as cells by line number.

    These are the titles of several maps, such as "# Beam 2", and the header of a list of beamlets.
    ``written`` holds the lines with their comments, and ``lines`` holds them without.
    """
    comments = {
        number: whole.strip().lstrip("#%/ \t")
        for number, (whole, kept) in enumerate(zip(written, lines, strict=True), start=1)
        if len(kept) < len(whole) < 500 and not kept.strip()
    }
    words = {k: m[1].lower() for k, text in comments.items() if (m := _NUMBERED_TITLE.match(text))}
    counts = Counter(words.values())
    if words and (top := _NUMBERED_TITLE.match("\n".join(lines[: min(words)]))):
        # Below "Beam 1", "# Beam 2" is a title too.
        counts[top[1].lower()] += not comments[min(words)].startswith(top[0])
    found = {number: [comments[number]] for number, word in words.items() if counts[word] > 1}
    for number, text in comments.items():
        columns = beamlet_columns(cells := _cells(text))
        below = _cells(next(filter(str.strip, lines[number : number + 5]), "")) if columns else []
        if (
            columns
            and columns.weights
            and len(columns.names) == len(below)
            and is_numeric(below[columns.x])
        ):
            found[number] = cells
    return found


def _cells(line: str) -> list[str]:
    """Split a line by whichever separator it has."""
    line = line.strip(",;\t ")
    separator = next((sign for sign in ";|\t," if sign in line), None)
    return [cell.strip() for cell in line.split(separator)]


def _separator(lines: list[str]) -> str:
    """Infer the separator from the last lines with digits, since titles stand at the top."""
    numbered = (line for line in reversed(lines) if re.search(r"\d", line))
    last = list(islice(numbered, _SAMPLED_LINES))
    # Whether the last line has a separator that cannot be a decimal comma.
    is_plain = bool(last and re.search(r"\d *[;|\t]\s*\d|\d,[^,\s]+,", last[0]))
    last[1:] = [line for line in last[1:] if not _is_heading(line, is_plain)]

    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in last) >= max(len(last), 1)

    if is_common(r";\s*+[^\s;]"):
        return ";"
    if is_common(r"\d\s*+\|\s*+[-+.\d]") and "|" in last[0]:
        return "|"
    if is_common(r"[^\s,][^\S\t]*+\t\s*+[^\s,]"):
        return "\t"
    return "," if is_common(",") and not _SPACED.fullmatch(last[0]) else " "


def _is_heading(line: str, may_be_bare: bool) -> bool:
    """Say whether a line is a title or a size, and so no evidence for the table's separator.

    With ``may_be_bare``, numbers alone, such as "3 4", also count as a size.
    """
    if re.search(r"[,;|\t]", line.rstrip("; ")):
        return False
    is_size = size_numbers([line]) and (may_be_bare or re.search(r"[^\d\s]", line))
    return bool(is_size or BEAM_TITLE.match(line))


def _delimited_rows(
    lines: list[str], separator: str, headings: dict[int, list[str]], label: str
) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        if number in headings:
            yield Row(number, headings[number])
        if not line or ("sep=" in line and re.fullmatch(r'"?sep=."?', line.strip(" "))):
            continue
        if separator == "|" and not line.strip("|-:+= "):  # a line drawn in a Markdown table
            continue
        line = line if separator == ";" else line.rstrip("; ")
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{label}, line {number}: {error}; give a table of numbers") from None
        yield Row(number, cells)
