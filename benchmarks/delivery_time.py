"""The seconds of delivery: MinDeliveryTime against other plans, and the sliding window."""

import numpy as np

import mlcseg
from common import posed, print_header, print_row, real_maps, run_parts, study
from mlcseg import Collimator, MinBeamOnTime, MinDeliveryTime, MinSegments, SlidingWindow
from mlcseg_solvers.algorithms.delivery_time.starts import rearranged

RULES = Collimator(collision=True)
MACHINES = [(4, 3, 0.5), (10, 6, 2), (2, 1, 0)]  # dose rate, leaf speed, pause
SECONDS = 5


def other_plans(a):
    shortest = MinBeamOnTime(a, RULES)
    return {
        "sweep": mlcseg.solve(shortest, "sweep").plan,
        "greedy": mlcseg.solve(shortest, "greedy").plan,
        "fewest segments": mlcseg.solve(MinSegments(a, RULES, False), time_limit=SECONDS).plan,
    }


def seconds(data):
    """Means over the real maps under collision, with 5 s for each map and two runs at a time."""
    maps = real_maps(data)
    plans = {name: other_plans(a) for name, a in maps.items()}
    for machine in MACHINES:
        problems = posed(maps, MinDeliveryTime, RULES, *machine)
        print(f"dose_rate, leaf_speed, pause = {machine}\n")
        print_header("Plan", "Beam-on time", "Segments", "Seconds", "Seconds after reordering")
        times = {}
        for kind in ("sweep", "greedy", "fewest segments"):
            figures = []
            for name, problem in problems.items():
                plan = plans[name][kind]
                both = plan, rearranged(problem, plan, mlcseg.Run())
                figures.append((plan.beam_on_time, len(plan), *map(problem.objective, both)))
            times[kind] = np.array(figures)[:, 2]
            print_row(kind, *np.mean(figures, axis=0))
        (auto,) = study(problems, ["auto"], time_limit=SECONDS, jobs=2).values()
        auto = auto.loc[list(maps)]
        print_row("MinDeliveryTime", *auto[["beam_on_time", "segments", "objective"]].mean(), "")
        windows = [mlcseg.solve(SlidingWindow(a, RULES, *machine[:2])) for a in maps.values()]
        time, duration = np.mean([(one.beam_on_time, one.objective) for one in windows], axis=0)
        print_row("SlidingWindow", time, "", duration, "")
        better = np.minimum(times["sweep"], times["greedy"])
        savings = 1 - auto.objective / better
        print(
            f"\nAgainst the better of sweep and greedy ({better.mean():.1f} s): "
            f"{1 - auto.objective.mean() / better.mean():.1%} quicker in the mean, "
            f"from {savings.min():.1%} to {savings.max():.1%}. "
            f"Mean bound {auto.bound.mean():.1f} s; {auto.proved.sum()} proved; "
            f"at most {auto.peak_memory_mb.max():.0f} MB.\n"
        )


if __name__ == "__main__":
    run_parts(__doc__, seconds)
