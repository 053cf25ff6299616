"""A head that turns, and two crossed layers."""

import math
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import known_maps, matrices, needs_data, sample, tiny_maps
from mlcseg import Collimator, InputError, MinBeamOnTime, MinSegments, Plan, PlanError
from mlcseg.files.results import verified_result
from mlcseg_solvers.algorithms.two_directions import rotation, rounding
from mlcseg_solvers.algorithms.two_directions.first_order import nearly_optimal_split

TURNING, DUAL = Collimator(rotation=True), Collimator(dual_layer=True)
EXAMPLE = [[1, 4, 2, 5], [1, 3, 3, 2], [1, 3, 5, 5], [6, 4, 6, 0]]


def answer(problem, *method, **settings):
    result = mlcseg.solve(problem, *method, **settings)
    return result.status, result.objective


@pytest.mark.parametrize("formulation", [None, "intervals", "split-dose"])
def test_the_example_of_the_paper(formulation):
    assert answer(MinBeamOnTime(EXAMPLE)) == ("optimal", 8)
    assert answer(MinBeamOnTime(EXAMPLE, TURNING), formulation=formulation) == ("optimal", 6)


def test_four_segments_deliver_the_example():
    assert answer(MinSegments(EXAMPLE, TURNING)) == ("optimal", 4)


@pytest.mark.parametrize(("side", "turning"), [(4, 2), (6, 3), (8, 4), (20, 10)])
def test_checkerboards(side, turning):
    board = np.indices((side, side)).sum(axis=0) % 2
    assert answer(MinBeamOnTime(board, TURNING)) == ("optimal", turning)
    assert answer(MinBeamOnTime(board, DUAL)) == ("optimal", 2)


@pytest.mark.slow
@needs_data
def test_the_known_optima():
    for a, known in known_maps():
        problem = MinBeamOnTime(a, TURNING)
        assert answer(problem) == ("optimal", int(known["rotation"]))
        lp = mlcseg.solve(problem, relax=True).bound
        assert lp == pytest.approx(float(known["rotation_lp"]), abs=1e-3)


@pytest.mark.parametrize("dives", [0, 3])
@settings(max_examples=25)
@given(a=matrices(rows=5, columns=6), collision=st.booleans())
def test_the_search_equals_the_model(a, collision, dives):
    problem = MinBeamOnTime(a, Collimator(rotation=True, collision=collision))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            rotation, "TUNING", rotation.Tuning(time_shifts=rotation.TUNING.time_shifts[:dives])
        )
        assert answer(problem) == answer(problem, "highs", "split-dose")


@pytest.mark.slow
@pytest.mark.parametrize("collision", [False, True])
def test_two_layers_equal_exhaustive_search(collision):
    rules = {"dual_layer": True} | ({"collision": True} if collision else {})
    for a in [*tiny_maps(0, 3, [(3, 3)]), [[0, 2, 1], [2, 0, 2], [1, 2, 0]]]:
        for kind in (MinBeamOnTime, MinSegments):
            problem = kind(a, Collimator(**rules))
            assert answer(problem) == ("optimal", exhaustive.optimum(problem))


def test_two_layers_beat_a_turning_head():
    a = sample("tg119_5mm_g000")
    turning, dual = (
        mlcseg.solve(MinBeamOnTime(a, rules), time_limit=10) for rules in (TURNING, DUAL)
    )
    assert dual.bound <= dual.objective < turning.objective
    assert set(dual.to_dict()["segments"][0]) == {"weight", "left", "right", "top", "bottom"}
    assert verified_result(dual.to_dict()).plan == dual.plan


def test_the_head_turns_once_and_each_segment_has_one_layer():
    result = mlcseg.solve(MinBeamOnTime(sample("tg119_5mm_g000"), TURNING))
    banks = [tuple(segment)[1:] for segment in result.to_dict()["segments"]]
    assert set(banks) == {("left", "right"), ("top", "bottom")}
    assert banks == sorted(banks)
    assert verified_result(result.to_dict()).plan == result.plan


@given(matrices(rows=7, columns=7, largest=99))
def test_both_roundings_deliver_the_ceiling_and_one_keeps_its_guarantee(a):
    ceiling, stacks = (
        mlcseg.solve(MinBeamOnTime(a, TURNING), f"{name}-rounding") for name in ("ceiling", "blin")
    )
    lp = mlcseg.solve(MinBeamOnTime(a, TURNING), formulation="intervals", relax=True).bound
    assert ceiling.details["lp_bound"] == pytest.approx(lp, abs=1e-5)
    assert ceiling.objective < lp + sum(math.ceil(side / 2) for side in a.shape)
    assert stacks.objective >= ceiling.objective


@given(st.lists(st.integers(0, 24), min_size=1, max_size=13))
def test_rounded_stacks_give_the_ceiling_of_the_dose_in_the_time_of_its_peaks(sixths):
    row = np.array(sixths) / 6
    rounded = rounding.rounded_stacks(rounding.stacks(row))
    dose = [sum(w for (p, q), w in rounded.items() if p <= j < q) for j in range(len(row))]
    assert dose == [math.ceil(x) for x in row]
    levels = [0, *(x for x, _ in groupby(row)), 0]
    peaks = [x for k, x in enumerate(levels[1:-1]) if levels[k] < x > levels[k + 2]]
    assert sum(rounded.values()) == sum(map(math.ceil, peaks))


def test_blin_rounding_leaves_a_row_with_one_peak_uncut():
    hills = [[1, 2, 3, 4, 5, 4, 3, 2, 1], [0] * 9] * 8  # the columns would need 40
    assert answer(MinBeamOnTime(hills, TURNING), "blin-rounding") == ("optimal", 5)


def test_the_stack_of_the_paper():
    stack = {(k, 12 - k): weight for k, weight in enumerate([3.3, 1.2, 2.4, 1.5, 4.5, 2.5])}
    assert list(rounding.rounded_stacks(stack).values()) == [4, 1, 2, 2, 4, 3]


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ({}, "need rotation"),
        ({"rotation": True}, "both directions"),
        ({"dual_layer": True, "collision": True}, "columns 0 and 1"),
    ],
)
def test_the_verifier_checks_the_second_layer(rules, fault):
    plan = Plan([1], [[0, 0, 1]], [[2, 2, 2]], [[0, 2]], [[1, 3]])
    a = [[1, 0], [0, 0], [0, 1]]
    mlcseg.verify(MinBeamOnTime(a, DUAL), plan)
    with pytest.raises(PlanError, match=fault):
        mlcseg.verify(MinBeamOnTime(a, Collimator(**rules)), plan)


@pytest.mark.parametrize("other", ["tongue_and_groove", "dual_layer"])
def test_a_mix_that_nothing_handles_lists_what_is(other):
    with pytest.raises(InputError, match="goes with no rule but collision and min_weight"):
        mlcseg.solve(MinBeamOnTime(EXAMPLE, Collimator(rotation=True, **{other: True})))


@pytest.mark.slow
@given(matrices(rows=7, columns=7, largest=30))
def test_the_first_order_method_brackets_the_lp(a):
    lp = mlcseg.solve(MinBeamOnTime(a, Collimator(rotation=True)), "highs", "intervals", relax=True)
    dose, bound = nearly_optimal_split(a, mlcseg.Run(10))
    assert lp.bound - 0.05 <= bound <= lp.bound + 1e-6
    assert ((dose >= 0) & (dose <= a)).all()


def test_a_large_map_is_rounded_within_the_guarantee():
    a = np.random.default_rng(1).integers(0, 21, (90, 120))
    result = mlcseg.solve(MinBeamOnTime(a, Collimator(rotation=True)), "ceiling-rounding")
    assert result.objective < min(result.bound + 105, mlcseg.solve(MinBeamOnTime(a)).objective)
