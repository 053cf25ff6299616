"""Measure the figures of docs/large-segments.md, on every second standard map."""

import pandas as pd

from common import posed, print_header, print_row, real_maps, require_solver, run_parts, study
from mlcseg import ClosestMatrix, Collimator

# f, w and h, as the thesis writes them
SETTINGS = ["111", "221", "222", "331", "332", "333", "441", "442", "443", "444", "551", "552"]


def rules_of(setting):
    f, w, h = map(int, setting)
    return Collimator(min_field=(w, h, f), connected=True)


def some_maps(data):
    return dict(list(real_maps(data).items())[::2])


def completed(runs, maps):
    """Count an answer without a plan as the empty plan, and add the relative change and gap."""
    doses = pd.Series({name: a.sum() for name, a in maps.items()})
    objective, change = runs.objective.fillna(doses), runs.total_change.fillna(doses)
    figures = {
        "objective": objective,
        "total change": change,
        "relative change": change / doses,
        "beam-on time": runs.beam_on_time,
        "segments": runs.segments,
        "gap": 1 - runs.bound.fillna(0) / objective,
        "seconds": runs.seconds,
        "proved": runs.proved,
        "MB": runs.peak_memory_mb,
    }
    return pd.DataFrame(figures).astype(float).fillna(0)


def print_table(header, rows):
    print_header(*header)
    for row in rows:
        print_row(*row)
    print()


def table_6_1(data):
    """The thesis's Table 6.1: means for each min_field, at beam_on_weight=0 and 2 s a run."""
    maps, means = some_maps(data), ["relative change", "segments", "beam-on time"]
    clinical_rows, auto_rows = [], []
    for setting in SETTINGS:
        problems = posed(maps, ClosestMatrix, rules_of(setting))
        runs = study(problems, ["kiesel-clinical", "auto"], time_limit=2, jobs=2)
        clinical, auto = (completed(runs[name], maps) for name in ("kiesel-clinical", "auto"))
        field = rules_of(setting).min_field
        clinical_rows.append((field, *clinical[means].mean()))
        auto_rows.append((field, *auto[[*means, "gap"]].mean(), int(auto.proved.sum())))
    print("With kiesel-clinical:\n")
    print_table(["min_field", *means], clinical_rows)
    print("With auto:\n")
    print_table(["min_field", *means, "gap", "maps proved"], auto_rows)


def table_6_2(data):
    """The thesis's Table 6.2: the methods compared at min_field=(3, 3, 3) and 10 s a run."""
    require_solver("cbc")
    maps, limit = some_maps(data), 10
    means = ["objective", "total change", "relative change", "beam-on time", "segments"]
    means += ["gap", "seconds"]
    counted = ["maps cut off by the limit", "maps proved optimal", "maps on which it is best"]
    for weight in (0, 1, 5):
        problems = posed(maps, ClosestMatrix, rules_of("333"), beam_on_weight=weight)
        solvers = ["kiesel-clinical", "kiesel-columns", "highs", "cbc", "auto"]
        runs = study(problems, solvers, ["rectangles"], time_limit=limit, jobs=2)
        runs = {
            method: completed(own, maps).assign(cut_off=own.stopped == "time limit")
            for method, own in runs.items()
        }
        # Each back end stalls on some maps, so rectangles get the better answer of the two.
        both = pd.concat([runs.pop("highs/rectangles"), runs.pop("cbc/rectangles")])
        both = both.sort_values(["objective", "cut_off", "seconds"])
        runs["rectangles"] = both[~both.index.duplicated()]
        costs = pd.DataFrame({method: own.objective for method, own in runs.items()})
        columns = {f"beam_on_weight={weight}": [*means, *counted, "peak memory in MB"]}
        for method in ("kiesel-clinical", "kiesel-columns", "rectangles", "auto"):
            own, is_best = runs[method], costs[method] == costs.min(axis=1)
            counts = (int(flags.sum()) for flags in (own.cut_off, own.proved, is_best))
            columns[method] = [*own[means].mean(), *counts, own.MB.max()]
        print_table(columns, zip(*columns.values(), strict=True))
        for name, row in costs[costs.auto > costs.min(axis=1)].iterrows():
            print(f"auto is beaten on {name}: {row.to_dict()}")


if __name__ == "__main__":
    run_parts(__doc__, table_6_1, table_6_2)
