"""The principles of docs/extending.md that import-linter cannot hold."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mlcseg

ROOT = Path(__file__).parents[2]
PACKAGES = ROOT / "mlcseg", ROOT / "mlcseg_models", ROOT / "solvers" / "mlcseg_solvers"
MODULES = {
    ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): ast.parse(file.read_text("utf-8"))
    for package in PACKAGES
    for file in package.rglob("*.py")
}
OF_PYTHON = {"_replace", "_fields", "_asdict", "_exit"}


def imports_of(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield full if (full := f"{node.module}.{alias.name}") in MODULES else node.module


def names_defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            is_own = isinstance(node, ast.Name) or getattr(node.value, "id", "") == "self"
            yield from [getattr(node, "id", None) or node.attr] * is_own


def test_no_import_circle():
    graph = {name: set(imports_of(tree)) & MODULES.keys() for name, tree in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_file_uses_the_private_members_of_another():
    owners = {name: set(names_defined_in(tree)) for name, tree in MODULES.items()}
    ours = set().union(*owners.values())
    uses = [
        (name, member)
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        for member in (
            [node.attr]
            if isinstance(node, ast.Attribute)
            else [node.arg or ""]
            if isinstance(node, ast.keyword)
            else [alias.name for alias in node.names]
            if isinstance(node, ast.ImportFrom)
            else []
        )
        if member.startswith("_") and not member.endswith("__")
        if member in ours - owners[name] - OF_PYTHON or isinstance(node, ast.ImportFrom)
    ]
    assert uses == []


def test_the_engine_names_no_problem_class_and_no_algorithm():
    problems = {
        name
        for name in mlcseg.__all__
        if isinstance(kind := getattr(mlcseg, name), type) and issubclass(kind, mlcseg.Problem)
    }
    forbidden = problems - {"Problem"} | set(mlcseg.methods().query("formulation == ''").solver)
    for name, tree in MODULES.items():
        if name.startswith("mlcseg_solvers.engine"):
            words = {getattr(node, "id", None) for node in ast.walk(tree)}
            words |= {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
            assert not words & forbidden, name


@pytest.mark.parametrize("package", PACKAGES[1:], ids=lambda package: package.name)
def test_few_modules_are_loose(package):
    assert len(list(package.glob("*.py"))) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rule", "problem", "formulation", "algorithm"])
def test_a_template_runs_outside_the_checkout(name, tmp_path):
    (tmp_path / "mine.py").write_bytes(
        (ROOT / "docs" / "templates" / f"own_{name}.py").read_bytes()
    )
    printed = subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path, encoding="utf-8")
    assert ": optimal," in printed or (name in ("rule", "algorithm") and ": feasible," in printed)
