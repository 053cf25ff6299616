"""Large segments on the head-and-neck maps: auto against the thesis's methods, 10 s each."""

import pandas as pd

from common import posed, print_header, print_row, real_maps, run_parts, study
from mlcseg import ClosestMatrix, Collimator

RULES = Collimator(min_field=(3, 3, 3), connected=True)
SOLVERS = ["kiesel-clinical", "kiesel-columns", "highs", "auto"]


def table_6_2(data):
    """Means over the maps, two runs at a time; "best on" counts where no other is better."""
    maps = real_maps(data, "headneck_*")
    doses = pd.Series({name: a.sum() for name, a in maps.items()})
    names = ["objective", "change", "relative", "beam-on time", "segments", "gap", "best on", "MB"]
    print_header("weight", "method", *names)
    for weight in (0, 1, 5):
        problems = posed(maps, ClosestMatrix, RULES, beam_on_weight=weight)
        runs = study(problems, SOLVERS, ["rectangles"], time_limit=10, jobs=2)
        # An answer without a plan counts as the empty plan.
        costs = pd.DataFrame({method: own.objective.fillna(doses) for method, own in runs.items()})
        for method, own in runs.items():
            change, cost = own.total_change.fillna(doses), costs[method]
            columns = (
                cost,
                change,
                change / doses,
                own.beam_on_time,
                own.segments,
                1 - own.bound / cost,
            )
            means = (column.astype(float).fillna(0).mean() for column in columns)
            print_row(
                weight, method, *means, (cost == costs.min(axis=1)).sum(), own.peak_memory_mb.max()
            )
        for name, row in costs[costs.auto > costs.min(axis=1)].iterrows():
            print(f"auto is beaten on {name}: {row.to_dict()}")


if __name__ == "__main__":
    run_parts(__doc__, table_6_2)
