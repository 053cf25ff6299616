"""Solve the suites again, and store any objective or bound that beats the best known one.

Each instance is solved afresh, without its stored plan. The stored plan is verified too. A result
that contradicts a stored value is reported, changes nothing, and makes the exit status 1.
"""

import argparse
import csv
import io
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import mlcseg
from mlcseg.core.disk import write_text
from mlcseg.library.best_known import BEST_FILE, Best, best_values
from mlcseg.library.catalogue import OPEN, QUICK, SUITES
from mlcseg.library.suites import posed
from mlcseg.studies.study import fingerprint
from plans import read_plans, write_plans

NOISE = 1e-6


def solved(instance, solver, formulation, **settings):
    """Return the result, or ``None`` if the method refuses or misses the least beam-on time."""
    problem = instance.problem
    try:
        result = mlcseg.solve(problem, solver, formulation, **settings)
    except mlcseg.InputError:
        return None
    if problem.beam_on_time_first:  # the stored values hold at the least beam-on time
        least = mlcseg.solve(mlcseg.MinBeamOnTime(problem.a, problem.collimator))
        if least.status != "optimal" or result.beam_on_time != least.objective:
            return None
    return result


def merged(old, plan, instance, result):
    """Compare a result with the stored values. Return a verdict, the best values and plan."""
    if plan is not None:
        mlcseg.verify(instance.problem, plan)
    if (plan is None) != (old.objective == float("inf")) or (
        plan is not None and instance.problem.objective(plan) != old.objective
    ):
        return "CONTRADICTED by its stored plan", old, plan
    if result is None:
        return "not computed", old, plan
    objective = float("inf") if result.plan is None else result.objective
    if result.bound is None or max(result.bound, old.bound) > min(objective, old.objective) + NOISE:
        return "CONTRADICTED", old, plan
    new, method = old, "/".join(filter(None, [result.solver, result.formulation]))
    if objective < old.objective - NOISE:
        new = new._replace(objective=objective, beam_on_time=result.beam_on_time)
        new, plan = new._replace(objective_by=method), result.plan
    if result.bound > old.bound + NOISE:
        new = new._replace(bound=result.bound, bound_by=method)
    is_met = objective <= old.objective + NOISE and result.bound >= old.bound - NOISE
    return "improved" if new != old else "reproduced" if is_met else "not reached", new, plan


def first_values(instance, suite, plan):
    """Return the values of a new instance: no bound, and any plan from which its map was made."""
    new = Best(instance.name, suite, fingerprint(instance.problem), float("inf"), -1, 0, "", "")
    if plan is None:
        return new
    objective, time = instance.problem.objective(plan), plan.beam_on_time
    return new._replace(objective=objective, beam_on_time=time, objective_by="construction")


def write_values(values):
    rows = sorted(values.values(), key=lambda best: list(SUITES).index(best.suite))
    csv.writer(stream := io.StringIO(), lineterminator="\n").writerows([Best._fields, *rows])
    write_text(BEST_FILE, [stream.getvalue()])


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    own = [name for name in SUITES if name not in (QUICK, OPEN)]
    parser.add_argument("--suite", nargs="+", choices=list(SUITES), default=own, metavar="NAME")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--formulation")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--jobs", type=int, default=1)
    return parser.parse_args()


def main():
    settings = vars(arguments())
    names, jobs = settings.pop("suite"), settings.pop("jobs")
    values, plans = {best.instance: best for best in best_values()}, read_plans()
    is_contradicted = False
    for name in names:
        instances = mlcseg.suite(name) if name in (QUICK, OPEN) else list(posed(name))
        verdicts = Counter()
        with ProcessPoolExecutor(jobs) as pool:
            results = list(pool.map(partial(solved, **settings), instances))
        for one, result in zip(instances, results, strict=True):
            old = values.get(one.name) or first_values(one, name, plans.get(one.name))
            verdict, new, plan = merged(old, plans.get(one.name), one, result)
            if plan is not None:
                values[one.name], plans[one.name] = new, plan
            if plan is None or verdict.startswith("CONTRADICTED"):
                print(f"{one.name}: {verdict if plan is not None else 'no plan'}; {result!r}")
                is_contradicted = True
            verdicts[verdict] += 1
        if verdicts["improved"]:
            write_plans(plans)
            write_values(values)
        print(f"{name}: {', '.join(f'{n} {what}' for what, n in verdicts.items())}", flush=True)
    sys.exit(is_contradicted)


if __name__ == "__main__":
    main()
