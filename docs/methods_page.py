"""The text of methods.md, generated from the registered methods. refresh.py writes it."""

from collections import defaultdict
from functools import partial
from itertools import combinations

import mlcseg
from mlcseg_models.machine.collimator import BUILT_IN_RULES
from mlcseg_solvers.engine.catalogue import best_algorithm

INTRODUCTION = """# Methods

<!-- Generated from the registry by docs/refresh.py. -->

This page lists the methods for each problem. An [algorithm](glossary.md#algorithm) is passed to
`solve` as its `solver`. A [formulation](glossary.md#formulation) is passed as its `formulation`,
and is solved by a [back end](glossary.md#back-end).

- **Exact** says whether the method finds the optimum of every problem that it accepts, given enough
  time. A method marked "no" may still be exact under some rules, and may prove a plan optimal.
- **Supports** names the [rules](choosing.md#choose-the-rules) and the optional arguments that the
  method can obey. `custom` stands for any [rule of your own](extending.md).
- **The shape rules** is short for these eight: `collision`, `max_leaf_distance`,
  `tongue_and_groove`, `one_way`, `min_opening`, `overtravel`, `min_field` and `connected`.

A method may still refuse some combinations of its rules, or a map that is too large.
`mlcseg.methods(problem)` lists the methods that accept one particular problem. The
[last section](#every-mix) shows which method the default solver, `auto`, picks.
"""
MIXES = """## Every mix

These tables show what `auto` picks under each shape rule and each pair of shape rules, on the 19×18
map `tg119_5mm_g000` at 20 levels. It picks the same for `MinTreatmentTime` as for `MinSegments`.
Of these {count} combinations of a problem and rules, {refused} are refused because
[they have no meaning](mixes.md#what-is-refused).
"""
SHAPE_RULES = [
    *("collision", "max_leaf_distance", "tongue_and_groove", "one_way"),
    *("min_opening", "overtravel", "min_field", "connected"),
]
RULE_VALUES = {
    "max_leaf_distance": 4,
    "min_opening": 2,
    "overtravel": (14, 4),
    "min_field": (2, 2, 2),
}
# The order of the sections, and the page that describes each problem's methods.
PAGES = {
    "MinBeamOnTime": "beam-on-time.md",
    "MinSegments": "segments.md",
    "MinTreatmentTime": "segments.md",
    "MinDeliveryTime": "delivery-time.md",
    "SlidingWindow": "sliding-window.md",
    "WithinTolerance": "tolerance.md",
    "ClosestMatrix": "closest.md",
    "ClosestVector": "closest.md#vectors",
    "PenumbraFit": "penumbra.md",
    "OwnProblem": "extending.md",
}
MIXED_PROBLEMS = {
    "MinBeamOnTime": mlcseg.MinBeamOnTime,
    "MinSegments": mlcseg.MinSegments,
    "WithinTolerance": partial(mlcseg.WithinTolerance, tolerance=1),
    "ClosestMatrix": mlcseg.ClosestMatrix,
    "PenumbraFit": mlcseg.PenumbraFit,
}
REFUSED = "refused"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def as_code(names, separator=", "):
    return separator.join(f"`{name}`" for name in names)


def supported(rules):
    """Describe a method's rules, naming the shape rules as a group where that is shorter."""
    names = set(rules.split(", ")) - {""}
    ordered = [x for x in (*SHAPE_RULES, *BUILT_IN_RULES, *sorted(names)) if x in names]
    ordered = list(dict.fromkeys(ordered))
    missing = [rule for rule in SHAPE_RULES if rule not in names]
    if len(missing) > 2:
        return as_code(ordered) or "no rules"
    group = "the shape rules" + (f" except {as_code(missing, ' and ')}" if missing else "")
    others = as_code(name for name in ordered if name not in SHAPE_RULES)
    return f"{group}; {others}" if others else group


def problem_section(problem, methods):
    own = problem == "OwnProblem"
    link = f"[{'a problem of your own' if own else f'`{problem}`'}]({PAGES[problem]})"
    parts = [f"## {'Your own problem' if own else problem}\n", f"These methods solve {link}.\n"]
    is_algorithm = methods.formulation == ""
    for title, name, some in (
        ("Algorithm", "solver", methods[is_algorithm]),
        ("Formulation", "formulation", methods[~is_algorithm]),
    ):
        rows = [
            [f"`{method[name]}`", "yes" if method["exact"] else "no", supported(method["rules"])]
            for method in some.sort_values(name).to_dict("records")
        ]
        parts.append(table([title, "Exact", "Supports"], rows))
    return "\n".join(parts)


def choice_of_auto(kind, a, names):
    rules = mlcseg.Collimator(**{name: RULE_VALUES.get(name, True) for name in names})
    try:
        return f"`{best_algorithm(kind(a, rules)).name}`"
    except mlcseg.InputError:
        return REFUSED


def mixes_section():
    """Give each problem a table of the choices, with the most frequent choice last."""
    a = mlcseg.quantize(mlcseg.samples("tg119_5mm_g000")[0].values)
    mixes = [names for size in (1, 2) for names in combinations(SHAPE_RULES, size)]
    parts, refused = [], 0
    for problem, kind in MIXED_PROBLEMS.items():
        chosen = defaultdict(list)
        for names in mixes:
            chosen[choice_of_auto(kind, a, names)].append(as_code(names, " + "))
        refused += len(chosen.get(REFUSED, ()))
        usual = max(chosen, key=lambda choice: len(chosen[choice]))
        rows = [[mix, choice] for choice in chosen if choice != usual for mix in chosen[choice]]
        rows.append([f"any {'other ' * bool(rows)}rule or pair", usual])
        parts.append(table([f"`{problem}` under", "`auto` picks"], rows))
    count = len(mixes) * len(MIXED_PROBLEMS)
    return "\n".join([MIXES.format(count=count, refused=refused), *parts])


def methods_page():
    methods = mlcseg.methods().query("formulation == '' or solver == 'highs'")
    problems = sorted(set(methods.problem), key=list(PAGES).index)
    sections = [problem_section(name, methods[methods.problem == name]) for name in problems]
    return "\n".join([INTRODUCTION, *sections, mixes_section()])
