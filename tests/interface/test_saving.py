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
from mlcseg.files import disk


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


def test_the_export_command_keeps_the_models_names(command):
    assert command("export two.csv --collision --formulation potential --out m.lp").status == 0
    assert "no_collision(" in Path("m.lp").read_text()
    assert "--map two" in command("export two.csv --sample tg119_5mm_g000 --out m.lp").err
    assert ".lp or .mps" in command("export two.csv --out m.txt").err
