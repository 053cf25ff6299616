"""Find K weights with a given sum from which every row can be built.

Without rules between rows, rows meet only in the multiset of weights. Multisets are listed in
ascending order; each row is tried by a depth-first search along its steps, whose state is the
weights now open and those not yet used (docs/segments.md).
"""

from enum import IntEnum

import numpy as np

from mlcseg_models.core.arrays import Matrix, Tables, Vector, WritableMatrix, WritableVector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.segments import price_cuts

# What a row's table holds for each step: its place, its rise or fall, the dose that may be swapped
# there, and from this step on the sum of rises and the numbers of rises and of falls.
_PLACE, _RISE, _FALL, _SHARED, _RISE_SUM, _RISES, _FALLS = range(7)
# A frame of the search: the step, the dose still to close and to open there, the next choice,
# the subset sums of what was closed and opened, the slack left, and the weight last taken.
_STEP, _TO_CLOSE, _TO_OPEN, _NEXT, _CLOSED_SUMS, _OPENED_SUMS, _SLACK, _TAKEN = range(8)
_BITS = 62
_MOST_NODES_PER_ROW = 30_000_000
_FIRST_SLICE, _LONGEST_SLICE = 50_000, 2_000_000
_MOST_CUTS = 500
_ROW_FAILED = 4  # a pause, right after the first row of the order has failed


class Verdict(IntEnum):
    PAUSED = 0
    FOUND = 1
    REFUTED = 2
    ABANDONED = 3  # not found, but some multiset was too hard to decide


class Rows:
    """A map as the search reads it, and the scratch space that all its searches share."""

    def __init__(self, a: Matrix) -> None:
        self.a = a
        self.steps, self.order = _step_tables(a)
        self.entries = np.unique(a)
        self.largest = int(self.entries[-1])
        self.failures = np.zeros((1 << 10, 3), np.int64)
        self.cuts = np.zeros((0, 1), np.int64)
        self.nodes = _FIRST_SLICE  # until the next pause

    def learn_from(self, weights: Vector) -> None:
        """Look for a cut against weights that just failed. Spend about as long as on searching."""
        row, largest = self.a[self.order[0]], self.largest
        if len(self.failures) < 1 << 14:
            self.failures = np.zeros((1 << 14, 3), np.int64)
        elif largest <= price_cuts.LARGEST_ENTRY:
            cut = price_cuts.violated_cut(row, weights, largest)
            if cut is not None:
                self.cuts = np.vstack([cut, self.cuts.reshape(-1, len(cut))[:_MOST_CUTS]])
            effort = price_cuts.effort(row, largest)
            self.nodes = min(
                effort if cut is not None else 2 * max(self.nodes, effort), _LONGEST_SLICE
            )


class WeightSearch:
    """A search for ``count`` weights that sum to ``total``; it can be paused."""

    def __init__(self, rows: Rows, count: int, total: int) -> None:
        self.rows, self.total = rows, total
        self.weights = np.zeros(min(count, total), np.int64)
        self._prefixes = np.zeros((3, len(self.weights) + 1), np.int64)
        self._leaves = np.zeros((2 * len(self.weights), len(rows.order)), np.int64)
        self._skipped = False

    def advance(self) -> Verdict:
        rows = self.rows
        verdict = _advance(
            rows.steps,
            rows.entries,
            self.total,
            rows.nodes,
            self.weights,
            self._prefixes,
            rows.order,
            rows.failures,
            rows.cuts,
            self._leaves,
        )
        if verdict == _ROW_FAILED:
            rows.learn_from(self.weights)
        self._skipped |= verdict == Verdict.ABANDONED
        if verdict in (_ROW_FAILED, Verdict.ABANDONED):
            return Verdict.PAUSED
        if verdict == Verdict.REFUTED and self._skipped:
            return Verdict.ABANDONED
        return Verdict(verdict)

    def plan(self) -> Plan:
        """Return what was found, without the weights that no row needs."""
        leaves = self._leaves.astype(np.int16)
        left, right = leaves[::2], leaves[1::2]
        used = (left < right).any(axis=1)
        return Plan(self.weights[::-1][used], left[used], right[used])


@kernel
def _step_tables(a: Matrix) -> tuple[Tables, Vector]:
    """Tabulate the steps of each row, ending in zeros, and put the most complex rows first."""
    rows, columns = a.shape
    steps = np.zeros((rows, columns + 2, 7), np.int64)
    for i in range(rows):
        count = 0
        for j in range(columns + 1):
            before, here = a[i, j - 1] if j else 0, a[i, j] if j < columns else 0
            if before != here:
                step = steps[i, count]
                step[_PLACE], step[_SHARED] = j, min(before, here)
                step[_RISE], step[_FALL] = max(here - before, 0), max(before - here, 0)
                count += 1
        for k in range(count - 1, -1, -1):
            step, after = steps[i, k], steps[i, k + 1]
            step[_RISE_SUM] = after[_RISE_SUM] + step[_RISE]
            step[_RISES] = after[_RISES] + (step[_RISE] > 0)
            step[_FALLS] = after[_FALLS] + (step[_FALL] > 0)
    return steps, np.argsort(-steps[:, 0, _RISE_SUM])


@subroutine
def _with_weight(sums: int, weight: int) -> int:
    """Add a weight to a set of subset sums, of which the small ones are kept as bits."""
    return (sums | sums << weight) & ((1 << _BITS) - 1) if weight < _BITS else sums


@subroutine
def _next_multiset(
    weights: WritableVector, total: int, entries: Vector, prefixes: WritableMatrix
) -> tuple[bool, int]:
    """Step to the next ascending weights that can add up to each entry. Also give the work done.

    All zeros come before the first. An entry that the smaller weights miss caps the next one.
    """
    count, largest = len(weights), entries[-1]
    sums, rest, cap = prefixes[0], prefixes[1], prefixes[2]
    k, work = (count - 1 if weights[0] else 0), 0
    if not weights[0]:
        sums[0], rest[0], cap[0] = 1, total, entries[0] or entries[1]
    while k >= 0:
        work += 1
        later = count - 1 - k
        weight = max(weights[k] + 1, weights[k - 1] if k else 1, rest[k] - later * largest)
        if weight > min(cap[k], rest[k] // (later + 1)):
            weights[k] = 0
            k -= 1
            continue
        weights[k], sums[k + 1], rest[k + 1] = (
            weight,
            _with_weight(sums[k], weight),
            rest[k] - weight,
        )
        cap[k + 1] = largest + (not later)
        for entry in entries:
            if entry > total - rest[k + 1] or (entry < _BITS and not sums[k + 1] >> entry & 1):
                cap[k + 1] = entry
                break
        if later:
            k += 1
        elif cap[k + 1] > largest:
            return True, work
    return False, work


@subroutine
def _is_cut_off(pool: Matrix, kinds: int, cuts: WritableMatrix) -> bool:
    for k in range(len(cuts)):
        price = 0
        for b in range(kinds):
            price += cuts[k, pool[0, b]] * pool[1, b]
        if price < cuts[k, 0]:
            for b in range(cuts.shape[1] if k else 0):  # useful cuts move to the front
                cuts[k, b], cuts[k // 2, b] = cuts[k // 2, b], cuts[k, b]
            return True
    return False


@subroutine
def _build_row(
    steps: Tables,
    i: int,
    pool: WritableMatrix,
    kinds: int,
    slack: int,
    stack: WritableMatrix,
    failures: WritableMatrix,
    stamp: int,
) -> tuple[int, int]:
    """Return the depth of a stack that builds row ``i``, −1 if none does, or −2; and the work.

    A step may close and open some further dose, within the slack. It never closes and opens two
    subsets of one sum: that swap could as well wait for the next step.
    """
    weight, number, radix, unused, held = pool[0], pool[1], pool[2], pool[3], pool[4]
    unused_key = held_key = unused_count = held_count = 0
    for b in range(kinds):
        unused[b], held[b] = number[b], 0
        unused_key += number[b] * radix[b]
        unused_count += number[b]
    depth, mask = 0, len(failures) - 1
    stack[0, _STEP] = stack[0, _TO_CLOSE] = stack[0, _TO_OPEN] = stack[0, _NEXT] = 0
    stack[0, _SLACK] = slack
    for work in range(_MOST_NODES_PER_ROW):
        step, choice = stack[depth, _STEP], stack[depth, _NEXT]
        to_close, to_open = stack[depth, _TO_CLOSE], stack[depth, _TO_OPEN]
        closed_sums, opened_sums = stack[depth, _CLOSED_SUMS], stack[depth, _OPENED_SUMS]
        slack, taken = stack[depth, _SLACK], 0
        if to_close + to_open == 0:  # a new step: choose the further dose
            if steps[i, step, _FALLS] == 0:
                return depth, work
            tag = stamp + step
            slot = ((unused_key * 1_000_003 + held_key) * 8191 + step) * -0x61C8864680B583EB
            slot = slot >> 40 & mask
            stuck = choice == 0 and (
                unused_count < steps[i, step, _RISES]
                or unused_count + held_count < steps[i, step, _FALLS]
                or (
                    failures[slot, 0] == tag
                    and failures[slot, 1] == unused_key
                    and failures[slot, 2] == held_key
                )
            )
            can_swap = steps[i, step, _RISE] > 0 or unused_count > steps[i, step, _RISES]
            if not stuck and choice > min(slack, steps[i, step, _SHARED]) * can_swap:
                failures[slot, 0], failures[slot, 1], failures[slot, 2] = tag, unused_key, held_key
                stuck = True
            if not stuck:
                stack[depth, _NEXT] = choice + 1
                to_close, to_open = steps[i, step, _FALL] + choice, steps[i, step, _RISE] + choice
                slack, closed_sums, opened_sums, choice = slack - choice, 1, 1, 0
        elif to_close:
            while choice < kinds and (not held[choice] or weight[choice] > to_close):
                choice += 1
            stuck = choice == kinds
            if not stuck:
                stack[depth, _NEXT], taken = choice + 1, -1 - choice
                held[choice] -= 1
                held_key, held_count = held_key - radix[choice], held_count - 1
                to_close -= weight[choice]
                closed_sums = _with_weight(closed_sums, weight[choice])
                choice = choice if to_close else 0
        else:
            while choice < kinds and (
                not unused[choice]
                or weight[choice] > to_open
                or _with_weight(opened_sums, weight[choice]) & closed_sums != 1
            ):
                choice += 1
            stuck = choice == kinds or unused_count <= steps[i, step + 1, _RISES]
            if not stuck:
                stack[depth, _NEXT], taken = choice + 1, 1 + choice
                unused[choice] -= 1
                held[choice] += 1
                unused_key, unused_count = unused_key - radix[choice], unused_count - 1
                held_key, held_count = held_key + radix[choice], held_count + 1
                to_open -= weight[choice]
                opened_sums = _with_weight(opened_sums, weight[choice])
        if stuck:
            depth -= 1
            if depth < 0:
                return -1, work
            taken = stack[depth, _TAKEN]
            if taken:
                b, sign = abs(taken) - 1, 1 if taken > 0 else -1
                held[b] -= sign
                held_key, held_count = held_key - sign * radix[b], held_count - sign
                if taken > 0:
                    unused[b] += 1
                    unused_key, unused_count = unused_key + radix[b], unused_count + 1
        else:
            stack[depth, _TAKEN] = taken
            depth += 1
            done = to_close + to_open == 0
            stack[depth, _STEP], stack[depth, _NEXT] = step + done, 0 if done else choice
            stack[depth, _TO_CLOSE], stack[depth, _TO_OPEN] = to_close, to_open
            stack[depth, _CLOSED_SUMS], stack[depth, _OPENED_SUMS] = closed_sums, opened_sums
            stack[depth, _SLACK] = slack
    return -2, _MOST_NODES_PER_ROW


@subroutine
def _record_row(
    steps: Tables,
    i: int,
    pool: WritableMatrix,
    kinds: int,
    stack: Matrix,
    leaves: WritableMatrix,
) -> None:
    """Give each opened weight the next segment of that weight, and close them in the same order."""
    next_to_open, next_to_close = pool[3], pool[4]
    first = 0
    for b in range(kinds):
        next_to_open[b] = next_to_close[b] = first
        first += pool[1, b]
    leaves[:, i] = 0
    for depth in range(len(stack)):
        taken, place = stack[depth, _TAKEN], steps[i, stack[depth, _STEP], _PLACE]
        if taken > 0:
            leaves[2 * next_to_open[taken - 1], i] = place
            next_to_open[taken - 1] += 1
        elif taken < 0:
            leaves[2 * next_to_close[-taken - 1] + 1, i] = place
            next_to_close[-taken - 1] += 1


@kernel
def _advance(
    steps: Tables,
    entries: Vector,
    total: int,
    nodes: int,
    weights: WritableVector,
    prefixes: WritableMatrix,
    order: WritableVector,
    failures: WritableMatrix,
    cuts: WritableMatrix,
    leaves: WritableMatrix,
) -> int:
    count = len(weights)
    pool = np.empty((5, count + 1), np.int64)
    stack = np.empty((2 * count + steps.shape[1] + 1, 8), np.int64)
    failures[:, 0] = -1
    stamp = listed = 0
    while listed < _LONGEST_SLICE:
        found, work = _next_multiset(weights, total, entries, prefixes)
        if not found:
            return Verdict.REFUTED.value
        listed += work
        kinds, radix = 0, 1
        for k in range(count - 1, -1, -1):  # the heaviest first, which spares the light ones
            if not kinds or pool[0, kinds - 1] != weights[k]:
                radix *= pool[1, kinds - 1] + 1 if kinds else 1
                if radix > (1 << _BITS) // (count + 1):
                    return Verdict.ABANDONED.value
                pool[0, kinds], pool[1, kinds], pool[2, kinds] = weights[k], 0, radix
                kinds += 1
            pool[1, kinds - 1] += 1
        if _is_cut_off(pool, kinds, cuts):
            continue
        depth = 0
        for rank in range(len(order)):
            i = order[rank]
            stamp += steps.shape[1]
            slack = total - steps[i, 0, _RISE_SUM]
            depth, work = _build_row(steps, i, pool, kinds, slack, stack, failures, stamp)
            nodes -= work
            if depth < 0:  # this row is the likeliest to fail again
                for k in range(rank, 0, -1):
                    order[k] = order[k - 1]
                order[0] = i
                break
            _record_row(steps, i, pool, kinds, stack[:depth], leaves)
        if depth != -1:
            return Verdict.FOUND.value if depth >= 0 else Verdict.ABANDONED.value
        if nodes <= 0:
            return _ROW_FAILED
    return Verdict.PAUSED.value
