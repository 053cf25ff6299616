"""The notebooks run, with the solutions of their exercises."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 8))
def test_a_notebook_runs_and_its_solutions_hold(number, tmp_path):
    [path] = FOLDER.glob(f"{number}_*.ipynb")
    notebook = nbformat.read(path, 4)
    saved = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in saved)
    assert not any(output.get("name") == "stderr" for output in saved)

    solutions = (FOLDER / "solutions" / f"{path.stem}.py").read_text("utf-8")
    _, *answers = re.split(r"^# Exercise \d", solutions, flags=re.MULTILINE)
    assert len(answers) == len(re.findall(r"^\d\. ", notebook.cells[-1].source, re.MULTILINE))
    assert all("assert " in answer for answer in answers)
    notebook.cells.append(nbformat.v4.new_code_cell(solutions))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=240)
