"""A study's report, as a self-contained page, and its summary as Markdown and LaTeX."""

import io
import warnings
from collections.abc import Iterator
from html import escape
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import pandas as pd

from mlcseg.core.disk import read_start, write_text
from mlcseg.core.extras import require
from mlcseg.studies import markup
from mlcseg.studies.findings import Findings, headlines
from mlcseg.studies.folder import FAILURES, REPORTS
from mlcseg.studies.markup import Cells, folded, html_table, paragraph
from mlcseg.studies.statistics import SHIFT, as_cells, by_instance, rounded, summary
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.waits import announced
from mlcseg_models.problems.names import PROBLEMS

_MOST_LISTED, _MOST_INSTANCES = 300, 2000
_TITLE = "<title>mlcseg study</title>"
_START = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">{_TITLE}
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
"""
_STYLE = """<style>
body { font: 15px system-ui, sans-serif; max-width: 72rem; margin: 1.5rem auto; padding: 0 1rem; }
body { overflow-wrap: anywhere; }
table { border-collapse: collapse; display: block; overflow-x: auto; overflow-wrap: normal; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ccc; text-align: left; }
.figures :is(td, th) + :is(td, th) { text-align: right; }
details table { margin: 0.3rem 0 0.8rem 1rem; }
svg { max-width: 100%; height: auto; }
pre { overflow-x: auto; }
[role=alert] { background: #fde0dd; border: 2px solid #b00; padding: 0 1rem; }
[role=status] { background: #e0f3db; border: 2px solid #270; padding: 0 1rem; }
</style></head><body><h1>Study</h1>
"""
_TERMS = (
    "A run is solved if it proved its plan optimal, or proved the problem infeasible.",
    f"SGM is the shifted geometric mean of the time to build and solve: {SHIFT} s is added to each "
    "time, and subtracted from the mean. An unsolved run counts as the time limit, and a skipped "
    "run is left out. The columns after SGM are arithmetic means.",
    "Best is the best objective on an instance, whether known beforehand or found by any run. The "
    "best known values are those of the suites; a negative distance to one is an improvement.",
    "The primal gap is |objective − best| / max(|objective|, |best|), and 1 without a plan. The "
    "primal integral is the area under that gap up to the time limit. It is small if good plans "
    "are found early.",
    "The LP gap is how far the optimum of a formulation's LP relaxation is below the best plan.",
)


@announced("writing the report")
def write_report(folder: Path, findings: Findings) -> None:
    cells = as_cells(summary(findings.runs, findings.settings.time_limit))
    page, markdown, latex = (folder / name for name in REPORTS)
    write_text(markdown, [markup.markdown_table(cells)])
    write_text(latex, [markup.latex_table(cells)])
    write_text(page, _page(findings, cells))


def holds_our_report(folder: Path) -> bool:
    return _TITLE.encode() in read_start(folder / REPORTS[0], len(_START))


def _page(findings: Findings, cells: Cells) -> Iterator[str]:
    runs = findings.runs
    yield _START + _STYLE
    yield from _statement(findings)
    for title, lines in headlines(runs).items():
        role = "status" if "beats" in title else "alert"
        yield f'<section role="{role}"><h2>{title}</h2>{markup.bullets(lines)}</section>'
    yield "<h2>Summary</h2>" + html_table(cells, 'id="summary" class="figures"')
    yield markup.bullets(_TERMS)
    for name, table in (("Markdown", markup.markdown_table), ("LaTeX", markup.latex_table)):
        yield folded(f"As {name}", f"<pre>{escape(table(cells))}</pre>")
    yield from _charts(findings)
    yield from _instances(findings)
    yield "<h2>Runs</h2>"
    for title, some, columns in (
        ("Runs without a result", runs[runs["status"].isin(FAILURES)], ["message"]),
        ("Runs", runs, ["objective", "bound", "build_time", "solve_time"]),
    ):
        if len(some):
            shown = some[["instance", "method", "seed", "status", *columns]].head(_MOST_LISTED)
            table_id = f'id="{title.replace(" ", "-")}"'
            yield folded(
                f"{title}: {len(shown)} of {len(some):,}", html_table(_cells(shown), table_id)
            )
    yield "<h2>Machines and versions</h2>"
    yield paragraph("; ".join(filter(None, runs["machine"].unique())))
    for name, source in findings.sources.items():
        versions = "; ".join(f"{part} {version}" for part, version in source.versions.items())
        yield paragraph(f"{name}: {versions}" if len(findings.sources) > 1 else versions)
    solvers = (runs["solver"] + ": " + runs["version"])[runs["version"] != ""].unique()
    yield paragraph("; ".join(solvers)) + "</body></html>\n"


def _statement(findings: Findings) -> Iterator[str]:
    """Say what was solved, by what, and within which limits."""
    runs, settings = findings.runs, findings.settings
    problems = runs.groupby(["problem", "arguments", "rules"], sort=False)["instance"].nunique()
    table = problems.reset_index(name="instances").head(_MOST_LISTED)
    table = table.replace({"arguments": {"": "none"}, "rules": {"": "none"}})
    yield html_table(_cells(table), 'id="problems"')
    for kind in PROBLEMS.values():
        if kind.__name__ in set(table["problem"]):
            task = str(kind.__doc__).splitlines()[0].replace("``a`` ", "").replace("``", "")
            yield paragraph(f"{kind.__name__}: {task}")
    instances, methods, seeds = (runs[name].unique() for name in ("instance", "method", "seed"))
    yield paragraph(
        f"Runs: {len(runs):,}. Instances: {len(instances):,}. Methods: {len(methods):,}. "
        f"Seeds: {len(seeds):,}. Each run has a time limit of {settings.time_limit:g} s and a "
        f"memory limit of {settings.memory_limit:g} MB. Threads per run: {settings.threads}."
    )
    options = {
        f"{method.label}: {kind} {', '.join(f'{name}={x}' for name, x in values.items())}": None
        for source in findings.sources.values()
        for method in source.methods
        for kind, values in (
            ("options", method.options),
            ("formulation options", method.formulation_options),
        )
        if values
    }
    remarks = [*options, *findings.remarks]
    if len(runs.drop_duplicates(["instance", "seed"])) * len(methods) > len(runs):
        remarks.append("Not all methods have the same runs, so compare their means with care.")
    yield from map(paragraph, remarks)


def _instances(findings: Findings) -> Iterator[str]:
    runs = findings.runs
    table = by_instance(runs, findings.settings.time_limit).reset_index()
    header, *rows = _cells(table)
    firsts = runs.drop_duplicates("instance").set_index("instance")
    yield "<h2>Each instance</h2>"
    yield paragraph("The objective and bound are the best of a method's seeds; the rest are means.")
    for name, own in islice(groupby(rows, lambda row: row[0]), _MOST_INSTANCES):
        first = firsts.loc[name]
        facts = "; ".join(filter(None, first[["problem", "arguments", "rules"]]))
        for value in ("objective", "bound"):
            if pd.notna(best := first[f"best_{value}"]):
                facts += f"; best known {value} {best:.10g}"
        cells = [row[1:] for row in (header, *own)]
        yield folded(f"{name}: {facts}", html_table(cells, 'class="figures instance"'))
    if len(firsts) > _MOST_INSTANCES:
        yield paragraph(f"The other {len(firsts) - _MOST_INSTANCES:,} are in results.csv.")


def _charts(findings: Findings) -> Iterator[str]:
    try:
        require("matplotlib", "plot", "drawing the charts")
    except InputError as error:
        yield paragraph(f"No charts: {error}. Then run mlcseg report to add them.")
        return
    import matplotlib

    from mlcseg.studies import charts

    runs = findings.runs
    for title, figure in (
        ("Performance profile (Dolan and Moré)", charts.performance_profile(runs)),
        ("Cactus plot", charts.cactus(runs)),
        ("Convergence, in the mean", charts.mean_convergence(findings)),
        ("Convergence on the slowest instances", charts.convergence(findings)),
        ("LP gap against model size", charts.lp_gap_against_size(runs)),
    ):
        if figure is None:
            continue
        # The browser sets the text, so a letter that Matplotlib's font lacks does no harm.
        with (
            matplotlib.rc_context({"svg.fonttype": "none"}),
            warnings.catch_warnings(action="ignore"),
        ):
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            figure.savefig(stream := io.StringIO(), format="svg", metadata=blank)
        yield f"<h2>{title}</h2>{stream.getvalue()[stream.getvalue().index('<svg') :]}"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    def cell(name: str, value: Any) -> str:
        if pd.isna(value) or not isinstance(value, float):
            return "" if pd.isna(value) else str(value)
        return f"{value:.10g}" if name in ("objective", "bound") else rounded(value)

    names = list(table.columns)
    return [names, *(list(map(cell, names, row)) for row in table.itertuples(index=False))]
