"""A folder's runs and traces, with what follows from comparing them."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mlcseg.core.fluence_map import notice
from mlcseg.studies import disagreements
from mlcseg.studies.best_values import against_best
from mlcseg.studies.description import Description, read_description
from mlcseg.studies.folder import RESULTS, damaged, read_runs
from mlcseg.studies.study import Settings
from mlcseg.studies.traces import primal_integrals, read_traces

_MOST_TOLD = 5


@dataclass(frozen=True)
class Findings:
    """What a report is made from.

    Attributes:
        traces: rows of ``run``, ``time``, ``objective`` and ``bound``; each result has some.
        sources: each folder's description, by the folder's name.
        remarks: what a reader must know to judge the comparison.
    """

    runs: pd.DataFrame
    traces: pd.DataFrame
    settings: Settings
    sources: dict[str, Description]
    remarks: tuple[str, ...] = ()


def findings_of(folder: Path) -> Findings:
    description, runs = read_description(folder), read_runs(folder)
    for name in ("objective", "bound", "beam_on_time"):
        known = {entry.name: entry.best.get(name) for entry in description.instances}
        runs[f"best_{name}"] = runs["instance"].map(known).astype(float)
    traces, count = read_traces(folder, runs), description.run_count()
    if not runs["run"].between(0, count - 1).all() or (runs["status"] == "").any():
        raise damaged(folder / RESULTS, "a row is no run of this study")
    runs = judged(runs, traces, description.settings)
    runs.attrs["complete"] = len(runs) == count
    remarks = (
        () if len(runs) == count else (f"{folder.name} has {len(runs):,} of its {count:,} runs.",)
    )
    return Findings(runs, traces, description.settings, {folder.name: description}, remarks)


def judged(runs: pd.DataFrame, traces: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Add the columns that depend on the other runs, or on the best known values."""
    verdicts = against_best(runs)
    runs = runs.assign(
        against_best=verdicts,
        disagrees=disagreements.disagreeing(runs) | (verdicts == "contradicts"),
    )
    return runs.assign(primal_integral=primal_integrals(runs, traces, settings.time_limit))


def headlines(runs: pd.DataFrame) -> dict[str, list[str]]:
    """Return the disagreements and new records, by title, with a line for each instance."""
    found = {
        "Methods disagree": runs[disagreements.disagreeing(runs)],
        "A best known value is contradicted": runs[runs["against_best"] == "contradicts"],
        "A run beats the best known value": runs[runs["against_best"] == "beats"],
    }
    return {title: disagreements.explained(some) for title, some in found.items() if len(some)}


def tell_findings(runs: pd.DataFrame) -> None:
    """Issue a warning for each of the headlines."""
    for title, lines in headlines(runs).items():
        more = len(lines) - _MOST_TOLD
        rest = f"; and on {more} more instances" if more > 0 else ""
        loud = title if "beats" in title else title.upper()
        notice(f"{loud} on {' | '.join(lines[:_MOST_TOLD])}{rest}")
