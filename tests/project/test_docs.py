"""The manual's examples run, its links lead somewhere, and what is generated is current."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import matlab_files
import mlcseg
import rt_plans
from mlcseg_models.machine.collimator import BUILT_IN_RULES

ROOT = Path(__file__).parents[2]
REFRESH = runpy.run_path(str(ROOT / "docs" / "refresh.py"))
PAGES = REFRESH["pages"]()


def text_of(name):
    return (ROOT / name).read_text("utf-8")


def case_of(page):
    runs_commands = any(map(REFRESH["is_shell_example"], REFRESH["BLOCK"].finditer(text_of(page))))
    marks = [pytest.mark.slow] if runs_commands else []
    return pytest.param(page, id=page.relative_to(ROOT).as_posix(), marks=marks)


@pytest.mark.parametrize(
    ("code", "shown", "refreshed"),
    [
        ("print(1 + 1)", "3", "2"),
        ("print(1 + 1)", None, "2"),
        ("x = 2", "2", None),
        ("print('7 in 0.25 s')", "7 in 1.2e-05 s", "7 in 1.2e-05 s"),
        ("print('7  9.5 ms')", "7 10.5 ms", "7 10.5 ms"),
        ("print('7  9')", "7 9", "7  9"),
        ("print('7 in 0.25 s')", "8 in 0.25 s", "7 in 0.25 s"),
        ("print('7 segments')", "8 segments", "7 segments"),
    ],
)
def test_an_output_is_rewritten_unless_only_its_times_differ(code, shown, refreshed):
    def page(output):
        return f"```python\n{code}\n```\n" + (f"\n```text\n{output}\n```\n" if output else "")

    assert REFRESH["with_outputs"](page(shown) * 2) == page(refreshed) * 2


@pytest.mark.usefixtures("own_registries")
@pytest.mark.parametrize("page", [case_of(page) for page in PAGES])
def test_examples_print_what_is_shown_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = text_of(page)
    assert REFRESH["with_outputs"](text) == text, f"run: python docs/refresh.py {page}"
    for target in re.findall(r"\]\(([\w./-]+)[)#]", text_of(page)):
        assert (page.parent / target).exists(), target
        assert not target.startswith("pictures/") or Path(Path(target).name).exists()


@pytest.mark.slow
@pytest.mark.needs("cbc")
def test_the_commands_of_the_manual_run(command):
    command("solve two.csv --out plan.dcm")
    Path("two.csv").rename("beam1.csv")
    lines = re.findall(r"^mlcseg (.*)", text_of("docs/commands.md"), re.MULTILINE)
    assert [line for line in lines if command("", *shlex.split(line)).status != 0] == []
    modules = (ROOT / "mlcseg" / "cli").glob("*_command.py")
    assert {f"{line.split()[0]}_command" for line in lines} == {module.stem for module in modules}


def test_each_route_from_a_planning_system_ends_in_a_plan(command):
    keys = "sizex 2\nsizey 4\nspacingx 2.5\nspacingy 2.5\noriginx 1.25\noriginy 3.75"
    for name in ("field1", "field2"):
        Path(f"{name}.optimal_fluence").write_text(f"{keys}\nvalues\n1 2\n1 2\n3 4\n3 4\n")
    stf = [matlab_files.beam([(0, 0), (5, 0)])]
    matlab_files.save_matlab(Path("case.mat"), "7", stf=stf, w=matlab_files.column([1, 2]))
    Path("export").mkdir()
    rt_plans.write(rt_plans.plan(rt_plans.beam()), Path("export", "RP"))
    rt_plans.write(rt_plans.image(), Path("export", "CT"))

    delivered = []
    for line in re.findall(r"^mlcseg (.*)", text_of("docs/files.md"), re.MULTILINE):
        assert command(line).status == 0
        delivered.append([one.values.tolist() for one in mlcseg.read("plan.dcm")])
    assert delivered == [[[[3, 4], [1, 2]]] * 2, [[[1, 2]]], [rt_plans.STEPPED.tolist()]]


def test_the_table_of_methods_is_current():
    assert text_of("docs/methods.md") == REFRESH["methods_page"]()


def test_every_method_is_described():
    table = mlcseg.methods()
    manual = "".join(text_of(page) for page in PAGES if page.name != "methods.md")
    assert [
        name for name in {*table.solver, *table.formulation} if name and f"`{name}`" not in manual
    ] == []


def test_the_api_reference_has_each_public_name_once():
    names = re.findall(r"^::: mlcseg\.(\w+)$", text_of("docs/api.md"), re.MULTILINE)
    assert sorted(names) == sorted(mlcseg.__all__)


def test_the_glossary_is_in_alphabetical_order():
    terms = re.findall(r"^### (.*)", text_of("docs/glossary.md"), re.MULTILINE)
    assert "bixel" in terms
    assert terms == sorted(set(terms), key=str.lower)


def test_the_guide_names_every_problem_and_every_rule():
    kinds = [getattr(mlcseg, name) for name in mlcseg.__all__ if name != "Problem"]
    problems = [x.__name__ for x in kinds if isinstance(x, type) and issubclass(x, mlcseg.Problem)]
    guide = text_of("docs/choosing.md")
    assert [name for name in (*problems, *BUILT_IN_RULES) if f"[`{name}`]" not in guide] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {mlcseg.__version__}\n" in text_of("CITATION.cff")


def test_ci_runs_both_commands_of_the_readme_in_order():
    readme, ci = (re.findall(r"^python3 .*", text_of(x), re.M) for x in ("README.md", ".ci/run"))
    assert len(readme) == 2
    assert ci == [f"{command} || exit" for command in readme]
