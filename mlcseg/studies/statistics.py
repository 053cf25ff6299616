"""The figures by which a report compares methods."""

from typing import Any

import numpy as np
import pandas as pd

from mlcseg.studies.best_values import counted_objectives, percent_above, reference_objectives

SHIFT = 0.1  # seconds


def solved_times(runs: pd.DataFrame) -> pd.Series:
    """Return each run's seconds to build and solve; infinite if it has no undisputed proof."""
    is_solved = runs["status"].isin(["optimal", "infeasible"]) & ~runs["disagrees"]
    return (runs["build_time"] + runs["solve_time"]).clip(lower=1e-6).where(is_solved, np.inf)


def summary(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    """Return a row for each method.

    In the mean time, an unsolved run counts as the time limit, and a skipped run is left out.
    """
    status, seconds = runs["status"], solved_times(runs)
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
            "primal integral, s": runs["primal_integral"],
            **_distances(runs),
            "LP gap, %": lp_gaps(runs),
            "non-zeros": runs["nonzeros"].astype(float),
        }
    )
    table = (
        counts.groupby(runs["method"], sort=False).sum().join(means.groupby(runs["method"]).mean())
    )
    table["SGM, s"] = (np.exp(table["SGM, s"]) - SHIFT).round(12)
    return table


def by_instance(runs: pd.DataFrame, time_limit: float) -> pd.DataFrame:
    """A row for each instance and method, with the rows of an instance together."""
    seconds, statuses = solved_times(runs), runs["status"]
    means = {
        "seconds": seconds.clip(upper=time_limit).mask(statuses == "skipped"),
        "primal integral, s": runs["primal_integral"],
        **_distances(runs),
    }
    ways: Any = {"status": lambda own: ", ".join(own.unique()), "objective": "min", "bound": "max"}
    names = {x: pd.Categorical(runs[x], runs[x].unique()) for x in ("instance", "method")}
    groups = runs.assign(**means, **names).groupby(list(names), observed=True)
    return pd.DataFrame(groups.agg(ways | dict.fromkeys(means, "mean")))


def _distances(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """How much worse than the best known values the plans and bounds are; negative is better."""
    plans, found = counted_objectives(runs), reference_objectives(runs)
    objective, bound = runs["best_objective"], runs["best_bound"]
    if objective.isna().all() and bound.isna().all():
        return {"above best, %": percent_above(plans, found)}
    return {
        "above best known, %": percent_above(plans, objective.fillna(found)),
        "bound below best known, %": 0 - percent_above(runs["bound"], bound),
    }


def lp_gaps(runs: pd.DataFrame) -> pd.Series:
    """How far each LP bound is below the best plan, in per cent."""
    return (0 - percent_above(runs["lp_bound"], reference_objectives(runs))).clip(lower=0)


def performance_ratios(runs: pd.DataFrame) -> pd.Series:
    """Dolan and Moré's ratio of each run's time to the fastest on its instance and seed."""
    seconds = solved_times(runs)
    fastest = seconds.groupby([runs["instance"], runs["seed"]]).transform("min")
    return (seconds / fastest).fillna(np.inf)


def rounded(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def as_cells(table: pd.DataFrame) -> list[list[str]]:
    """Give a summary as text, headers first."""
    rows = [[str(method), *map(rounded, values)] for method, *values in table.itertuples()]
    return [["method", *table.columns], *rows]
