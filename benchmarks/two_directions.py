"""A turning head and two layers: speed, the roundings, a large map, and what each saves."""

from common import posed, print_header, print_row, real_maps, run_parts, square_map, study
from mlcseg import Collimator, MinBeamOnTime

TURNING = Collimator(rotation=True)


def methods(data):
    """Means over the standard maps, two runs at a time. Two layers get 3 s, the others 20 s."""
    print_header("rules", "method", "beam-on time", "lower bound", "proved", "segments", "total s")
    for collimator, solvers, limit in (
        (TURNING, ["auto", "highs", "ceiling-rounding", "blin-rounding"], 20),
        (Collimator(rotation=True, collision=True), ["auto"], 20),
        (Collimator(dual_layer=True), ["auto"], 3),
    ):
        problems = posed(real_maps(data), MinBeamOnTime, collimator)
        formulations = ["intervals", "split-dose"] if "highs" in solvers else []
        runs = study(problems, solvers, formulations, time_limit=limit, jobs=2)
        for method, own in runs.items():
            time, bound, segments = (
                f"{x:.2f}" for x in own[["objective", "bound", "segments"]].mean()
            )
            rules = " ".join(collimator.to_dict())
            print_row(rules, method, time, bound, own.proved.sum(), segments, own.seconds.sum())


def large(data):
    """The ceiling rounding on a random 200×200 map with entries to 20."""
    a = square_map("uniform", 200)
    [straight] = study(MinBeamOnTime(a), ["sweep"])["sweep"].objective
    rounded = study(MinBeamOnTime(a, TURNING), ["ceiling-rounding"])["ceiling-rounding"].iloc[0]
    print_header("rows alone", "rounded", "bound", "s", "MB")
    print_row(straight, *rounded[["objective", "bound", "seconds", "peak_memory_mb"]])


if __name__ == "__main__":
    run_parts(__doc__, large, methods)
