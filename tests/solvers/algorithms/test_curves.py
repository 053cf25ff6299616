"""``segment_curve`` stops at Ctrl-C and at a proof of infeasibility, whichever solve meets it."""

from dataclasses import dataclass, replace
from importlib import import_module

import pytest

import mlcseg
from cases import sample

MODULE = import_module("mlcseg_solvers.analysis.segment_curve")


@dataclass(frozen=True)
class AnySegment(mlcseg.Rule):
    def allows(self, segment):
        return True


def alter_results(monkeypatch, *changes):
    """Change the fields of each solve's result in turn. A further solve fails the test."""
    waiting = list(changes)

    def solve(*arguments, **keywords):
        assert waiting, "the curve went on solving"
        return replace(mlcseg.solve(*arguments, **keywords), **waiting.pop(0))

    monkeypatch.setattr(MODULE, "solve", solve)


def test_ctrl_c_at_the_second_end_leaves_the_middle_out(monkeypatch):
    alter_results(monkeypatch, {}, {"stopped": "interrupt"})
    monkeypatch.setattr(MODULE, "_fill_in", lambda *_: pytest.fail("the curve went on solving"))
    curve = mlcseg.segment_curve(sample("tg119_10mm_g000"))
    assert curve.status.tolist() == ["feasible", "feasible"]


def test_ctrl_c_at_the_first_plan_under_a_rule_of_ones_own_keeps_that_plan(monkeypatch):
    alter_results(monkeypatch, {"stopped": "interrupt"})
    curve = mlcseg.segment_curve([[1, 1]], mlcseg.Collimator(custom=[AnySegment()]))
    assert curve.iloc[:, :3].to_numpy().tolist() == [[1, 1, "feasible"]]


def test_infeasibility_that_only_the_second_end_proves_is_reported(monkeypatch):
    unknown = {"status": "unknown", "plan": None}
    alter_results(monkeypatch, unknown, {"status": "infeasible", "plan": None, "notes": ("why",)})
    with pytest.raises(mlcseg.InputError, match="there is no curve: why"):
        mlcseg.segment_curve([[1]])
