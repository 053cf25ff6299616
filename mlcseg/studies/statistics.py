"""The figures by which a report compares methods."""

import numpy as np
import pandas as pd

SHIFT = 0.1  # seconds


def solved_times(runs: pd.DataFrame) -> pd.Series:
    """Seconds to build and prove, or infinity for a run without a proof that stands."""
    is_solved = runs["status"].isin(["optimal", "infeasible"]) & ~runs["disagrees"]
    return (runs["build_time"] + runs["solve_time"]).clip(lower=1e-6).where(is_solved, np.inf)


def summary(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    """A row for each method. A run without a proof counts as the limit, and a skip not at all."""
    status, seconds = runs["status"], solved_times(runs)
    best = runs["objective"].groupby(runs["hash"]).transform("min")
    counts = pd.DataFrame(
        {
            "runs": status.notna(),
            "solved": seconds < np.inf,
            "with a plan": runs["objective"].notna(),
            "timeouts": (status == "timeout") | (runs["stopped"] == "time limit"),
            "out of memory": status == "memory",
            "crashes": status.isin(["crash", "invalid"]),
            "skipped": status == "skipped",
        }
    )
    logs = (seconds.clip(upper=time_limit) + SHIFT).map(np.log).mask(status == "skipped")
    means = pd.DataFrame(
        {
            "SGM, s": logs,
            "above best, %": 100 * (runs["objective"] - best) / best.abs().where(best != 0, 1),
            "LP gap, %": lp_gaps(runs),
            "non-zeros": runs["nonzeros"].astype(float),
        }
    )
    table = (
        counts.groupby(runs["method"], sort=False).sum().join(means.groupby(runs["method"]).mean())
    )
    table["SGM, s"] = np.exp(table["SGM, s"]) - SHIFT
    return table


def lp_gaps(runs: pd.DataFrame) -> pd.Series:
    """How far each LP bound is below the best plan of any run, in per cent."""
    best = runs["objective"].groupby(runs["hash"]).transform("min")
    return (100 * (best - runs["lp_bound"]) / best.abs().where(best != 0, 1)).clip(lower=0)


def performance_ratios(runs: pd.DataFrame) -> pd.Series:
    """Dolan and Moré's ratio of each run's time to the fastest on its instance and seed."""
    seconds = solved_times(runs)
    fastest = seconds.groupby([runs["instance"], runs["seed"]]).transform("min")
    return (seconds / fastest).fillna(np.inf)


def as_cells(table: pd.DataFrame) -> list[list[str]]:
    """Give a summary as text, headers first."""

    def cell(value: float) -> str:
        return "-" if pd.isna(value) else f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    rows = [[str(method), *map(cell, values)] for method, *values in table.itertuples()]
    return [["method", *table.columns], *rows]
