"""An evolutionary heuristic that finds good weights for free leaves quickly."""

import math

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_solvers.algorithms.budget.free_leaves import FreeLeaves
from mlcseg_solvers.algorithms.budget.tuning import TUNING


def evolve(free: FreeLeaves, random: np.random.Generator) -> None:
    """Mutate the best sets of weights, until several generations in a row bring no better plan.

    Better plans go to the incumbent of ``free``.
    """
    plans, best, count, idle = free.plans, free.best, free.plans.count, 0
    seen: set[tuple[int, ...]] = set()
    parents, values = np.empty((0, count), np.int64), np.empty(0)
    while idle < TUNING.idle_generations_per_segment * count and not best.is_over():
        if len(parents):
            drawn = _mutations(parents, random)
        else:
            drawn = geometric_weights(plans.heaviest, count, 4 * TUNING.offspring, random)
        drawn = np.sort(drawn.clip(plans.lightest, plans.heaviest), axis=1)
        new = [one for one in dict.fromkeys(map(tuple, drawn.tolist())) if one not in seen]
        seen.update(new := new[: min(TUNING.offspring, free.batch_size(count) * 2)])
        children, before = np.array(new, np.int64).reshape(-1, count), best.objective
        cutoff = values[-1] if len(values) == TUNING.population else math.inf
        if (kept := free.survivors(free.boxes(children, children), cutoff)) is None:
            return
        values = np.append(values, free.bounds(kept))
        order = np.argsort(values, kind="stable")[: TUNING.population]
        parents, values = np.vstack([parents, kept.least])[order], values[order]
        idle = 0 if best.objective < before else idle + 1


def geometric_weights(top: int, count: int, number: int, random: np.random.Generator) -> Matrix:
    """Draw ``number`` sets of ``count`` weights that grow roughly geometrically.

    Each set adds up to about ``top``, or somewhat more.
    """
    growth = 1 + min(3 / count, 1) * random.uniform(0.2, 1, (number, 1))
    shares = growth ** np.arange(1.0 - count, 1) * random.uniform(0.8, 1.25, (number, count))
    totals = top * random.uniform(0.7, 1 + count / 6, (number, 1))
    return np.array(np.rint(totals * shares / shares.sum(axis=1, keepdims=True)), np.int64)


def _mutations(parents: Matrix, random: np.random.Generator) -> Matrix:
    """Copy parents and change one to three weights, favouring good parents and small changes."""
    number, count = 4 * TUNING.offspring, parents.shape[1]
    children: Matrix = parents[(len(parents) * random.random(number) ** 2).astype(int)]
    for chance in (1, 0.6, 0.3):
        places = np.arange(number), random.integers(count, size=number)
        reach = children.mean(axis=1) * random.random(number) ** 3
        steps = np.ceil(reach).astype(np.int64) * random.choice([-1, 1], number)
        children[places] += steps * (random.random(number) < chance)
    return children
