"""Find the runs whose proofs contradict another run's plan."""

from typing import Literal

import numpy as np
import pandas as pd

_TOLERANCE = 1e-6


def beyond_noise(values: pd.Series) -> pd.Series:
    """Return the values raised by the tolerance for rounding errors."""
    return values + _TOLERANCE * (1 + values.abs())


def ranks_time_first(runs: pd.DataFrame) -> pd.Series:
    return runs["arguments"].str.contains("keep_beam_on_time=True", regex=False)


def claimed_bounds(runs: pd.DataFrame) -> pd.Series:
    """Give each run's greatest lower bound; a proof of infeasibility is an infinite one."""
    return runs[["bound", "lp_bound"]].max(axis=1).mask(runs["status"] == "infeasible", np.inf)


def disagreeing(runs: pd.DataFrame) -> pd.Series:
    """Flag the runs whose proof is refuted, the runs that refute one, and the invalid runs."""

    def over_instance(values: pd.Series, how: Literal["min", "max"]) -> pd.Series:
        return values.groupby(runs["hash"]).transform(how)

    def refuted(claims: pd.Series, values: pd.Series) -> pd.Series:
        values = beyond_noise(values)
        return (claims > over_instance(values, "min")) | (values < over_instance(claims, "max"))

    is_optimal, time = runs["status"] == "optimal", runs["beam_on_time"]
    # Two problems rank plans by beam-on time first, so slower plans refute nothing there.
    counts_segments = ranks_time_first(runs)
    counts_change = runs["arguments"].str.contains("minimize_change=True")
    is_fastest = time == over_instance(time, "min")
    claims = claimed_bounds(runs)
    plans = runs["objective"].where(is_fastest | ~counts_segments)
    flagged = refuted(claims.mask(counts_segments & ~is_optimal & (claims < np.inf)), plans)
    flagged |= counts_segments & refuted(time.where(is_optimal), time)
    change = runs["total_change"].where(is_fastest)
    flagged |= counts_change & refuted(change.where(is_optimal), change)
    return flagged | (runs["status"] == "invalid")


def explained(runs: pd.DataFrame) -> list[str]:
    """Give a line for each instance, with what these runs claim and what is known."""
    lines = []
    for _, flagged in runs.groupby("hash", sort=False):
        claims = (
            f"{run.method} says {run.status}"
            + ("" if pd.isna(run.objective) else f" {run.objective:.10g}")
            + ("" if pd.isna(run.bound) or run.status == "optimal" else f", bound {run.bound:.10g}")
            for run in flagged.itertuples()
        )
        first = flagged.iloc[0]
        known = (
            f"the known {name} is {value:.10g}"
            for name in ("objective", "bound")
            if pd.notna(value := first[f"best_{name}"])
        )
        lines.append(f"{first['instance']}: {'; '.join(dict.fromkeys([*claims, *known]))}")
    return lines
