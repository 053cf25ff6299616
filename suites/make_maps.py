"""Optimise the suites' 475 fluence maps with pyRadPlan, on its TG-119 C-shape phantom.

    pip install pyRadPlan==0.5.0 pydantic==2.12.5    # in an environment of its own
    python suites/make_maps.py

Each line of the output holds one map and the settings of its plan. Another machine may round
differently and so give slightly different maps; the published ones are never replaced.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyRadPlan
from pyRadPlan.optimization import objectives

SEED = 119
PEAK = 1000  # each map is scaled to this greatest entry, and rounded
# For each bixel width in mm, the number of beams in each arrangement.
BEAMS = {
    14: [5],
    12: [7, 9],
    10: [5, 6, 7, 9],
    8: [5, 7, 8, 11],
    7: [4, 7, 9],
    6: [5, 6, 7, 9],
    5: [3, 5, 7, 7, 8, 9, 9, 11],
    4: [5, 7, 7, 9],
    3: [5, 7],
    2.5: [5],
    2.25: [5],
}


def arrangements():
    """Yield each arrangement of beams, with the objectives of the plans that share it."""
    random, plans = np.random.default_rng(SEED), 0
    for width, counts in BEAMS.items():
        for count in counts:
            goals = [drawn_goals(random, width) for _ in range(3 if plans == 0 else 2)]
            yield drawn_beams(random, width, count), dict(enumerate(goals, start=plans + 1))
            plans += len(goals)


def drawn_beams(random, width, count):
    """Spread the beams roughly evenly. In a third of the arrangements, the couch turns too."""
    spacing = 360 / count
    gantry = random.uniform(0, spacing) + spacing * (
        np.arange(count) + random.normal(0, 0.12, count)
    )
    couch = random.integers(-30, 31, count) * (random.random() < 1 / 3)
    across = 3 if width <= 3 else min(max(width, 5), 8)  # a coarser grid leaves stripes
    return {
        "bixel_width": width,
        "gantry_angles": (gantry.round().astype(int) % 360).tolist(),
        "couch_angles": (couch % 360).tolist(),
        "dose_grid": {"x": across, "y": across, "z": min(max(width, 2.5), 8)},
    }


def drawn_goals(random, width):
    """The target gets 50 Gy. The core is spared in one of three ways, or gets a dose of its own."""

    def dose(least, most):
        return int(random.integers(least, most + 1))

    def priority(least, most):
        return round(float(np.exp(random.uniform(np.log(least), np.log(most)))))

    core = [
        ("SquaredOverdosing", {"d_max": dose(8, 30), "priority": priority(100, 1500)}),
        ("MeanDose", {"d_ref": 0, "priority": priority(2, 30)}),
        ("MaxDVH", {"d": dose(10, 25), "v_max": dose(5, 30), "priority": priority(100, 1500)}),
        ("SquaredDeviation", {"d_ref": dose(25, 62), "priority": priority(100, 1000)}),
    ][random.integers(4)]
    return {
        "objectives": {
            "OuterTarget": ("SquaredDeviation", {"d_ref": 50, "priority": 1000}),
            "Core": core,
            "BODY": ("SquaredOverdosing", {"d_max": dose(15, 40), "priority": priority(30, 600)}),
        },
        "iterations": dose(40, 150) // (2 if width <= 3 else 1),
    }


def optimised(arrangement):
    """Return a record for each beam of each plan of one arrangement."""
    beams, plans = arrangement
    ct, structures = pyRadPlan.load_tg119()
    plan = pyRadPlan.PhotonPlan(machine="Generic")
    plan.prop_stf = {key: value for key, value in beams.items() if key != "dose_grid"}
    plan.prop_dose_calc = {"dose_grid": {"resolution": beams["dose_grid"]}}
    steering = pyRadPlan.generate_stf(ct, structures, plan)
    influence = pyRadPlan.calc_dose_influence(ct, structures, steering, plan)
    records = []
    for number, goals in plans.items():
        for structure in structures.vois:
            kind, parameters = goals["objectives"][structure.name]
            structure.objectives = [getattr(objectives, kind)(**parameters)]
        plan.prop_opt = {"solver": "scipy", "max_iter": goals["iterations"], "display": False}
        weights = pyRadPlan.fluence_optimization(ct, structures, steering, influence, plan)
        recipe = {"pyRadPlan": version("pyRadPlan")} | beams | goals
        for k, beam in enumerate(steering.beams):
            is_own = np.asarray(influence.beam_num) == k
            rays = np.asarray(influence.ray_num)[is_own].astype(int)
            places = np.array([ray.ray_pos_bev for ray in beam.rays])[rays]
            name = f"plan{number:02}_g{beams['gantry_angles'][k]:03}"
            fluence = as_map(places, np.asarray(weights)[is_own], beams["bixel_width"])
            records.append({"name": name, "recipe": recipe} | fluence)
    return records


def as_map(places, weights, width):
    """Rows run along z and columns along x. The map is cropped to its non-zero box."""
    values = np.rint(PEAK * weights / weights.max()).astype(int)
    cells = np.rint(places[values > 0][:, [2, 0]] / width).astype(int)
    first = cells.min(axis=0)
    table = np.zeros(cells.max(axis=0) - first + 1, int)
    table[*(cells - first).T] = values[values > 0]
    return {"corner": ((first - 0.5) * width).tolist(), "values": table.tolist()}


def main():
    parser = argparse.ArgumentParser(description="Optimise the suites' maps with pyRadPlan.")
    parser.add_argument("--out", type=Path, default=Path("maps.jsonl"))
    parser.add_argument("--jobs", type=int, default=1, help="processes; each may need 12 GB")
    given = parser.parse_args()
    if given.out.exists():
        parser.error(f"{given.out} exists; choose another name with --out")
    draft = given.out.with_suffix(".part")
    with ProcessPoolExecutor(given.jobs) as pool, draft.open("w", encoding="utf-8") as stream:
        for records in pool.map(optimised, arrangements()):
            stream.writelines(json.dumps(one, separators=(",", ":")) + "\n" for one in records)
            stream.flush()
    draft.replace(given.out)


if __name__ == "__main__":
    main()
