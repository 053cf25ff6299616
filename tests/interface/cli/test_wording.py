"""Help pages and tables fit 80 columns, and the summary says what is proved."""

import re
import shlex
from pathlib import Path

import pyomo.environ as pyo
import pytest
import typer.main

import mlcseg
from mlcseg import cli
from mlcseg.cli.output import print_table

COMMANDS = typer.main.get_command(cli.app).commands


def prose(ran):
    return " ".join(ran.out.split())


def widest(text):
    return max(map(len, text.splitlines()))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_page_fits_with_whole_flags_and_an_example(command, name):
    page = command(f"{name} --help").out
    assert widest(page) <= 80
    assert not re.search(r"<\w|…|Likewise", page)
    assert f"\n  mlcseg {name}" in page
    for parameter in COMMANDS[name].params:
        assert re.fullmatch(r"[A-Z]\S*( \S+){2,}\.", parameter.help), parameter.name
        if parameter.param_type_name == "option":
            assert {*parameter.opts, *parameter.secondary_opts} <= set(re.split(r"[\s,]", page))
            assert parameter.is_flag or parameter.metavar


def test_the_overview_names_every_command(command):
    page = command("--help").out
    assert page.strip() == command("").out.strip()
    assert widest(page) <= 80
    assert all(f"\n  {name} " in page for name in COMMANDS)


@pytest.mark.slow
def test_the_examples_in_the_help_run(command):
    Path("two.csv").rename("beam.csv")
    for name in ("before", "after"):
        command(f"bench beam.csv --solver sweep --out {name}")
    for name in COMMANDS:
        for example in re.findall(r"^  mlcseg (.*)", command(f"{name} --help").out, re.MULTILINE):
            ran = command("", *shlex.split(example))
            assert (example, ran.status) == (example, 0)
            assert widest(ran.out or " ") <= 80 or name == "verify"  # a line for each plan


@pytest.mark.parametrize(
    "line",
    [
        "methods",
        "suites",
        "solve --sample tg119_10mm_g* --problem closest --min-opening 2 --beam-on-weight 0.123",
        "solve two.csv --problem delivery-time --dose-rate 3 --leaf-speed 7",
    ],
)
def test_output_fits(command, line):
    assert widest(command(line).out) <= 80


def test_a_table_that_cannot_fit_loses_nothing(capsys):
    headers = ["name", *(f"figure {k}" for k in range(12))]
    row = ["n" * 100, *(str(10**8 + k) for k in range(12))]
    print_table(headers, [row], headers[1:])
    printed = capsys.readouterr().out
    assert widest(printed) <= 80
    assert set(row[1:]) <= set(printed.split())
    tables = printed.split("\n\n")
    assert all("".join(re.findall(r"^n{2,}", one, re.MULTILINE)) == row[0] for one in tables)


@pytest.mark.parametrize(
    ("flags", "said", "unsaid"),
    [
        ("", "objective is the beam-on time", "not proved"),
        ("", "The number of segments is not minimised; --problem segments", "Saved"),
        ("", "--out plan.json to save the result, or --out plan.html to draw", "Saved"),
        ("--out a.json --out b.csv", "Saved a.json, b.csv.", "Add --out"),
        ("--problem segments", "proved that no plan has a smaller objective", "not minimised"),
        ("--problem tolerance --tolerance 0", "is not minimised.", "--problem segments"),
        ("--max-leaf-distance 0", "proved that no plan exists", "verifier"),
        ("--solver highs --relax", "LP relaxation is solved, which gives no plan", "--out"),
        ("--solver highs --time-limit 0", "one may exist. A greater --time-limit", "proved"),
        ("--problem segments --collision --solver xia-verhey --no-keep-beam-on-time",
         "objective is the number of segments.", "least beam-on time"),
    ],
)  # fmt: skip
def test_the_summary_says_what_is_proved(command, flags, said, unsaid):
    summary = prose(command(f"solve two.csv {flags}"))
    assert said in summary
    assert unsaid not in summary


def test_a_plan_without_a_proof_is_not_called_optimal(command):
    summary = prose(command("solve --sample tg119_5mm_g000 --problem segments --solver engel"))
    assert "valid, but not proved optimal" in summary
    assert "Optimal" not in summary


def test_an_infeasible_edit_says_nothing_of_the_problem():
    model = mlcseg.MinBeamOnTime([[2]]).model("potential")
    [objective] = model.component_data_objects(pyo.Objective)
    model.too_quick = pyo.Constraint(expr=objective.expr <= 1)
    shown = mlcseg.solve(model, relax=True)._repr_html_()
    assert "the edited model has no solution" in shown
    assert "no plan exists" not in shown
