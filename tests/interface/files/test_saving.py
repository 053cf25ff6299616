"""Saved results and exported models."""

import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM as PROBLEMS
from cases import SMALL_MAP
from mlcseg import Collimator, InputError, MinBeamOnTime
from mlcseg.core import disk


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_result_loads_back_whole(tmp_path, name):
    result = mlcseg.solve(PROBLEMS[name], time_limit=0.5)
    [loaded] = mlcseg.load(*mlcseg.save(result, tmp_path / "plan.JSON"))
    assert result.plan is not None
    assert loaded.to_dict() == result.to_dict()


@pytest.mark.parametrize("rules", [{}, {"rotation": True}, {"dual_layer": True}])
def test_the_table_of_leaf_positions_delivers_the_map(tmp_path, rules):
    result = mlcseg.solve(MinBeamOnTime(SMALL_MAP, Collimator(**rules)), time_limit=0.5)
    table = pd.read_csv(*mlcseg.save(result, tmp_path / "plan.csv"))
    i, j = np.indices(SMALL_MAP.shape)
    dose = 0
    for _, lines in table.groupby("segment"):
        is_open = np.ones(SMALL_MAP.shape, bool)
        for line in lines.to_dict("records"):
            is_open &= (i != line.get("row")) | ((line["left"] <= j) & (j < line["right"]))
            if "column" in line:
                is_open &= (j != line["column"]) | ((line["top"] <= i) & (i < line["bottom"]))
        dose += lines.weight.iloc[0] * is_open
    assert (dose == SMALL_MAP).all()


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1"])
def test_names_stay_text_in_a_spreadsheet(tmp_path, name):
    result = mlcseg.solve(MinBeamOnTime(SMALL_MAP))
    mlcseg.save(result, tmp_path / "plan.csv", mlcseg.FluenceMap(name, SMALL_MAP))
    assert set(pd.read_csv(tmp_path / "plan.csv")["map"]) == {"'" + name}


def test_an_input_is_never_overwritten(command):
    Path("link.csv").symlink_to("two.csv")
    for line in ("two.csv --out ./two.csv", ". --out two.csv", "two.csv --out link.csv"):
        assert "also an input" in command(f"solve {line}").err
    [source] = mlcseg.read("two.csv")
    with pytest.raises(InputError, match="also an input"):
        mlcseg.save(mlcseg.solve(MinBeamOnTime(source.values)), "two.csv", source)
    assert Path("two.csv").read_text() == "1,0,0\n0,0,1\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    (tmp_path / "plan.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        disk.write_text(tmp_path / "plan.json", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def optimum_by_program(program, path):
    answer = path.with_suffix(".out")
    if program == "cbc":
        line, pattern = [path, "solve", "solution", answer], r"Optimal - objective value (\S+)"
    else:
        line = ["--lp" if path.suffix == ".lp" else "--freemps", path, "-o", answer]
        pattern = r"OPTIMAL\nObjective:.* = (\S+)"
    subprocess.run([program, *line], capture_output=True, check=True, timeout=60)
    return float(re.search(pattern, answer.read_text())[1])


@pytest.mark.program("cbc", "glpsol")
@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "penumbra"])
@pytest.mark.slow
def test_other_programs_solve_every_exported_formulation_alike(tmp_path, name):
    problem = PROBLEMS[name]
    table = mlcseg.methods(problem).query("solver == 'highs'")
    assert len(table)
    for formulation in table.formulation:
        result = mlcseg.solve(problem, "highs", formulation)
        for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
            with warnings.catch_warnings(record=True, action="always") as notices:
                mlcseg.export(problem, path, formulation)
            weights = re.findall(r"(\d+) × beam-on", " ".join(str(one.message) for one in notices))
            expected = result.objective + sum(map(int, weights)) * result.beam_on_time
            for program in ("cbc", "glpsol"):
                found = optimum_by_program(program, path)
                assert found == pytest.approx(expected), (formulation, path.name, program)


@pytest.mark.program("cbc", "glpsol")
@pytest.mark.parametrize("program", ["cbc", "glpsol"])
def test_an_integer_without_an_upper_bound_is_read_back_right(tmp_path, program):
    mlcseg.export(MinBeamOnTime([[1, 3, 2], [2, 0, 1]]), tmp_path / "model.mps", "lattice")
    assert optimum_by_program(program, tmp_path / "model.mps") == 3


def test_the_export_command_keeps_the_models_names(command):
    ran = command("export two.csv --collision --formulation potential --out m.lp")
    assert (ran.status, ran.out, ran.err) == (0, "", "")
    assert (
        command(
            "export two.csv --formulation lattice --formulation-option path=1 --out m.lp"
        ).status
        == 2
    )
    assert "no_collision(" in Path("m.lp").read_text()
    assert "--map two" in command("export two.csv --sample tg119_5mm_g000 --out m.lp").err
    assert ".lp or .mps" in command("export two.csv --out m.txt").err


@pytest.mark.parametrize("a", [[[3], [3]], [[0, 0]]])
@pytest.mark.parametrize("rules", [{"rotation": True}, {"dual_layer": True}, {}])
def test_plans_that_need_no_second_layer_or_no_segment_load_back_equal(tmp_path, a, rules):
    result = mlcseg.solve(MinBeamOnTime(a, Collimator(**rules)) if rules else mlcseg.PenumbraFit(a))
    assert mlcseg.load(*mlcseg.save(result, tmp_path / "plan.json"))[0].plan == result.plan


def test_names_and_levels_survive_loading_and_saving(command):
    command("solve two.csv two.csv --sample tg119_10mm_g000 --out first.json")
    results = mlcseg.load("first.json")
    assert [result.name for result in results] == ["two", "two (2)", "tg119_10mm_g000"]
    assert mlcseg.save(results, "second.json")[0].read_text() == Path("first.json").read_text()


def test_a_refused_output_does_not_cost_the_others(command):
    Path("zero.csv").write_text("0,0\n")
    ran = command("solve zero.csv --out a.dcm --out a.gif --out a.csv")
    assert (ran.status, "zero has no dose" in ran.err) == (2, True)
    assert {path.name for path in Path().glob("a*")} == {"a.gif", "a.csv"}


def test_a_plan_is_not_scaled_by_another_map(tmp_path):
    with pytest.raises(InputError, match="the map that was solved"):
        mlcseg.save(mlcseg.solve(MinBeamOnTime(SMALL_MAP)), tmp_path / "a.dcm", mlcseg.samples()[0])
