"""Choose the methods that take turns on an aim of beam-on time and change."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.general.aim import Aim
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.columns import Columns
from mlcseg_solvers.algorithms.mixes.paths import pricings_for
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.questions import WholeMap, Windows
from mlcseg_solvers.algorithms.mixes.rounds import Turn, take_turns
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.turns import Cooling, PricingAndDiving, Shortening


def minimise(aim: Aim, plans: Plans, simpler: Sequence[Plans]) -> None:
    """The ``simpler`` searches, for the least beam-on time, take turns while they may do better."""
    with ExitStack() as stack:
        turns = _turns_for(aim, plans, stack)
        for other in (one for one in simpler if _may_do_better(one, aim, plans)):
            for name, turn in _turns_for(Aim(other.problem, Rates(time=1)), other, stack).items():
                label = f"{type(other.problem).__name__}: {name}"
                turns[label] = partial(_simpler_turn, turn, other, aim, plans)
        take_turns(turns, plans.best, plans.run, aim.problem.a.size)


def _turns_for(aim: Aim, plans: Plans, stack: ExitStack) -> dict[str, Turn]:
    problem, a, run = aim.problem, aim.problem.a, plans.run
    annealer = Annealer(a, problem.dose_bounds(), aim.rates, plans.rules, run, plans.random)
    turns: dict[str, Turn] = {"annealing": Cooling(plans, annealer)}
    if not isinstance(problem, ClosestMatrix) and not aim.rates.change:
        turns["annealing"] = Shortening(plans, annealer)
        turns |= {"whole map": WholeMap(plans), "windows": Windows(plans)}
    is_small = a.size <= TUNING.most_bixels_in_lp and a.max() <= TUNING.largest_entry_in_lp
    for number, pricing in enumerate(pricings_for(problem, run) if is_small else (), 1):
        columns = Columns(stack.enter_context(Master.opened(aim, run)), pricing, run, plans.random)
        turns[f"column generation {number}"] = PricingAndDiving(plans, columns)
    return turns


def _may_do_better(other: Plans, aim: Aim, plans: Plans) -> bool:
    if other.best.is_closed() or (other.best.plan is not None and not aim.rates.time):
        return False
    return aim.rates.time * other.best.bound < plans.best.objective


def _simpler_turn(turn: Turn, other: Plans, aim: Aim, plans: Plans) -> bool:
    before = other.best.plan
    goes_on = _may_do_better(other, aim, plans) and turn()
    if before is None or other.best.plan is not before:
        plans.learn_from(other)
    return goes_on
