"""A template for an algorithm of your own. Copy it anywhere, change it, and run it."""

import numpy as np

import mlcseg


def random_peeling(problem, run):
    """Return an Outcome. The library verifies its plan, but trusts its bound."""
    random = np.random.default_rng(run.seed or 0)

    # The incumbent keeps the best plan and the best lower bound, and records the trace.
    # If the user passed start= to solve, it already holds that plan.
    best = run.incumbent(problem)
    rises = np.diff(problem.a, prepend=0) > 0
    best.raise_bound(rises.sum(axis=1).max())  # each rise in a row needs a segment of its own

    with run.stage("peeling"):  # a name for the log; pass a share to limit the stage's time
        for _ in range(run.options.get("tries", 100)):
            if best.is_over():  # the plan is optimal, the time is up, or Ctrl-C was pressed
                break
            best.offer(peeled(problem.a, random))
    return best.outcome()


def peeled(a, random):
    """Subtract segments from the map. Each has a random weight, and the first openings that fit."""
    rest, columns = a.copy(), np.arange(a.shape[1])
    weights, lefts, rights = [], [], []
    while rest.any():
        weight = random.choice(rest[rest > 0])
        fits = rest >= weight
        left = fits.argmax(axis=1)
        is_open = np.logical_and.accumulate(fits | (columns < left[:, None]), axis=1) & fits
        rest -= weight * is_open
        weights.append(weight)
        lefts.append(left)
        rights.append(left + is_open.sum(axis=1))
    return mlcseg.Plan(weights, lefts, rights) if weights else mlcseg.Plan.empty(len(a))


def declines(problem):
    """Return the reason why the algorithm cannot handle a problem, or None if it can."""
    return "does not keep the least beam-on time" if problem.keep_beam_on_time else None


mlcseg.register(
    mlcseg.Algorithm(
        name="random-peeling",
        problem=mlcseg.MinSegments,
        rules=set(),  # the rules that it obeys; a problem with any other rule is refused
        declines=declines,
        exact=False,  # it may miss the optimum, so auto prefers the exact methods
        anytime=True,  # it stops when asked to, so Ctrl-C waits for its best plan
        options={"tries"},  # the keys that a user may pass in options=
        run=random_peeling,
    )
)

if __name__ == "__main__":
    a = mlcseg.generate("smooth", rows=7, columns=8, levels=6).values
    problem = mlcseg.MinSegments(a, keep_beam_on_time=False)
    result = mlcseg.solve(problem, "random-peeling", time_limit=5)
    print(result, result.trace, sep="\n")
    assert result.bound <= mlcseg.solve(problem).objective <= result.objective
