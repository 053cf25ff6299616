"""Choose the methods that take turns to minimise a sum of beam-on time and change."""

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
from mlcseg_solvers.algorithms.mixes.rounds import Turn, take_turns
from mlcseg_solvers.algorithms.mixes.sat_turns import WholeMap, Windows
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.turns import Cooling, PricingAndDiving, Shortening


def minimise(aim: Aim, plans: Plans, simpler: Sequence[Plans]) -> None:
    """Run the methods in turn, and offer their plans to ``plans``.

    ``simpler`` holds searches for the least beam-on time of simpler problems. They get turns too,
    for as long as they may find a better plan for this problem.
    """
    with ExitStack() as stack:
        turns = _turns_for(aim, plans, stack)
        for other in (one for one in simpler if _may_do_better(one, aim, plans)):
            for turn in _turns_for(Aim(other.problem, Rates(time=1)), other, stack):
                work = partial(_simpler_turn, turn, other, aim, plans)
                turns.append(Turn(f"{type(other.problem).__name__}: {turn.name}", work))
        take_turns(turns, plans.best, plans.run, aim.problem.a.size)


def _turns_for(aim: Aim, plans: Plans, stack: ExitStack) -> list[Turn]:
    problem, a, run = aim.problem, aim.problem.a, plans.run
    annealer = Annealer(a, problem.dose_bounds(), aim.rates, plans.rules, run, plans.random)
    if isinstance(problem, ClosestMatrix) or aim.rates.change:
        turns = [Turn("annealing", Cooling(plans, annealer))]
    else:
        turns = [
            Turn("annealing", Shortening(plans, annealer)),
            Turn("SAT on the whole map", WholeMap(plans)),
            Turn("SAT on windows", Windows(plans)),
        ]
    is_small = a.size <= TUNING.most_bixels_in_lp and a.max() <= TUNING.largest_entry_in_lp
    for pricing in pricings_for(problem, run) if is_small else ():
        columns = Columns(stack.enter_context(Master.opened(aim, run)), pricing, run, plans.random)
        turns.append(Turn("column generation", PricingAndDiving(plans, columns), TUNING.turn_of_lp))
    return turns


def _may_do_better(other: Plans, aim: Aim, plans: Plans) -> bool:
    if other.best.is_closed() or (other.best.plan is not None and not aim.rates.time):
        return False
    return aim.rates.time * other.best.bound < plans.best.objective


def _simpler_turn(turn: Turn, other: Plans, aim: Aim, plans: Plans) -> bool:
    before = other.best.plan
    goes_on = _may_do_better(other, aim, plans) and turn.work()
    if before is None or other.best.plan is not before:
        plans.learn_from(other)
    return goes_on
