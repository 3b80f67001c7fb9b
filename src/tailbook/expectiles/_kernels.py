"""Compiled loops of CARE: asymmetric least squares, and the split statistic.

``x`` holds lagged returns and ``y`` the returns that follow them. A window is the ``count``
pairs before position ``end``. The regressors are 1, x, and the squares of x's two signs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats
from tailbook._compile import njit

Ints = NDArray[np.int64]
Four = tuple[float, float, float, float]

# A regressor is dropped when the ones before it explain all but this share of its square.
_COLLINEAR = 1e-10
# The least variance, as a share of the mean square: an exact fit keeps a finite likelihood.
VARIANCE_FLOOR = 1e-12


@njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def _newton(
    x: Floats, y: Floats, end: int, count: int, tau: float, a: Four
) -> tuple[float, float, Four]:
    """Return the loss at ``a``, the fall in loss that Newton's step promises, and the step."""
    loss = g0 = g1 = g2 = g3 = 0.0
    h00 = h01 = h02 = h03 = h12 = h13 = h22 = h33 = 0.0
    # Unsigned positions spare the check for negative ones, so the loop is vectorised.
    for i in range(np.uint64(end - count), np.uint64(end)):
        lag = x[i]
        up = lag * lag if lag > 0 else 0.0
        down = lag * lag if lag < 0 else 0.0
        u = y[i] - (a[0] + a[1] * lag + a[2] * up + a[3] * down)
        w = tau if u > 0 else 1 - tau
        wu, wup, wdown = w * u, w * up, w * down
        loss += wu * u
        g0 += wu
        g1 += wu * lag
        g2 += wu * up
        g3 += wu * down
        h00 += w
        h01 += w * lag
        h02 += wup
        h03 += wdown
        h12 += wup * lag
        h13 += wdown * lag
        h22 += wup * up
        h33 += wdown * down

    # An LDL' solve, in which a zero in place of a pivot's inverse drops that regressor.
    h11 = h02 + h03
    i0 = 1 / h00
    l1, l2, l3 = h01 * i0, h02 * i0, h03 * i0
    pivot = h11 - l1 * h01
    i1 = 1 / pivot if pivot > _COLLINEAR * h11 else 0.0
    c12, c13 = h12 - l1 * h02, h13 - l1 * h03
    m2, m3 = c12 * i1, c13 * i1
    pivot = h22 - l2 * h02 - m2 * c12
    i2 = 1 / pivot if pivot > _COLLINEAR * h22 else 0.0
    c23 = -l2 * h03 - m2 * c13
    n3 = c23 * i2
    pivot = h33 - l3 * h03 - m3 * c13 - n3 * c23
    i3 = 1 / pivot if pivot > _COLLINEAR * h33 else 0.0
    z1 = g1 - l1 * g0
    z2 = g2 - l2 * g0 - m2 * z1
    z3 = g3 - l3 * g0 - m3 * z1 - n3 * z2
    d3 = z3 * i3
    d2 = z2 * i2 - n3 * d3
    d1 = z1 * i1 - m2 * d2 - m3 * d3
    d0 = g0 * i0 - l1 * d1 - l2 * d2 - l3 * d3
    return loss, g0 * g0 * i0 + z1 * z1 * i1 + z2 * z2 * i2 + z3 * z3 * i3, (d0, d1, d2, d3)


@njit()
def _minimise(
    x: Floats, y: Floats, end: int, count: int, tau: float, a: Four
) -> tuple[Four, float, bool]:
    """Return the coefficients of least loss, that loss, and whether the search ended.

    The loss is convex and piecewise quadratic, so a step is exact once no residual changes
    sign. Halving a step that overshoots prevents the cycles of plain reweighting.
    """
    loss, promise, step = _newton(x, y, end, count, tau, a)
    size = 1.0
    for _ in range(500):
        if promise * size <= 1e-16 * loss:
            return a, loss, True
        trial = (
            a[0] + size * step[0],
            a[1] + size * step[1],
            a[2] + size * step[2],
            a[3] + size * step[3],
        )
        new_loss, new_promise, new_step = _newton(x, y, end, count, tau, trial)
        if new_loss <= 1e-24 * loss:
            return trial, new_loss, True
        if new_loss < loss:
            a, loss, promise, step, size = trial, new_loss, new_promise, new_step, 1.0
        else:
            size /= 2
    return a, loss, False


@njit(nogil=True)
def fit_windows(x: Floats, y: Floats, ends: Ints, counts: Ints, taus: Floats, out: Floats) -> None:
    """Fill each row of ``out``: a0 to a3, sigma2, converged, and the range of the lags."""
    for row in range(ends.size):
        end, count = ends[row], counts[row]
        a, loss, converged = _minimise(x, y, end, count, taus[row], (0.0, 0.0, 0.0, 0.0))
        low = high = x[end - 1]
        for i in range(end - count, end):
            low, high = min(low, x[i]), max(high, x[i])
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = a
        out[row, 4], out[row, 5] = 2 * loss / count, converged
        out[row, 6], out[row, 7] = low, high


@njit()
def count_hits(x: Floats, y: Floats, ends: Ints, counts: Ints, params: Floats) -> Floats:
    """Return how many of each window's returns lie below its curve by more than rounding."""
    hits = np.zeros(ends.size)
    for row in range(ends.size):
        a, largest = params[row], 0.0
        for i in range(ends[row] - counts[row], ends[row]):
            largest = max(largest, abs(y[i]))
        for i in range(ends[row] - counts[row], ends[row]):
            curve = a[0] + a[1] * x[i] + a[2 if x[i] > 0 else 3] * x[i] * x[i]
            hits[row] += y[i] < curve - 1e-9 * largest
    return hits


@njit()
def _peak(loss: float, count: int, floor: float) -> float:
    """Return the log-likelihood at the best variance, without its constant."""
    variance = max(2 * loss / count, floor)
    return -0.5 * count * math.log(variance) - loss / variance


@njit(nogil=True)
def split_windows(x: Floats, y: Floats, ends: Ints, counts: Ints, tau: float, out: Floats) -> None:
    """Fill ``out[row, k - 1]`` with the largest likelihood ratio over the splits of step k."""
    for row in range(ends.size):
        end = ends[row]
        recent = pooled = (0.0, 0.0, 0.0, 0.0)
        for k in range(1, counts.size - 1):
            count = counts[k + 1]
            square = 0.0
            for i in range(end - count, end):
                square += y[i] * y[i]
            out[row, k - 1] = 0.0
            if square == 0:
                continue
            floor = VARIANCE_FLOOR * square / count
            pooled, loss, _ = _minimise(x, y, end, count, tau, pooled)
            together = _peak(loss, count, floor)
            older, apart = pooled, -math.inf
            for cut in range(counts[k - 1], counts[k]):
                recent, recent_loss, _ = _minimise(x, y, end, cut, tau, recent)
                older, older_loss, _ = _minimise(x, y, end - cut, count - cut, tau, older)
                both = _peak(recent_loss, cut, floor) + _peak(older_loss, count - cut, floor)
                apart = max(apart, both)
            # Two fits can only gain on one; anything below zero by a hair is rounding.
            gain = apart - together
            out[row, k - 1] = 0.0 if -1e-7 < gain < 0 else gain


@njit()
def cross_loglik(
    x: Floats, y: Floats, ends: Ints, counts: Ints, tau: float, params: Floats, out: Floats
) -> None:
    """Fill ``out[row, k, j]`` with interval k's log-likelihood at ``params[row, j]``."""
    for row in range(ends.size):
        for j in range(params.shape[1]):
            a = (params[row, j, 0], params[row, j, 1], params[row, j, 2], params[row, j, 3])
            variance, loss, done = params[row, j, 4], 0.0, 0
            for k in range(counts.size):
                loss += _newton(x, y, ends[row] - done, counts[k] - done, tau, a)[0]
                done = counts[k]
                out[row, k, j] = -0.5 * done * math.log(variance) - loss / variance
