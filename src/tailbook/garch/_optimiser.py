"""A quasi-Newton search within bounds, from several starts, that remembers its local optima.

SciPy's optimisers spend longer on one call into Python than the likelihood takes to evaluate.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats
from tailbook.garch._layout import DOWN, EGARCH, MA, SIZE, UP, compiled
from tailbook.garch._likelihood import WORK_ROWS, loss

Ints = NDArray[np.int64]

# A row of the pool is a local optimum: its point, its loss, whether the search converged there,
# the steps it took, and the curvature in the free entries, which is all zero while it is unknown.
LOSS, CONVERGED, STEPS, CURVATURE = range(SIZE, SIZE + 4)
ROW = CURVATURE + SIZE * SIZE

_KEPT = 4  # optima in the pool
_RIVAL = 3.0  # an optimum this far behind the best, in log-likelihood, is dropped
_TOLERANCE = 1e-8  # gain in log-likelihood that a further step must promise
_STALL, _PATIENCE = 1e-3, 10  # at a kink the search ends when so many steps gain so little
_MAX_STEPS = 400
_CREEP = 0.05  # at the last step, a gain below this in the last few counts as convergence
_JAGGED_STEPS = 100  # a smooth likelihood needs half as many


@compiled
def _cholesky(a: Floats, k: int) -> bool:
    """Factor the leading ``k`` rows in place, and say whether they are positive definite."""
    for i in range(k):
        for j in range(i + 1):
            total = a[i, j]
            for m in range(j):
                total -= a[i, m] * a[j, m]
            if j < i:
                a[i, j] = total * a[j, j]
            elif total > 0:
                a[i, i] = 1.0 / math.sqrt(total)  # stored inverted, to save divisions
            else:
                return False
    return True


@compiled
def _make_positive(b: Floats, k: int, scratch: Floats) -> None:
    """Symmetrise a curvature, and raise its diagonal until it is positive definite."""
    for i in range(k):
        b[i, i] = max(abs(b[i, i]), 1.0)
        for j in range(i):
            b[i, j] = b[j, i] = 0.5 * (b[i, j] + b[j, i])
    ridge = 1e-4
    while ridge < 1e4:
        for i in range(k):
            for j in range(i):
                scratch[i, j] = b[i, j]
            scratch[i, i] = b[i, i] * (1.0 + ridge)
        if _cholesky(scratch, k):
            for i in range(k):
                b[i, i] *= 1.0 + 2.0 * ridge
            return
        ridge *= 3.0
    for i in range(k):
        for j in range(k):
            b[i, j] = 0.0
        b[i, i] = 1e4


@compiled
def _bounded_step(b: Floats, k: int, v: Floats, moving: Ints, a: Floats) -> bool:
    """Head for the minimum of the quadratic model, holding each entry at the bound that it meets.

    The rows of ``v`` are the gradient, the room below and above, the step (written) and scratch.
    """
    count = 0
    for i in range(k):
        v[3, i] = 0.0
        if not ((v[1, i] >= 0 and v[0, i] > 0) or (v[2, i] <= 0 and v[0, i] < 0)):
            moving[count] = i
            count += 1
    while count > 0:
        for i in range(count):
            for j in range(i + 1):
                a[i, j] = b[moving[i], moving[j]]
        if not _cholesky(a, count):
            return False
        for i in range(count):
            total = -v[0, moving[i]]
            for j in range(k):
                total -= b[moving[i], j] * v[3, j]
            for j in range(i):
                total -= a[i, j] * v[4, j]
            v[4, i] = total * a[i, i]
        share, blocked = 1.0, -1
        for i in range(count - 1, -1, -1):
            total = v[4, i]
            for j in range(i + 1, count):
                total -= a[j, i] * v[4, j]
            v[4, i] = move = total * a[i, i]
            room = v[1 if move < 0 else 2, moving[i]] - v[3, moving[i]]
            if abs(move) * share > abs(room):
                share, blocked = abs(room / move), i
        for i in range(count):
            v[3, moving[i]] += share * v[4, i]
        if blocked < 0:
            break
        v[3, moving[blocked]] = v[1 if v[4, blocked] < 0 else 2, moving[blocked]]
        count -= 1
        moving[blocked] = moving[count]
    return True


@compiled
def _learn_curvature(b: Floats, k: int, v: Floats) -> None:
    """Apply the BFGS update, with Powell's damping, for step ``v[3]`` and change ``v[4]``."""
    expected = found = 0.0
    for i in range(k):
        total = 0.0
        for j in range(k):
            total += b[i, j] * v[3, j]
        v[1, i] = total
        expected += total * v[3, i]
        found += v[4, i] * v[3, i]
    if not expected > 0:
        return
    if found < 0.2 * expected:
        weight = 0.8 * expected / (expected - found)
        for i in range(k):
            v[4, i] = weight * v[4, i] + (1.0 - weight) * v[1, i]
        found = 0.2 * expected
    gain, drop = 1.0 / found, 1.0 / expected
    for i in range(k):
        for j in range(k):
            b[i, j] += v[4, i] * v[4, j] * gain - v[1, i] * v[1, j] * drop


@compiled
def _is_near(point: Floats, value: float, pool: Floats, row: int, free: Ints) -> bool:
    """Say whether a point lies just above the optimum in ``row``, in the same hollow."""
    if not -1e-4 < value - pool[row, LOSS] < 0.1:
        return False
    distance = 0.0
    for i in range(free.size):
        gap = point[free[i]] - pool[row, free[i]]
        if abs(gap) > 0.05:
            return False
        for j in range(free.size):
            other = point[free[j]] - pool[row, free[j]]
            distance += gap * pool[row, CURVATURE + i * SIZE + j] * other
    return distance < 0.3


@compiled
def _descend(
    x: Floats, model: int, dist: int, free: Ints, bounds: Floats, pool: Floats, row: int, w: Floats
) -> None:
    """Move ``pool[row]`` to a local optimum; its loss is infinite if an earlier row has that."""
    k = free.size
    space = np.empty((SIZE + 9, SIZE))
    scratch, v = space[:SIZE], space[SIZE : SIZE + 5]
    trial, slope, trial_slope, c = space[-4], space[-3], space[-2], space[-1]
    moving = np.empty(SIZE, np.int64)
    point, b = pool[row, :SIZE], pool[row, CURVATURE:].reshape((SIZE, SIZE))
    for i in range(SIZE):
        trial[i] = point[i]
    value = mark = loss(point, x, model, dist, c, w, slope)
    pool[row, LOSS], pool[row, CONVERGED] = math.inf, 0.0
    if value == math.inf:
        return
    measured = -math.inf  # the loss at which the curvature was last measured
    for steps in range(1, _MAX_STEPS + 1):
        pool[row, STEPS] = steps
        for earlier in range(row):
            if _is_near(point, value, pool, earlier, free):
                return
        if not b[0, 0] > 0:
            for i in range(k):
                entry = free[i]
                # Wider differences in the mean average over the kinks of |shock|.
                width = 2e-3 if entry <= MA else 1e-5
                width = width if point[entry] + width < bounds[1, entry] else -width
                for j in range(SIZE):
                    trial[j] = point[j] + (width if j == entry else 0.0)
                finite = loss(trial, x, model, dist, c, w, trial_slope) < math.inf
                for j in range(k):
                    b[i, j] = (trial_slope[free[j]] - slope[free[j]]) / width if finite else 0.0
            _make_positive(b, k, scratch)
            measured = value
        for i in range(k):
            v[0, i] = slope[free[i]]
            v[1, i] = bounds[0, free[i]] - point[free[i]]
            v[2, i] = bounds[1, free[i]] - point[free[i]]
        solved = _bounded_step(b, k, v, moving, scratch)
        promise = longest = 0.0
        for i in range(k):
            promise -= v[0, i] * v[3, i]
            longest = max(longest, abs(v[3, i]))
        if solved and promise < _TOLERANCE:
            pool[row, CONVERGED] = 1.0
            break
        length, accepted, reached = min(1.0, 0.5 / longest), False, value
        while solved and not accepted and length * promise > 0.1 * _TOLERANCE and length > 1e-12:
            for i in range(k):
                entry = free[i]
                target = point[entry] + length * v[3, i]
                if target < bounds[0, entry] + 1e-13:
                    target = bounds[0, entry]
                trial[entry] = target if target < bounds[1, entry] - 1e-13 else bounds[1, entry]
            reached = loss(trial, x, model, dist, c, w, trial_slope)
            accepted = reached <= value - 1e-4 * length * promise
            length *= max(0.1, 0.5 * length * promise / (reached - value + length * promise))
        if accepted:
            for i in range(k):
                v[3, i] = trial[free[i]] - point[free[i]]
                v[4, i] = trial_slope[free[i]] - slope[free[i]]
                point[free[i]], slope[free[i]] = trial[free[i]], trial_slope[free[i]]
            value = reached
            _learn_curvature(b, k, v)
        elif abs(measured - value) < _STALL:
            pool[row, CONVERGED] = 1.0
            break
        else:
            b[0, 0] = 0.0
        if steps % _PATIENCE == 0:
            if mark - value < _STALL and promise < _STALL:
                pool[row, CONVERGED] = 1.0
                break
            pool[row, CONVERGED] = steps == _MAX_STEPS and mark - value < _CREEP
            mark = value
    pool[row, LOSS] = value


@compiled
def search(
    x: Floats, model: int, dist: int, free: Ints, bounds: Floats, known: Floats, starts: Floats
) -> Floats:
    """Return the pool of local optima for ``x``, best first; it is empty if all attempts fail.

    The search resumes from each row of ``known``, an earlier pool, and then tries each of
    ``starts``, whose NaN entries are taken from the best optimum so far.
    """
    pool = np.empty((_KEPT + 1, ROW))
    w = np.empty((WORK_ROWS, x.size))
    count: Any = np.int64(0)  # a plain 0 would make numba compile the descent twice
    for attempt in range(known.shape[0] + starts.shape[0]):
        fresh = attempt - known.shape[0]
        for i in range(ROW):
            pool[count, i] = known[attempt, i] if fresh < 0 else 0.0
        if fresh >= 0:
            for i in range(SIZE):
                lent = pool[0, i] if count > 0 else bounds[2, i]
                pool[count, i] = lent if math.isnan(starts[fresh, i]) else starts[fresh, i]
        _descend(x, model, dist, free, bounds, pool, count, w)
        for row in range(count, 0, -1):
            if pool[row, LOSS] < pool[row - 1, LOSS]:
                for i in range(ROW):
                    pool[row, i], pool[row - 1, i] = pool[row - 1, i], pool[row, i]
        count = min(count + 1, _KEPT)
        while count > 0 and not pool[count - 1, LOSS] < pool[0, LOSS] + _RIVAL:
            count -= 1
        # With a negative size effect EGARCH can have countless optima, each slow to reach.
        jagged = count > 0 and pool[0, DOWN] + pool[0, UP] < 0 and pool[0, STEPS] > _JAGGED_STEPS
        if model == EGARCH and jagged and pool[0, CONVERGED]:
            break
    return pool[:count]
