"""The ``mlcseg`` command."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import mlcseg
from cases import DATA, known_maps, needs_data
from mlcseg import cli


def test_the_table_has_a_line_per_map(command):
    ran = command("solve two.csv --sample tg119_5mm_g000 --collision --solver sweep")
    header, _, first, second, *remarks = ran.out.splitlines()
    assert ran.status == 0
    assert " ".join(header.split()) == "map size beam-on time bound status segments solve time"
    assert first.split()[:6] == ["two", "2×3", "2", "2", "optimal", "2"]
    assert second.split()[0] == "tg119_5mm_g000"
    assert "The solver was sweep." in " ".join(remarks)
    assert "Quantised to 20 levels: tg119_5mm_g000." in " ".join(remarks)


@needs_data
def test_the_main_job_prints_verified_plans(command):
    files = sorted((DATA / "maps").glob("headneck_*.csv"))
    ran = command("solve --collision --json", *files)
    optima = {known["map"]: int(known["collision"]) for _, known in known_maps()}
    found = {
        result["name"]: result["objective"] for result in map(json.loads, ran.out.splitlines())
    }
    assert found == {file.stem: optima[file.stem] for file in files}
    Path("plans.jsonl").write_text(ran.out)
    assert command("verify plans.jsonl").out.count("valid under collision") == 26


def test_json_has_the_keys_of_the_contract_and_is_alone_on_standard_output(command):
    result = json.loads(command("solve two.csv --collision --solver highs --verbose --json").out)
    expected = {"format": 1, "status": "optimal", "objective": 2, "bound": 2, "beam_on_time": 2}
    expected |= {"total_change": 0, "solver": "highs", "formulation": "potential"}
    assert result | expected | {"target": [[1, 0, 0], [0, 0, 1]]} == result
    assert set(result["segments"][0]) == {"weight", "left", "right"}


def test_every_rule_has_a_flag(command):
    text = command("solve --help").out
    for rule in mlcseg.Collimator.__dataclass_fields__.keys() - {"custom"}:
        assert "--" + rule.replace("_", "-") in text


def test_whole_numbers_are_quantised_only_on_request(command):
    kept = command("solve two.csv --levels 5 --json")
    assert json.loads(kept.out)["objective"] == 1
    assert "used as it is" in kept.err
    assert json.loads(command("solve two.csv --levels 5 --quantize --json").out)["objective"] == 5


def test_no_plan_is_exit_status_1(command):
    ran = command("solve two.csv --max-leaf-distance 0")
    assert ran.status == 1
    assert "infeasible" in ran.out
    assert "row 1 differs" in ran.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve", "no map is given"),
        ("solve missing.csv", "cannot read missing.csv"),
        ("solve two.csv --solver swep", "did you mean 'sweep'"),
        ("solve two.csv --problem beamon", "did you mean 'beam-on'"),
        ("solve two.csv --colision", "--collision"),
        ("solve two.csv --max-leaf-distance x", "--max-leaf-distance"),
        ("solve two.csv --levels 0", "--levels"),
        ("solve two.csv --out nowhere/plan.json", "nowhere"),
        ("solve two.csv --out plan.doc", ".json"),
        ("verify two.csv", "not valid JSON"),
        ("slove", "solve"),
        ("solve two.csv --solver lattice", "is a formulation"),
        ("solve two.csv --picture map --out plan.json", "--picture needs"),
        ("solve two.csv --keep-identity", "needs --out"),
        ("solve two.csv --relax --out plan.csv", "no plan"),
        ("solve two.csv --connected --solver sweep", "use solver 'mix-search'"),
    ],
)
def test_bad_input_is_one_line_and_exit_status_2(command, line, message):
    ran = command(line)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_names_stay_text(command):
    Path("two.csv").rename("[bold]x\x1b[2J.csv")
    assert r"[bold]x\x1b[2J" in command("solve", "[bold]x\x1b[2J.csv").out


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({}, 0, "valid under collision"),
        ({"target": [[1, 0, 0], [0, 0, 2]]}, 1, "receives 1"),
        ({"collimator": {"max_leaf_distance": 0}}, 1, "breaks max_leaf_distance"),
        ({"beam_on_time": 1}, 1, "beam_on_time is given as 1"),
        ({"critical_path": [[0, 0], [0, 1]]}, 1, "proves 1"),
        ({"delivered": [[9]]}, 1, "delivered is given as"),
        ({"relative_change": 0.5}, 1, "relative_change is given as"),
        ({"format": 99}, 2, "upgrade"),
        ({"segments": [{"weight": 1}]}, 2, "'left' is missing"),
        ({"collimator": {"colision": True}}, 2, "did you mean"),
    ],
)
def test_verify_checks_a_saved_plan(command, change, status, message):
    assert command("solve two.csv --collision --out plan.json").status == 0
    Path("plan.json").write_text(json.dumps(json.loads(Path("plan.json").read_text()) | change))
    ran = command("verify plan.json")
    assert ran.status == status
    assert message in ran.out + ran.err


def test_methods_lists_the_registry(command):
    ran = command("methods")
    table = mlcseg.methods()
    assert all(name in ran.out for name in {*table.solver, *table.formulation})


def fresh_interpreter(program):
    ran = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    return ran.stdout.splitlines()[-1]


def test_importing_loads_no_heavy_library():
    modules = fresh_interpreter("import sys, mlcseg; print(*sys.modules)").split()
    assert "mlcseg" in modules
    assert not {"pyomo", "pandas", "numba", "matplotlib"} & set(modules)


@pytest.mark.slow
def test_the_main_job_needs_no_pyomo_and_compiles_nothing_twice():
    program = """
import sys
from numba.core import event
from mlcseg import cli
with event.install_recorder("numba:compile") as compiled:
    status = cli.run("solve --sample tg119_5mm_g000 --collision".split())
print(status, "pyomo" in sys.modules, len(compiled.buffer))
"""
    fresh_interpreter(program)
    assert fresh_interpreter(program) == "0 False 0"


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("--problem segments", 2),
        ("--problem segments --no-keep-beam-on-time", 2),
        ("--problem treatment-time --setup-time 0.25", 2.5),
    ],
)
def test_each_problem_is_saved_and_verified(command, flags, objective):
    table = command(f"solve two.csv --collision --out plan.json {flags}").out
    assert "objective" in table
    assert json.loads(Path("plan.json").read_text())["objective"] == objective
    assert command("verify plan.json").status == 0


def test_a_flag_of_another_problem_is_not_ignored(command):
    ran = command("solve two.csv --setup-time 3")
    assert (ran.status, "needs --problem treatment-time" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "change"),
    [
        ("--problem tolerance --tolerance 1", 2),
        ("--problem tolerance --lower two.csv --upper 1 --no-minimize-change --solver highs", None),
        ("--problem closest --min-opening 3 --cap 1 --beam-on-weight 0.5", 2),
    ],
)
def test_changed_maps_are_saved_and_verified(command, flags, change):
    assert "change" in command(f"solve two.csv --out plan.json {flags}").out
    assert change in (None, json.loads(Path("plan.json").read_text())["total_change"])
    assert command("verify plan.json").status == 0


def test_the_program_leaves_its_arguments_to_typer_so_that_windows_expands_wildcards(monkeypatch):
    given = []
    monkeypatch.setattr(cli, "app", lambda arguments, **_: given.append(arguments))
    with pytest.raises(SystemExit):
        cli.main()
    assert given == [None]
