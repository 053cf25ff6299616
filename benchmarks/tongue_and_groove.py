"""Tongue-and-groove: ``lattice-search``, the heuristics, the formulations and PortPy."""

import importlib.util
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import mlcseg
from common import (
    posed,
    print_header,
    print_row,
    real_maps,
    require_package,
    run_parts,
    square_map,
    study,
    timed,
)
from mlcseg import Collimator, MinBeamOnTime

RULE = Collimator(tongue_and_groove=True)


def heuristics(data):
    """The thesis's Tables 4.1, 4.2 and 4.3, on the suite tongue-and-groove."""
    maps = real_maps(data, "tongue-and-groove")
    free = study(posed(maps, MinBeamOnTime), ["sweep"])["sweep"]
    runs = study(posed(maps, MinBeamOnTime, RULE), ["sweep", "kiesel-heuristic", "auto"])
    print_header("rows", "columns", "without the rule", "Kamath et al.", "heuristic", "least")
    sizes = np.mean([a.shape for a in maps.values()], axis=0)
    print_row(
        *(f"{x:.2f}" for x in (*sizes, *(r.objective.mean() for r in (free, *runs.values()))))
    )
    excess = runs["kiesel-heuristic"].objective - runs["auto"].objective
    print("\nheuristic − exact: maps", excess.astype(int).value_counts().sort_index().to_dict())
    exact = runs["auto"]
    print(f"auto proves {exact.proved.sum()}, in {exact.seconds.sum():.3g} s in all,", end=" ")
    print(f"and in {exact.seconds.max():.3g} s at most, on {exact.seconds.idxmax()}")


def networks(data):
    """The flow models on HiGHS, two runs at a time, with a limit of 20 s. Sizes are means."""
    problems = posed(real_maps(data), MinBeamOnTime, RULE)
    solvers = ["auto", "kiesel-heuristic", "highs"]
    models = ["lattice", "network-flow", "matched-circulation"]
    runs = study(problems, solvers, models, time_limit=20, jobs=2)
    sizes = ["variables", "constraints"]
    print_header("method", *sizes, "proved", "longest s", "total s", "ratio")
    for method, own in runs.items():
        total = own.seconds.sum()
        print_row(
            method,
            *own[sizes].astype(float).mean(),
            own.proved.sum(),
            own.seconds.max(),
            total,
            total / runs["auto"].seconds.sum(),
        )


def from_heuristic_plan(problem):
    plans = (mlcseg.solve(problem, solver).plan for solver in ("kiesel-heuristic", "sweep"))
    start = min(plans, key=problem.objective)
    return mlcseg.solve(problem, "highs", "time-indexed", time_limit=10, start=start)


def time_indexed(data):
    """The time-indexed model on HiGHS from the better heuristic plan: 10 s, two runs at a time."""
    problems = posed(real_maps(data), MinBeamOnTime, RULE).values()
    with ProcessPoolExecutor(2) as pool:  # a study takes no start
        results = list(pool.map(from_heuristic_plan, problems))
    built = [result.model_size for result in results if result.model_size]
    sizes = np.mean([(size.variables, size.constraints) for size in built], axis=0)
    print(f"Sizes are of the {len(built)} models that were built within the limit.\n")
    lp_bound = np.mean([problem.a.mean() for problem in problems])  # the manual derives this
    print_header("variables", "constraints", "LP bound", "proved", "cut off", "beam-on time", "s")
    print_row(
        *sizes,
        f"{lp_bound:.2f}",
        sum(r.status == "optimal" for r in results),
        sum(r.stopped == "time limit" for r in results),
        f"{np.mean([r.objective for r in results]):.2f}",
        sum(min(r.build_time + r.solve_time, 10) for r in results),
    )


def portpy(data):
    """Sweep against PortPy's Siochi sequencer (pip install --no-deps portpy), with both rules."""
    require_package("portpy", "--no-deps portpy")
    package = Path(importlib.util.find_spec("portpy").submodule_search_locations[0])
    path = (
        package / "photon" / "utils" / "leaf_sequencing_siochi.py"
    )  # needs none of its dependencies
    spec = importlib.util.spec_from_file_location("siochi", path)
    siochi = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(siochi)
    both = Collimator(tongue_and_groove=True, collision=True)
    seconds = []
    for a in real_maps(data).values():
        intensity = {"optimal_intensity": a.ravel().astype(float)}
        their_job = partial(siochi.leaf_sequencing_siochi, stand_in(a), intensity, int(a.max()))
        their_time, theirs = timed(their_job, 5)
        our_time, ours = timed(lambda a=a: mlcseg.solve(MinBeamOnTime(a, both), "sweep"), 101)
        assert round(sum(theirs[0]["MU"])) == ours.objective
        seconds.append((our_time, their_time))
    ours, theirs = np.mean(seconds, axis=0)
    print_header("sweep, µs", "PortPy, ms", "ratio")
    print_row(1e6 * ours, 1e3 * theirs, theirs / ours)


def stand_in(a):
    """Return a stand-in for PortPy's plan, with only the members that its sequencer reads."""
    beamlets = [
        {"position_x_mm": [5.0 * j], "position_y_mm": [5.0 * i - 47.5], "width_mm": [5.0]}
        for i, j in np.ndindex(a.shape)
    ]
    grid = np.arange(a.size).reshape(a.shape)
    return SimpleNamespace(
        beams=SimpleNamespace(get_all_beam_ids=lambda: [0], get_gantry_angle=lambda beam_id: 0),
        inf_matrix=SimpleNamespace(
            A=np.empty((0, a.size)),
            get_bev_2d_grid=lambda **_: grid,
            get_beamlet_info=beamlets.__getitem__,
        ),
    )


def growth(data):
    """Auto on five generated maps of each kind, at the default time limit."""
    print_header("maps", "proved", "median s", "longest s", "largest gap", "saving", "peak MB")
    for kind, levels in (("uniform", 10), ("smooth", 20)):
        for side in (20, 40, 80):
            maps = {seed: square_map(kind, side, seed, levels) for seed in range(5)}
            auto, one_way = study(posed(maps, MinBeamOnTime, RULE), ["auto", "sweep"]).values()
            print_row(
                f"{kind} to {levels}, {side}×{side}",
                auto.proved.sum(),
                auto.total_time.median(),
                auto.total_time.max(),
                f"{(1 - auto.bound / auto.objective).max():.1%}",
                f"{1 - auto.objective.sum() / one_way.objective.sum():.1%}",
                auto.peak_memory_mb.max(),
            )


if __name__ == "__main__":
    run_parts(__doc__, growth, heuristics, networks, time_indexed, portpy)
