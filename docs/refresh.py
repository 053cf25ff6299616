"""Regenerate the table of methods, the pictures of the manual, and the notebooks' outputs."""

import contextlib
import re
from functools import partial
from itertools import combinations, groupby
from pathlib import Path

import mlcseg
from mlcseg_solvers.engine.catalogue import best_algorithm

DOCS = Path(__file__).resolve().parent
SHORT = {
    "collision": "collision",
    "max_leaf_distance": "distance",
    "tongue_and_groove": "groove",
    "one_way": "one way",
    "min_opening": "opening",
    "overtravel": "overtravel",
    "min_field": "field",
    "connected": "connected",
    "rotation": "rotation",
    "dual_layer": "dual",
    "min_weight": "weight",
}
INTRODUCTION = """# Methods

<!-- Generated from the registry by docs/refresh.py. -->

A dot marks a `Collimator` rule or an argument that a method honours, though perhaps not in every
mix or at every size; `mlcseg.methods(problem)` lists what takes a given problem, and the
[last table](#every-mix) what `auto` picks. Any back end runs a formulation.
"Exact" marks a method that finds the optimum wherever it applies.
`custom` stands for any rule, and `OwnProblem` for any problem, [of your own](extending.md).
"""
MIXES = """## Every mix

What `auto` takes for the eight one-layer rules, alone and in pairs, on the 19×18 map
`tg119_5mm_g000` at 20 levels. `MinTreatmentTime` goes as `MinSegments` does. Of these {count}
mixes, {refused} are refused, since [they have no meaning](mixes.md#what-is-refused).
"""
VALUES = {"max_leaf_distance": 4, "min_opening": 2, "overtravel": (14, 4), "min_field": (2, 2, 2)}
PROBLEMS = {
    "MinBeamOnTime": mlcseg.MinBeamOnTime,
    "MinSegments": mlcseg.MinSegments,
    "WithinTolerance": partial(mlcseg.WithinTolerance, tolerance=1),
    "ClosestMatrix": mlcseg.ClosestMatrix,
    "PenumbraFit": mlcseg.PenumbraFit,
}


def choice_of_auto(kind, a, names):
    rules = mlcseg.Collimator(**{name: VALUES.get(name, True) for name in names})
    try:
        return f"`{best_algorithm(kind(a, rules)).name}`"
    except mlcseg.InputError:
        return "refused"


def mixes_table():
    a = mlcseg.quantize(mlcseg.samples("tg119_5mm_g000")[0].values)
    rows = {
        " + ".join(map(SHORT.get, names)): [choice_of_auto(x, a, names) for x in PROBLEMS.values()]
        for size in (1, 2)
        for names in combinations(list(SHORT)[:8], size)
    }
    cells = [cell for row in rows.values() for cell in row]
    return [
        MIXES.format(count=len(cells), refused=cells.count("refused")),
        f"| Rules | {' | '.join(PROBLEMS)} |",
        "|---" * (len(PROBLEMS) + 1) + "|",
        *(f"| {mix} | {' | '.join(row)} |" for mix, row in rows.items()),
        "",
    ]


def methods_page():
    table = mlcseg.methods().query("formulation == '' or solver == 'highs'")
    lines = [INTRODUCTION]
    methods = sorted(table.itertuples(), key=lambda method: method.problem)
    for problem, group in groupby(methods, key=lambda method: method.problem):
        rules = {method: method.rules.split(", ") for method in group}
        used = {rule for some in rules.values() for rule in some if rule}
        columns = [rule for rule in SHORT if rule in used] + sorted(used - set(SHORT))
        header = ["Method", "Exact", *(SHORT.get(rule, rule) for rule in columns)]
        lines += [f"## {problem}\n", f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
        for method, own in rules.items():
            name = (
                f"formulation `{method.formulation}`"
                if method.formulation
                else f"`{method.solver}`"
            )
            marks = ["●" * holds for holds in (method.exact, *(rule in own for rule in columns))]
            lines.append(f"| {' | '.join([name, *marks])} |")
        lines.append("")
    return "\n".join(lines + mixes_table())


def run_examples(page):
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), {})


def refresh_notebook(path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, record_timing=False)
    notebook.metadata.pop("language_info", None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    (DOCS / "methods.md").write_text(methods_page(), "utf-8")
    for page in sorted(DOCS.glob("*.md")):
        if "](pictures/" in page.read_text("utf-8"):
            with contextlib.chdir(DOCS / "pictures"):
                run_examples(page)
    for path in sorted((DOCS.parent / "notebooks").glob("*.ipynb")):
        refresh_notebook(path)
