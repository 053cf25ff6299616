"""Regenerate what the manual and the course show: outputs, pictures and the page of methods.

``python docs/refresh.py PAGE...`` refreshes the given pages and notebooks. Without arguments it
refreshes all of them.

The examples of a page run in order, in one folder, and its Python blocks share one namespace:

- Every ``python`` block runs. The ``text`` block directly after it shows what it prints.
- A ``sh`` block runs if it starts with ``mlcseg`` and a ``text`` block follows it directly.
- A block that opens with ``csv title="beam.csv"`` is saved under that name.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import partial
from itertools import combinations, groupby
from pathlib import Path

import mlcseg
from mlcseg_solvers.engine.catalogue import best_algorithm

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(
    r"""^(?P<example>```(?P<language>\w+)(\ title="(?P<title>[\w.-]+)")?\n(?P<code>.*?)^```)$
    (\n+```text\n(?P<shown>.*?)\n?^```$)?""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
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


def pages():
    """Return every page whose examples run."""
    root = DOCS.parent
    return sorted([*root.glob("*.md"), root / "notebooks" / "README.md", *DOCS.glob("*.md")])


def is_shell_example(block):
    has_output = block["shown"] is not None
    return has_output and block["language"] == "sh" and block["code"].startswith("mlcseg ")


def run_shell(commands):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "80", "PYTHONUTF8": "1"}
    return subprocess.check_output(["sh", "-ec", commands], env=environment, encoding="utf-8")


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def without_times(text):
    return re.sub(r"\b\d[\d.]*(e-?\d+)? [mµ]?s\b *", "TIME ", text)


def with_outputs(text):
    """Run a page's examples in the current folder, and return the page with their outputs.

    An output that differs only in its times stays as it is, so a current page comes back unchanged.
    """
    namespace = {}

    def run(block):
        if block["language"] == "python":
            printed = run_python(block["code"], namespace)
        elif is_shell_example(block):
            printed = run_shell(block["code"])
        else:
            if block["language"] == "csv" and block["title"]:
                Path(block["title"]).write_text(block["code"], "utf-8")
            return block[0]
        printed = "\n".join(line.rstrip() for line in printed.splitlines()).strip("\n")
        if printed and without_times(printed) == without_times(block["shown"] or ""):
            return block[0]
        return block["example"] + (f"\n\n```text\n{printed}\n```" if printed else "")

    return BLOCK.sub(run, text)


def refresh_page(page):
    text = methods_page() if page == DOCS / "methods.md" else page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        refreshed = with_outputs(text)
        for name in re.findall(r"\]\(pictures/([\w.-]+)\)", text):
            shutil.copyfile(name, DOCS / "pictures" / name)
    if refreshed != text or page.name == "methods.md":
        page.write_text(refreshed, "utf-8")


def refresh_notebook(path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, record_timing=False)
    notebook.metadata.pop("language_info", None)
    nbformat.write(notebook, path)


def refresh(paths):
    """Refresh each file in a process of its own, since examples register methods."""
    for path in paths:
        if not path.is_file() or path.suffix not in (".md", ".ipynb"):
            sys.exit(f"{path} is not a page or a notebook; name an existing .md or .ipynb file.")
    if len(paths) > 1:
        for path in paths:
            subprocess.run([sys.executable, __file__, path], check=True)
    elif paths[0].suffix == ".md":
        refresh_page(paths[0])
    else:
        refresh_notebook(paths[0])


if __name__ == "__main__":
    everything = [*pages(), *sorted((DOCS.parent / "notebooks").glob("*.ipynb"))]
    refresh([Path(name).resolve() for name in sys.argv[1:]] or everything)
