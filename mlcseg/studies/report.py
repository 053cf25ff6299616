"""A study's report, as a self-contained page, and its table as Markdown and LaTeX."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from mlcseg.core.disk import write_text
from mlcseg.core.extras import require
from mlcseg.core.plain_text import for_latex, for_markdown
from mlcseg.studies.disagreements import explained
from mlcseg.studies.folder import REPORTS
from mlcseg.studies.statistics import SHIFT, as_cells, summary
from mlcseg_models.core.errors import InputError

_MOST_LISTED = 300
_START = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>mlcseg study</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>
body { font: 15px system-ui, sans-serif; max-width: 64rem; margin: 1.5rem auto; padding: 0 1rem; }
table { border-collapse: collapse; display: block; overflow-x: auto; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ccc; text-align: left; }
#summary :is(td, th) + :is(td, th) { text-align: right; }
svg { max-width: 100%; height: auto; }
pre { overflow-x: auto; }
[role=alert] { background: #fde0dd; border: 2px solid #b00; padding: 0 1rem; }
</style></head><body><h1>Study</h1>
"""


def write_report(folder: Path, runs: pd.DataFrame, description: Mapping[str, Any]) -> None:
    cells = as_cells(summary(runs, description["request"]["time_limit"]))
    page, markdown, latex = (folder / name for name in REPORTS)
    write_text(markdown, [_markdown(cells)])
    write_text(latex, [_latex(cells)])
    write_text(page, _page(runs, description, cells))


def _page(
    runs: pd.DataFrame, description: Mapping[str, Any], cells: list[list[str]]
) -> Iterator[str]:
    request = description["request"]
    yield _START
    if lines := explained(runs):
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        yield f'<section role="alert"><h2>Methods disagree</h2><ul>{items}</ul></section>'
    yield _paragraph(
        f"{len(runs):,} of {description['runs']:,} runs. Instances: {len(request['instances']):,}. "
        f"Seeds: {len(request['seeds'])}. Limits per run: {request['time_limit']:g} s and "
        f"{request['memory_limit']:g} MB. Threads per run: {request['threads']}."
    )
    yield f"<h2>Summary</h2>{_table(cells, 'summary')}"
    yield _paragraph(
        f"Solved means proved optimal or infeasible. SGM is the geometric mean of build and solve "
        f"time, shifted by {SHIFT} s; an unsolved run counts as the time limit, and a skipped one "
        "not at all. The last three columns are means; best is the best plan of any run."
    )
    for name, text in (("Markdown", _markdown(cells)), ("LaTeX", _latex(cells))):
        yield f"<details><summary>As {name}</summary><pre>{escape(text)}</pre></details>"
    yield from _charts(runs)
    failed = runs[runs["status"].isin(["timeout", "memory", "crash", "invalid", "skipped"])]
    for title, some, columns in (
        ("Runs without a result", failed, ["message"]),
        ("Runs", runs, ["objective", "bound", "build_time", "solve_time"]),
    ):
        if len(some):
            shown = some[["instance", "method", "seed", "status", *columns]].head(_MOST_LISTED)
            rows = [list(map(_cell, row)) for row in shown.itertuples(index=False)]
            yield f"<details><summary>{title}: {len(shown)} of {len(some):,}</summary>"
            yield f"{_table([list(shown.columns), *rows], title.replace(' ', '-'))}</details>"
    yield "<h2>Machines and versions</h2>"
    solvers = (runs["solver"] + ": " + runs["version"])[runs["version"] != ""].unique()
    yield _paragraph("; ".join(filter(None, runs["machine"].unique())))
    yield _paragraph("; ".join(f"{name} {x}" for name, x in description["versions"].items()))
    yield _paragraph("; ".join(solvers)) + "</body></html>\n"


def _charts(runs: pd.DataFrame) -> Iterator[str]:
    try:
        require("matplotlib", "plot", "drawing the charts")
    except InputError as error:
        yield _paragraph(f"No charts: {error}, delete this page and run the study again.")
        return
    import matplotlib

    from mlcseg.studies import charts

    for title, figure in (
        ("Performance profile (Dolan and Moré)", charts.performance_profile(runs)),
        ("Cactus plot", charts.cactus(runs)),
        ("LP gap against model size", charts.lp_gap_against_size(runs)),
    ):
        yield f"<h2>{title}</h2>"
        if figure is None:
            yield _paragraph("No run has an LP bound.")
            continue
        # The browser sets the text, so a letter that Matplotlib's font lacks does no harm.
        with (
            matplotlib.rc_context({"svg.fonttype": "none"}),
            warnings.catch_warnings(action="ignore"),
        ):
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            figure.savefig(stream := io.StringIO(), format="svg", metadata=blank)
        yield stream.getvalue()[stream.getvalue().index("<svg") :]


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.6g}" if isinstance(value, float) else str(value)


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>\n"


def _table(cells: Sequence[Sequence[str]], name: str) -> str:
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * len(cells), cells, strict=False)
    )
    return f'<table id="{name}">' + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"


def _markdown(cells: Sequence[Sequence[str]]) -> str:
    header, *rows = (f"| {' | '.join(map(for_markdown, row))} |\n" for row in cells)
    return "".join([header, "|---|" + "--:|" * (len(cells[0]) - 1) + "\n", *rows])


def _latex(cells: Sequence[Sequence[str]]) -> str:
    header, *rows = (" & ".join(map(for_latex, row)) + " \\\\\n" for row in cells)
    start = "\\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}\n"
    return "".join([start, header, "\\hline\n", *rows, "\\end{tabular}\n"])
