"""Large segments on every second real map: auto against the thesis's methods, two at a time."""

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
        "change": change,
        "relative": change / doses,
        "beam-on time": runs.beam_on_time,
        "segments": runs.segments,
        "gap": 1 - runs.bound.fillna(0) / objective,
        "seconds": runs.seconds,
        "proved": runs.proved,
        "MB": runs.peak_memory_mb,
    }
    return pd.DataFrame(figures).astype(float).fillna(0)


def table_6_1(data):
    """Means over the maps for each setting fwh, without a weight on beam-on time; 2 s a run."""
    maps, means = some_maps(data), ["relative", "segments", "beam-on time"]
    print_header("fwh", *(f"clinical: {name}" for name in means), *means, "gap", "proved")
    for setting in SETTINGS:
        problems = posed(maps, ClosestMatrix, rules_of(setting))
        runs = study(problems, ["kiesel-clinical", "auto"], time_limit=2, jobs=2)
        clinical, auto = (completed(runs[name], maps) for name in ("kiesel-clinical", "auto"))
        figures = *clinical[means].mean(), *auto[[*means, "gap"]].mean()
        print_row(setting, *figures, int(auto.proved.sum()))


def table_6_2(data):
    """Means over the maps for setting 333, 10 s a run; "best on" counts where none is better."""
    require_solver("cbc")
    maps, limit = some_maps(data), 10
    means = ["objective", "change", "relative", "beam-on time", "segments", "gap", "seconds"]
    print_header("weight", "method", *means, "cut off", "proved", "best on", "MB")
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
        for method in ("kiesel-clinical", "kiesel-columns", "rectangles", "auto"):
            own, is_best = runs[method], costs[method] == costs.min(axis=1)
            counts = (int(flags.sum()) for flags in (own.cut_off, own.proved, is_best))
            print_row(weight, method, *own[means].mean(), *counts, own.MB.max())
        for name, row in costs[costs.auto > costs.min(axis=1)].iterrows():
            print(f"auto is beaten on {name}: {row.to_dict()}")


if __name__ == "__main__":
    run_parts(__doc__, table_6_1, table_6_2)
