"""Each lesson runs on its own, and its checks tell right answers from wrong and missing ones."""

import ast
import re
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import mlcseg

ROOT = Path(__file__).parents[2]
LESSONS = {int(path.name.split("_")[0]): path for path in (ROOT / "notebooks").glob("*.ipynb")}
each_lesson = pytest.mark.parametrize("number", sorted(LESSONS))

# For each exercise, a replacement that turns its solution into a plausible wrong answer.
SLIPS = {
    1: [
        ("3 + 3 + 4", "3 + 4"),
        ("[[2, 1], [3, 1], [3, 3]]", "[[1, 0], [2, 0], [2, 2]]"),
        (", prepend=0", ", axis=1"),
        ("a.max() * model.z[k]", "model.z[k]"),
    ],
    2: [
        ("[0, 1, 1]", "[0, 0, 0]"),
        ("(1, 1), (0, 1), (0, 2), (0, 3)", "(2, 2), (2, 3)"),
        ("[1, 0, 1]", "[0, 0, 1]"),
        (">= a[i, j] - a[p, j]", ">= -a[p, j]"),
    ],
    3: [
        (", (2, 3), (2, 4)", ""),
        ("14 / 8", "4"),
        ("[0, 0, 1, 0, 1]", "[1, 0, 1, 0, 0]"),
        ("sum(model.s[t, i, :]) <= model.z[t]", "sum(model.y[t, i, :]) <= n * model.z[t]"),
    ],
    4: [
        (
            "(0, 3, 2), (1, 5, 5), (2, 4, 3)",
            "(0, 5, 2), (1, 5, 3), (1, 4, 2), (2, 4, 1), (2, 3, 2)",
        ),
        ("range(q - 1, 0, -1)", "[1]"),
        ("[1, 11, 1]", "[1, 0, 11]"),
        ("if j in part) == 1", "if j in part) >= 1"),
    ],
    5: [
        ("(2 * 3 + 6 * 1) / 8", "(3 + 1 + 1 + 3) / 4"),
        ("[1] * 9", "[3] * 3 + [0] * 6"),
        ("add(-difference <= model.t)", "add(difference <= model.t)"),
        (", bounds=(0, None))", ")"),
    ],
    6: [
        ("1 - (1.5 + 0.5)", "-(1.5 + 0.5)"),
        ("[-1, 1, -1, -1, 1, 0]", "[0, 0, -0.5, -0.5, 1, -0.5]"),
        ("max(worth, time_cost)", "worth"),
        ("abs(i - p) == 1", "i - p == 1"),
    ],
    7: [
        ("7 + 1", "7"),
        ("width == 0 or ", ""),
        ("pyo.Binary", "pyo.UnitInterval"),
        ("model.x[p, j - w] >= a[p, j - w]", "model.x[i, j - w] >= a[i, j - w]"),
    ],
    8: [
        ("6 * 2", "1"),
        (", [-3, 1], [-3, 2]", ", [-3, 1, 2]"),
        ("[i - 1, i + 1]", "[i + 1]"),
        ("if j > 0 else 0)", "if j > 0 else a.max())"),
    ],
    9: [
        ("8 - 1", "8"),
        ("[1, 1, 200]", "[9, 9, 200]"),
        (".clip(upper=time_limit)", ""),
        ("if step > 0:", "if step >= 0:"),
    ],
}
# What a lesson's text says about its results, in terms of the notebook's variables.
CLAIMS = {
    1: ["plan.beam_on_time == mlcseg.solve(problem).objective == 7"],
    2: [
        "np.allclose(x, x.round())",
        "sum(constraint.lb for constraint in path) == plan.beam_on_time == 7",
        "mlcseg.solve(mlcseg.MinBeamOnTime(a)).objective < 7",
    ],
    3: [
        "round(slots.beam_on_time()) == round(lp_bound(network), 6) == plan.beam_on_time == 6",
        "lp_bound(slots) < 2",
        "[row['LP bound'] for row in table.values()] == [1.79, 11, 11, 11]",
        "max(table, key=lambda name: table[name]['variables']) == 'time-indexed'",
    ],
    4: [
        "[len(plan) for plan in plans] == [6, 7]",
        "all(row['worst ratio'] < row['guarantee'] for row in table.values())",
    ],
    5: [
        "abs(model.total_change() - mlcseg.solve(problem, relax=True).objective) < 1e-6",
        "0 < np.count_nonzero(f) <= d",
        "model.total_change() <= problem.objective(plan) < np.median(changes)",
        "changes.max() < model.total_change() + d**1.5 / 2",
    ],
    6: [
        "abs(lp_optimum - mlcseg.solve(problem).objective) < 1e-6",
        "bounds.max() - 1e-6 <= lp_optimum <= problem.objective(plan) + 1e-6",
        "(np.diff(costs) < 1e-6).all() and (np.diff(bounds) < 0).any()",
    ],
    7: [
        "agreements == 30 and result.objective == 5",
        "(real := axes.lines[0].get_ydata())[1] < 1.05 * real[-1]",
        "(smooth := axes.lines[1].get_ydata())[1] > 2 * smooth[-1]",
    ],
    8: [
        "len(plan) == result.objective == result.bound == mlcseg.solve(problem).objective == 5",
        "search['symmetric']['nodes'] > 2 * search['ordered']['nodes']",
        "table['K = 4']['conflicts, symmetric'] > 2 * table['K = 4']['conflicts, ordered']",
    ],
    9: [
        "(by_method := trial.set_index('method')).bound['eager'] > by_method.objective['tight']",
        "by_method.lp_bound['eager'] > by_method.lp_bound['tight'] > by_method.lp_bound['lazy']",
        "trial.disagrees.all() and not runs.disagrees.any()",
    ],
}


def notebook_of(number):
    return nbformat.read(LESSONS[number], 4)


def sources(notebook, cell_type):
    return [cell.source for cell in notebook.cells if cell.cell_type == cell_type]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def solutions_of(number):
    text = (ROOT / "notebooks" / "solutions" / f"{LESSONS[number].stem}.py").read_text("utf-8")
    return re.split(r"^# Exercise \d\n", text, flags=re.MULTILINE)[1:]


def printed(cell):
    return "".join(output.text for output in cell.outputs if output.get("name") == "stdout")


@pytest.mark.slow
@each_lesson
def test_a_lesson_runs_in_an_empty_folder_and_its_checks_judge_rightly(number, tmp_path):
    notebook = notebook_of(number)
    starters, checks = tagged(notebook, "starter"), tagged(notebook, "check")
    expected = [(check, "Not answered yet.") for check in checks]

    def append(source):
        notebook.cells.append(nbformat.v4.new_code_cell(source))
        return notebook.cells[-1]

    for claim in CLAIMS[number]:
        append(f"assert {claim}")
    exercises = zip(starters, checks, solutions_of(number), SLIPS[number], strict=True)
    for starter, check, solution, (right, wrong) in exercises:
        assert solution.count(right) == 1
        for answer, verdict in [(solution.replace(right, wrong), "Wrong. "), (solution, "Right.")]:
            append(answer)
            expected.append((append(check.source), verdict))
        append(starter.source)  # so that the next solution cannot use this one

    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    for cell, verdict in expected:
        assert printed(cell).startswith(verdict), cell.source
        # A wrong answer must fail for its mathematics, and not because its code cannot run.
        assert not re.search(r"raised (?!PlanError)", printed(cell))
    assert list(tmp_path.iterdir()) == []


@each_lesson
def test_a_lesson_needs_only_the_installed_package(number):
    notebook = notebook_of(number)
    nodes = list(ast.walk(ast.parse("\n".join(sources(notebook, "code")))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    packages = {"matplotlib.pyplot", "mlcseg", "numpy", "pandas", "pyomo.environ"}
    if "`cp-sat`" in notebook.cells[0].source:
        packages.add("ortools.sat.python")
    assert modules <= packages | sys.stdlib_module_names

    members = [node for node in nodes if isinstance(node, ast.Attribute)]
    ours = {node.attr for node in members if getattr(node.value, "id", None) == "mlcseg"}
    assert ours <= set(mlcseg.__all__)
    assert not any(re.match("_[a-z]", node.attr) for node in members)
    assert not any("](" in text for text in sources(notebook, "markdown"))  # links and pictures


@each_lesson
def test_a_lesson_is_stored_with_clean_outputs_and_without_answers(number):
    notebook = notebook_of(number)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        # A progress display is the only thing that a lesson would show without a picture.
        assert output.output_type != "display_data" or "image/png" in output.data
        text = output.get("text") or output.data.get("text/plain", "")
        assert not re.search(r"\r|\x1b|(^|\s)/\w+/| at 0x", text)
    assert {printed(check) for check in tagged(notebook, "check")} == {"Not answered yet.\n"}
    assert LESSONS[number].stat().st_size < 200_000


def test_the_page_for_teachers_lists_each_lesson_with_its_prerequisites():
    page = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    assert sorted(LESSONS) == sorted(SLIPS)
    for number, path in LESSONS.items():
        opening = " ".join(notebook_of(number).cells[0].source.split())
        title = re.match(r"# (.*?) \*\*You will learn", opening)[1]
        needed = re.search(r"\*\*You need\*\* (lessons? (\d|, | and )+)?", opening)[0]
        assert f"| {title} | {', '.join(re.findall('[0-9]', needed)) or 'none'} |" in page
        assert f"`{path.name}`" in page
