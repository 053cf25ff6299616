"""Compare runs with the best known objectives and bounds."""

import numpy as np
import pandas as pd

from mlcseg.studies.disagreements import beyond_noise, claimed_bounds, ranks_time_first
from mlcseg_solvers.engine.outcome import TIME_MAY_NOT_BE_LEAST


def against_best(runs: pd.DataFrame) -> pd.Series:
    """Say of each run whether it ``beats`` or ``contradicts`` a best known value, or neither."""
    time, least = runs["beam_on_time"], runs["best_beam_on_time"]
    is_time_first, is_unproved = ranks_time_first(runs), runs["status"] == "feasible"
    # If beam-on time is ranked first, a run counts only if its beam-on time is the least.
    is_doubtful = is_unproved & runs["message"].str.contains(TIME_MAY_NOT_BE_LEAST, regex=False)
    counts = ~is_time_first | ~((time > least) | (least.isna() & is_doubtful))
    plans = runs["objective"].where(counts)
    claims = claimed_bounds(runs).where(counts)
    objective, bound = runs["best_objective"], runs["best_bound"]
    contradicts = (claims > beyond_noise(objective)) | (beyond_noise(plans) < bound)
    contradicts |= is_time_first & ((time < least) | ((time > least) & ~is_unproved))
    beats = (beyond_noise(plans) < objective) | (claims > beyond_noise(bound))
    verdicts = np.select([contradicts, beats], ["contradicts", "beats"], "")
    return pd.Series(verdicts, runs.index, "str")


def counted_objectives(runs: pd.DataFrame) -> pd.Series:
    """Return the objectives, without those of slower plans if beam-on time is ranked first."""
    times = runs[["beam_on_time", "best_beam_on_time"]].min(axis=1)
    is_slow = runs["beam_on_time"] > times.groupby(runs["hash"]).transform("min")
    return runs["objective"].mask(ranks_time_first(runs) & is_slow)


def reference_objectives(runs: pd.DataFrame) -> pd.Series:
    """Give each run the best objective on its instance: known beforehand, or found by any run."""
    values = pd.concat([counted_objectives(runs), runs["best_objective"]], axis=1).min(axis=1)
    return values.groupby(runs["hash"]).transform("min")


def percent_above(values: pd.Series, reference: pd.Series) -> pd.Series:
    return 100 * (values - reference) / reference.abs().where(reference != 0, 1)
