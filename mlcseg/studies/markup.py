"""Text and tables as HTML, Markdown and LaTeX. Users' names stay text in each."""

from collections.abc import Iterable, Sequence
from html import escape

from mlcseg.core.plain_text import for_latex, for_markdown

Cells = Sequence[Sequence[str]]  # the first row holds the headers


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>\n"


def bullets(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>\n"


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>\n"


def html_table(cells: Cells, attributes: str) -> str:
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(cells), cells, strict=False)
    )
    return f"<table {attributes}>" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"


def markdown_table(cells: Cells) -> str:
    header, *rows = (f"| {' | '.join(map(for_markdown, row))} |\n" for row in cells)
    return "".join([header, "|---|" + "--:|" * (len(cells[0]) - 1) + "\n", *rows])


def latex_table(cells: Cells) -> str:
    header, *rows = (" & ".join(map(for_latex, row)) + " \\\\\n" for row in cells)
    start = "\\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}\n"
    return "".join([start, header, "\\hline\n", *rows, "\\end{tabular}\n"])
