"""Share the work between raising the bound, looking for plans, and improving the best one.

Each of these is a *lane*. In every round, the lanes furthest behind their share run one slice each,
on as many threads as allowed. Work is counted, not timed, so a run can be repeated exactly.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from operator import methodcaller

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.encoding.encoders import encoders_for, greatest_weight
from mlcseg_solvers.algorithms.segments.under_rules.attempts import FreeRowsAttempt, SatAttempt
from mlcseg_solvers.algorithms.segments.under_rules.frontier import Frontier
from mlcseg_solvers.algorithms.segments.under_rules.neighbourhoods import Neighbourhoods
from mlcseg_solvers.algorithms.segments.under_rules.tuning import TUNING, E
from mlcseg_solvers.algorithms.segments.weights import Rows


def search(problem, frontier, best, run):
    a, rules = problem.a, problem.collimator
    encs = encoders_for(rules)
    lanes = []
    for e in encs:
        if e.refutes: lanes.append(("bound", e, TUNING.share_for_bound*(1 if e.finds else E("SR",1.0))))
        if e.finds: lanes.append(("plan", e, TUNING.share_for_plan*(1 if e.refutes else E("SS",1.0))))
    if not has_two_directions(rules) and TUNING.share_for_free_rows and a.max()<=1000:
        lanes.append(("free", None, TUNING.share_for_free_rows)); rows = Rows(a)
    if not rules.one_way and TUNING.share_for_neighbourhoods:
        lanes.append(("lns", None, TUNING.share_for_neighbourhoods)); lns = Neighbourhoods(a, rules, frontier, run.seed or 0)
    spent = [0.0] * len(lanes)
    cache = {}
    while True:
        best.raise_bound(frontier.bound(best.objective))
        if best.is_over(): return
        low, high = frontier.cheapest(best.objective), frontier.nearest(best.objective)
        new, jobs = {}, {}
        for k, (kind, e, share) in enumerate(lanes):
            if kind == "lns":
                jobs[k] = None; continue
            q = high if kind == "plan" else low
            if kind == "free": q = q._replace(most_time=q.least_time)
            at = cache.get((e, q)) or new.get((e, q))
            if at is None:
                if e is None: at = FreeRowsAttempt(rows, q); at.question = q
                else:
                    at = SatAttempt(e, a, q, np.arange(1, greatest_weight(a, rules, q) + 1))
                    if not at.fits(): at.answer = None
            new[e, q] = at
            if at.answer == Answer.UNDECIDED: jobs[k] = at
        cache = new
        if not jobs: return
        k = min(jobs, key=spent.__getitem__)
        for j in range(len(lanes)): spent[j] = max(spent[j], spent[k])
        kind, e, share = lanes[k]
        if kind == "lns":
            spent[k] += lns.attempt(best.plan).advance() / share / (high.segments - low.segments + 1)**E("GP",2.0)
            if best.offer(lns.settle()): run.log("lns")
        else:
            at = jobs[k]
            spent[k] += at.advance() / share
            if at.answer!=Answer.UNDECIDED: run.log(f"{run.elapsed():.3f} {kind} {e and e.write.__name__} {at.question} {at.answer.name}")
            if at.answer == Answer.REFUTED and (e is None or e.refutes): frontier.refuted.append(at.question)
            if e: best.offer(at.plan)
