"""Tongue-and-groove: the tuned solver, the heuristics, the formulations and PortPy."""

import importlib.util
import resource
from collections import Counter
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import mlcseg
from common import print_header, print_row, real_maps, run_parts, smooth_map, timed
from mlcseg import Collimator, MinBeamOnTime

RULE = Collimator(tongue_and_groove=True)


def from_array(a, *method, collimator=RULE, **settings):
    return mlcseg.solve(MinBeamOnTime(a, collimator), *method, **settings)


def heuristics(data):
    """The thesis's Tables 4.1 and 4.2."""
    maps = real_maps(data).values()
    free = [from_array(a, "sweep", collimator=None).objective for a in maps]
    times = {
        solver: np.array([from_array(a, solver).objective for a in maps])
        for solver in ("sweep", "kiesel-heuristic", "auto")
    }
    print_header("m", "n", "c(A)", "Kamath", "heuristic", "exact")
    columns = *zip(*(a.shape for a in maps), strict=True), free, *times.values()
    print_row(*(f"{np.mean(column):.2f}" for column in columns))
    excess = Counter((times["kiesel-heuristic"] - times["auto"]).tolist())
    print("\nheuristic − exact: maps", dict(sorted(excess.items())))


def compare(data, formulations, cap):
    maps = real_maps(data).values()
    print_header("method", "variables", "constraints", "LP bound", "proved", "total s", "ratio")
    from_array([[2, 1]])
    from_array([[1]], "highs", "lattice")
    seconds, results = zip(*(timed(partial(from_array, a)) for a in maps), strict=True)
    auto = sum(seconds)
    print_row("auto", "", "", "", sum(r.status == "optimal" for r in results), auto, 1)
    for formulation in formulations:
        job = partial(from_array, time_limit=cap)
        runs = [timed(partial(job, a, "highs", formulation)) for a in maps]
        assert all(
            run.bound <= best.objective <= (run.objective or np.inf)
            for (_, run), best in zip(runs, results, strict=True)
        )
        relaxed = [from_array(a, "highs", formulation, relax=True) for a in maps]
        total = sum(min(seconds, cap) for seconds, _ in runs)
        print_row(
            formulation,
            np.mean([lp.model_size.variables for lp in relaxed]),
            np.mean([lp.model_size.constraints for lp in relaxed]),
            f"{np.mean([lp.bound for lp in relaxed]):.2f}",
            sum(run.status == "optimal" for _, run in runs),
            total,
            total / auto,
        )


def networks(data):
    """The network formulations on HiGHS, capped at 60 s a map; sizes and bounds are means."""
    compare(data, ["lattice", "matched-circulation", "network-flow"], 60)


def time_indexed(data):
    """The time-indexed formulation, capped at 5 s a map."""
    compare(data, ["time-indexed"], 5)


def portpy(data):
    """Sweep against PortPy's Siochi sequencer (pip install --no-deps portpy), with both rules."""
    package = Path(importlib.util.find_spec("portpy").submodule_search_locations[0])
    path = package / "photon" / "utils" / "leaf_sequencing_siochi.py"  # spares its dependencies
    spec = importlib.util.spec_from_file_location("siochi", path)
    siochi = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(siochi)
    both = Collimator(tongue_and_groove=True, collision=True)
    seconds = []
    for a in real_maps(data).values():
        intensity = {"optimal_intensity": a.ravel().astype(float)}
        their_job = partial(siochi.leaf_sequencing_siochi, stand_in(a), intensity, int(a.max()))
        their_time, theirs = timed(their_job, 5)
        our_time, ours = timed(partial(from_array, a, "sweep", collimator=both), 101)
        assert round(sum(theirs[0]["MU"])) == ours.objective
        seconds.append((our_time, their_time))
    ours, theirs = np.mean(seconds, axis=0)
    print_header("sweep, µs", "PortPy, ms", "ratio")
    print_row(1e6 * ours, 1e3 * theirs, theirs / ours)


def stand_in(a):
    """The little that PortPy's sequencer asks of a plan, answered from ready-made tables."""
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
    kinds = {
        "random to 10": lambda side, seed: np.random.default_rng(seed).integers(
            0, 11, (side, side)
        ),
        "smooth": smooth_map,
    }
    from_array([[2, 1]])
    print_header("maps", "proved", "median s", "most s", "largest gap", "saved on one-way")
    for kind, make in kinds.items():
        for side in (20, 40, 80):
            maps = [make(side, seed) for seed in range(5)]
            seconds, results = zip(*(timed(partial(from_array, a)) for a in maps), strict=True)
            one_way = sum(from_array(a, "sweep").objective for a in maps)
            print_row(
                f"{kind}, {side}×{side}",
                sum(result.status == "optimal" for result in results),
                np.median(seconds),
                max(seconds),
                f"{max(result.gap for result in results):.1%}",
                f"{1 - sum(result.objective for result in results) / one_way:.1%}",
            )
    processes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    print(f"\nPeak memory: {sum(resource.getrusage(p).ru_maxrss for p in processes) / 1e6:.2f} GB")


if __name__ == "__main__":
    run_parts(__doc__, growth, heuristics, networks, time_indexed, portpy)
