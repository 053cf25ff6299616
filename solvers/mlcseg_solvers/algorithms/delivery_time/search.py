"""``delivery-search``: take the plans and bounds of related problems, then anneal and prove."""

import math
from functools import partial

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MIN_WEIGHT
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.delivery_time import MinDeliveryTime, least_seconds_between
from mlcseg_models.problems.problem import Problem, as_stored
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.algorithms.common.one_layer import on_one_layer, on_two_layers
from mlcseg_solvers.algorithms.delivery_time.annealing import Annealer
from mlcseg_solvers.algorithms.delivery_time.bounds import least_seconds_off
from mlcseg_solvers.algorithms.delivery_time.starts import paced_sweeps, rearranged
from mlcseg_solvers.algorithms.delivery_time.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.rounds import GAVE_UP, Turn, take_turns
from mlcseg_solvers.engine.catalogue import algorithms
from mlcseg_solvers.engine.nested import best_outcome, loaded_off_the_clock, model_outcome
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.run import Run, off_the_clock

_MODEL = "ordered-slots"


def solve(problem: MinDeliveryTime, run: Run) -> Outcome:
    search = _Search(problem, run)
    best = search.best
    search.begin()
    if (size := search.model_size()) <= TUNING.size_worth_a_model:
        is_tiny = size <= TUNING.size_for_model_first
        seconds = TUNING.seconds_before_tiny_model if is_tiny else math.inf
        with run.stage("heuristics", TUNING.share_before_exact_model, seconds):
            search.improve()
        if not best.is_over():
            with run.stage(f"formulation {_MODEL}"):
                slots = search.useful_slots()
                best.absorb(model_outcome(problem, run, _MODEL, start=best.plan, slots=slots))
    search.improve()
    return best.outcome(GAVE_UP)


class _Search:
    """The stages of one solve.

    Attributes:
        starts: the plans from which annealing starts.
        least_time: a lower bound on the beam-on time.
    """

    def __init__(self, problem: MinDeliveryTime, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.starts: list[Plan] = []
        self.least_time = float(problem.a.max())
        self._between = least_seconds_between(problem)

    def begin(self) -> None:
        """Take plans and bounds from problems with the same constraints and other objectives."""
        problem, run, best = self.problem, self.run, self.best
        shortest = MinBeamOnTime(problem.a, problem.collimator)
        if (sweep := self._related(shortest, "sweep").plan) is not None:
            for plan in paced_sweeps(problem, sweep):
                self._add_start(plan)
        self._related(shortest, "greedy")
        self.least_time = tightened(True, self._related(shortest).bound, self.least_time)
        best.raise_bound(self.least_time / problem.dose_rate + least_seconds_off(problem))
        setup = min(self._between * problem.dose_rate, 1e11)  # a smaller setup also gives a bound
        setup = setup if setup >= MIN_WEIGHT else 0
        if not best.is_over():
            outcome = self._related(MinTreatmentTime(problem.a, problem.collimator, setup))
            best.raise_bound((outcome.bound - setup) / problem.dose_rate)
        if best.plan is None and not best.is_over():
            try:
                self._take(best_outcome(shortest, run))
            except InputError as error:
                raise InputError(
                    f"MinDeliveryTime needs a plan to start from, but {error}"
                ) from None

    def _related(self, other: Problem, name: str | None = None) -> Outcome:
        """Solve by the named algorithm, or else as ``auto`` does, if that takes the problem."""
        run, method = self.run, algorithms.named(name, type(other)) if name else None
        if method and method.refusal(other):
            return Outcome()
        limits = TUNING.share_for_other_problem, TUNING.seconds_for_other_problem
        with run.stage(name or type(other).__name__, *(() if method else limits)):
            try:
                work = loaded_off_the_clock(method.run, run) if method else best_outcome
                return self._take(work(other, run))
            except InputError:  # no method takes it, or its plan is past a limit
                return Outcome()

    def _take(self, outcome: Outcome) -> Outcome:
        self.best.absorb(Outcome(infeasible=outcome.infeasible))
        if outcome.plan is not None:
            self._add_start(as_stored(outcome.plan, self.problem))
        return outcome

    def _add_start(self, plan: Plan) -> None:
        with self.run.stage("order", TUNING.share_for_other_problem):
            self.best.offer(plan := rearranged(self.problem, plan, self.run))
        if plan not in self.starts:
            self.starts.append(plan)

    def useful_slots(self) -> int:
        """Return the most segments that the incumbent, or any quicker plan, can have."""
        problem, lightest = self.problem, least_weight(self.problem.collimator)
        count, most = len(self.best.plan or ()), int((problem.a // lightest).sum())
        while count < min(most, TUNING.most_slots):
            time = max(self.least_time, (count + 1) * lightest)
            if time / problem.dose_rate + count * self._between >= self.best.objective * (1 - 1e-9):
                break
            count += 1
        return count

    def model_size(self) -> float:
        """Return the size of the exact model, or infinity if it is not to be used."""
        model = formulations.named(_MODEL, MinDeliveryTime)
        if self.best.is_over() or self.problem.a.size > TUNING.most_bixels_in_model:
            return math.inf
        with off_the_clock(self.run):  # asking a formulation for its size imports Pyomo
            options = {"slots": self.useful_slots()}
            if model and model.size and not model.refusal(self.problem, options):
                return model.size(self.problem, **options)
        return math.inf

    def improve(self) -> None:
        problem, run, best = self.problem, self.run, self.best
        if best.is_over() or best.plan is None:
            return
        if problem.collimator.dual_layer:
            self._improve_each_layer()
        else:
            anneal_starts = partial(Annealer(problem, best, run).anneal_starts, self.starts)
            take_turns(
                [Turn("annealing", anneal_starts, TUNING.first_turn)], best, run, problem.a.size
            )

    def _improve_each_layer(self) -> None:
        """While one layer stands open and still, the other delivers the map alone."""
        for is_turned in (False, True):
            with self.run.stage("one layer", 1 if is_turned else 0.5):
                plan = solve(on_one_layer(self.problem, is_turned), self.run).plan
            self.best.offer(on_two_layers(plan, self.problem, is_turned))
