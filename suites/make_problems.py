"""Make the adapted and the hard instances, and store them in ``problems.jsonl``.

They are stored because making them again could give different ones. A published instance is never
replaced, so this script only adds those that are missing.
"""

import json
from functools import partial

import mlcseg
from mlcseg import ClosestMatrix, Collimator, Instance, MinBeamOnTime, MinSegments
from mlcseg.core.disk import write_text
from mlcseg.instances.instance import instance_record
from mlcseg.library.best_known import DATA
from mlcseg.library.catalogue import STANDARD_MAPS
from mlcseg.library.suites import LEVELS, PROBLEMS_FILE, bundled_maps
from plans import read_plans, write_plans

# Hardly any real map can be delivered under these rules. Each is a function of the map's width n.
STRICT_RULES = {
    "min-opening": lambda n: Collimator(min_opening=3),
    "overtravel": lambda n: Collimator(overtravel=(n * 3 // 4, n - n * 3 // 4)),
    "min-field": lambda n: Collimator(min_field=(2, 2, 2)),
}
# The name of a problem, its class and rules, then the kind of map, its levels and its sides.
RANDOM_MAPS = [
    ("segments", MinSegments, {}, "uniform", 20, (20, 30, 40)),
    ("segments", MinSegments, {}, "smooth", 100, (12, 20)),
    ("segments-collision", MinSegments, {"collision": True}, "uniform", 10, (10, 14, 18)),
    ("tongue-and-groove", MinBeamOnTime, {"tongue_and_groove": True}, "smooth", 20, (60, 80)),
    ("rotation", MinBeamOnTime, {"rotation": True}, "uniform", 20, (30, 50)),
    ("dual-layer", MinBeamOnTime, {"dual_layer": True}, "uniform", 10, (8, 12)),
    ("connected", MinBeamOnTime, {"connected": True}, "uniform", 10, (10, 16)),
]
REDUCTIONS = {
    "3-partition": (5, 10),
    "exact-3sat": (20, 40),
    "3sat-6": (20, 40),
    "hitting-set": (8, 14),
}


def deliverable(a, rules, name):
    """Pose the problem on a nearby deliverable map. Store its plan, as a search may find none."""
    nearest = mlcseg.solve(ClosestMatrix(a, rules, beam_on_weight=0.5), time_limit=2)
    write_plans(read_plans() | {name: nearest.plan})
    return MinBeamOnTime(nearest.delivered, rules)


def makers():
    """Yield each instance's suite, name and recipe, and a function that makes it."""
    for suite, rules_for in STRICT_RULES.items():
        for source in bundled_maps(STANDARD_MAPS):
            a = mlcseg.quantize(source.values, LEVELS)
            recipe = f"what ClosestMatrix delivers for {source.name}, with beam_on_weight=0.5"
            name = f"{source.name}-{suite}"
            yield suite, name, recipe, partial(deliverable, a, rules_for(a.shape[1]), name)
    for title, kind, rules, shape, levels, sides in RANDOM_MAPS:
        for side in sides:
            source = mlcseg.generate(shape, rows=side, columns=side, levels=levels)
            make = partial(kind, source.problem.a, Collimator(**rules))
            yield "hard", f"{source.name}-{title}", "generate", make
    for kind, sizes in REDUCTIONS.items():
        for size in sizes:
            for answer in (True, False):
                made = mlcseg.generate(kind, size=size, answer=answer)
                yield "hard", made.name, "generate", lambda made=made: made


def main():
    path = DATA / PROBLEMS_FILE
    lines = path.read_text("utf-8").splitlines(keepends=True) if path.exists() else []
    stored = {json.loads(line)["name"] for line in lines}
    for suite, name, recipe, make in makers():
        if name not in stored:
            made = make()
            instance = made if isinstance(made, Instance) else Instance(name, made.a, problem=made)
            record = {"suite": suite, "recipe": recipe} | instance_record(instance)
            lines.append(json.dumps(record, separators=(",", ":")) + "\n")
    write_text(path, lines)


if __name__ == "__main__":
    main()
