"""How the runs' objectives and bounds moved, and the gaps that follow."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from mlcseg.studies.best_values import counted_objectives, reference_objectives
from mlcseg.studies.folder import TRACES, whole_lines
from mlcseg_models.core.errors import InputError

_COLUMNS = ["run", "time", "objective", "bound"]


def read_traces(folder: Path, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the traces of all runs. A run without a stored trace gets one row, its result."""
    totals, found = dict(zip(runs["run"].tolist(), runs["total_time"].tolist(), strict=True)), {}
    lines = filter(bytes.strip, whole_lines(folder / TRACES).splitlines())
    try:
        for record in map(json.loads, lines):
            # The time tells this run's trace from that of an earlier attempt.
            if np.isclose(record["total_time"], totals.get(record["run"], np.nan), 1e-12, 0):
                found[record["run"]] = record["trace"]
        rows = [(run, *row) for run, trace in found.items() for row in trace]
        stored = pd.DataFrame(rows, columns=_COLUMNS, dtype=float)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{folder / TRACES} is damaged ({error}); restore it, or delete it to keep the runs "
            "without their traces"
        ) from None
    ends = runs.assign(time=runs["build_time"] + runs["solve_time"])[_COLUMNS]
    ends = ends[ends["time"].notna() & ~ends["run"].isin(found)].astype(float)
    traces = pd.concat([stored, ends]).astype({"run": int})
    return traces.sort_values("run", kind="stable", ignore_index=True)


def gaps(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Add two columns: the gaps of the objective (``primal``) and of the bound (``dual``).

    The gap of x is |x − best| / max(|x|, |best|), at most 1, where best is the best objective on
    the instance. It is 1 if there is no value, and 0 once infeasibility is proved.
    """

    def of_run(values: pd.Series) -> pd.Series:
        return traces["run"].map(values.set_axis(runs["run"].astype(int)))

    def gap(values: pd.Series) -> pd.Series:
        size = np.maximum(values.abs(), best.abs())
        relative = ((values - best).abs() / size).mask(values == best, 0).clip(upper=1).fillna(1)
        return pd.Series(relative.mask(is_settled, 0))

    best, is_last = of_run(reference_objectives(runs)), ~traces["run"].duplicated(keep="last")
    is_settled = is_last & of_run((runs["status"] == "infeasible") & ~runs["disagrees"]).eq(True)
    objectives = traces["objective"].where(of_run(counted_objectives(runs)).notna())
    return traces.assign(primal=gap(objectives), dual=gap(traces["bound"].clip(upper=best)))


def primal_integrals(runs: pd.DataFrame, traces: pd.DataFrame, time_limit: float) -> pd.Series:
    """Integrate the primal gap up to the time limit. A skipped run has no integral."""
    rows = gaps(runs, traces)
    falls = rows["primal"].groupby(rows["run"]).shift(fill_value=1) - rows["primal"]
    saved = (falls * (time_limit - rows["time"]).clip(lower=0)).groupby(rows["run"]).sum()
    integrals = time_limit - runs["run"].map(saved).astype(float).fillna(0)
    return integrals.clip(lower=0).mask(runs["status"] == "skipped")
