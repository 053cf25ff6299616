"""Keep users' text as text in terminals, spreadsheets, Markdown and LaTeX."""

import re
import sys

from mlcseg_models.core import waits

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


def printable(text: str) -> str:
    """Replace control characters, which could steer a terminal, with their escape sequences."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def for_spreadsheet(text: str) -> str:
    """Prefix an apostrophe to text that looks like a formula or already starts with one."""
    return "'" + text if re.match(r"['\t\r\n]|\s*[=+\-@＝＋－＠]", text) else text  # noqa: RUF001


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", text)


def for_latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def complain(message: str, kind: str = "error") -> None:
    """Print an error or a note of the command line to standard error."""
    waits.observer.make_room()
    print(f"mlcseg: {kind}: {printable(message)}", file=sys.stderr)
