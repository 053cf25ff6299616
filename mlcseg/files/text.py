"""Text as people save it: its encoding, comments, separators, and pasted matrices."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator

from mlcseg.core.fluence_map import FluenceMap, Source
from mlcseg.files.cells import Row
from mlcseg.files.tables import table_values
from mlcseg_models.core.errors import InputError

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/]+[0!?A])|//).*|^\s*(?:%|```).*|\s%\s.*")
_PASTED = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\()?\s*\[(?=[\s\[\d.+-])(.*)\][^\]]*", re.DOTALL)
_SPACED = re.compile(r"\s*[-+]?\d[\d,eE+-]*(?<!,)(?:\s+[-+]?\d[\d,eE+-]*(?<!,))+\s*")


def decoded(data: bytes, label: str) -> str:
    """Return text with plain line ends. Legacy code pages agree on all that numbers need."""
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
        raise InputError(f"{label} is not text, nor of a kind that its extension names; check both")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_text_map(source: Source) -> list[FluenceMap]:
    text = decoded(source.data, source.label)
    if not text.isascii():  # full-width digits, no-break spaces and minus signs; not superscripts
        wide = {
            ord(c): unicodedata.normalize("NFKC", c)
            for c in set(text)
            if c.isspace() or c > "\uff00"
        }
        text = text.translate(wide | {ord("−"): "-", 0x200B: ""})
    lines = [_COMMENT.sub("", line) for line in text.split("\n")]
    if pasted := _PASTED.fullmatch("\n".join(lines)):
        if re.search(r"\]\s*\]\W*\[", pasted[1]):
            raise InputError(f"{source.label} holds several matrices; give each a file of its own")
        rows = _pasted_rows(pasted[1], 1 + pasted.string.count("\n", 0, pasted.start(1)))
        source = Source(b"", source.label, source.stem, bool(source.header), bool(source.index))
    else:
        rows = _delimited_rows(lines, source.label)
    return [FluenceMap(source.stem, table_values(rows, source, source.label))]


def _pasted_rows(text: str, line: int) -> Iterator[Row]:
    """Nested lists end a row with a bracket, and MATLAB with a semicolon or a line end."""
    for piece in re.split(r"(\])" if "[" in text else r"([;\n])", text):
        content = piece.strip("[],; \t\n")
        first_line = line + piece.count("\n", 0, piece.find(content))
        line += piece.count("\n")
        yield Row(first_line, re.split(r"\s*,\s*|\s+", content))


def _delimited_rows(lines: list[str], label: str) -> Iterator[Row]:
    last = [line for line in lines if re.search(r"\d", line)][-20:]

    def is_common(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in last) >= max(len(last), 1)

    separator = " "
    if is_common(r";\s*[^\s;]"):
        separator = ";"
    elif is_common(r"[^\s,]\s*\t\s*[^\s,]"):
        separator = "\t"
    elif is_common(",") and not (last and _SPACED.fullmatch(last[-1])):
        separator = ","
    for number, line in enumerate(lines, start=1):
        if re.fullmatch(r'"?sep=."?', line.strip(" ")):
            continue
        line = line if separator == ";" else line.rstrip("; ")
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            yield Row(number, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        except csv.Error as error:
            raise InputError(f"{label}, line {number}: {error}; give a table of numbers") from None
