"""Compiled loops of the asymmetric-slope CAViaR model.

Given the persistence b1, the quantile is linear in the other three coefficients. They are found
exactly by the simplex method, which leaves a search in one dimension.
"""

import math

import numpy as np

from tailbook._checks import Floats
from tailbook._compile import njit
from tailbook.expectiles._kernels import Ints

_GOLDEN = (math.sqrt(5) - 1) / 2
_REFINEMENTS = 12


@njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def _regress(z: Floats, u: Floats, score: Floats, alpha: float, b: Floats) -> bool:
    """Move ``b`` to the quantile regression on the rows of ``z``; ``u`` holds its residuals.

    Row j of ``z`` is how the fit moves along edge j. An edge lets go of at most one observation
    that the fit passes through. ``score`` is each other one's slope of the loss, which is
    tracked, not read off the residual, so that ties are handled.
    """
    size = u.size
    edges, held = np.zeros((3, 3)), np.zeros(3)
    edges[0, 0] = edges[1, 1] = edges[2, 2] = 1.0
    held[0] = held[1] = held[2] = -1.0
    for i in range(size):
        score[i] = alpha if u[i] > 0 else alpha - 1
    for _ in range(200):
        edge, sign, slope, steepest = -1, 0.0, 0.0, -1e-10
        for j in range(3):
            pull = reach = 0.0
            for i in range(size):
                pull += score[i] * z[j, i]
                reach += abs(z[j, i])
            if reach < 1e-7:
                continue
            rising = -pull + (1 - alpha if held[j] >= 0 else 0.0)
            falling = pull + (alpha if held[j] >= 0 else 0.0)
            if min(rising, falling) / reach < steepest:
                slope = min(rising, falling)
                edge, sign, steepest = j, 1.0 if rising < falling else -1.0, slope / reach
        if edge < 0:
            return True

        # Pass one observation after another until the loss stops falling.
        met, distance = -1, 0.0
        while slope < 0:
            met, distance = -1, math.inf
            for i in range(size):
                speed = sign * z[edge, i]
                ahead = u[i] / speed if speed * score[i] > 1e-12 * alpha else math.inf
                if ahead < distance:
                    met, distance = i, ahead
            if met < 0:
                return False
            slope += abs(z[edge, met])
            score[met] = 2 * alpha - 1 - score[met]
        if held[edge] >= 0:
            score[int(held[edge])] = alpha - 1 if sign > 0 else alpha
        held[edge], score[met] = met, 0.0

        inverse = 1 / z[edge, met]
        for i in range(size):
            u[i] -= sign * distance * z[edge, i]
            z[edge, i] *= inverse
        for m in range(3):
            b[m] += sign * distance * edges[edge, m]
            edges[edge, m] *= inverse
        for j in range(3):
            if j != edge:
                factor = z[j, met]
                for i in range(size):
                    z[j, i] -= factor * z[edge, i]
                for m in range(3):
                    edges[j, m] -= factor * edges[edge, m]
    return False


@njit()
def _profile(y: Floats, first: float, alpha: float, b1: float, b: Floats, best: Floats) -> float:
    """Return the least loss at ``b1``, and keep the fit in ``best`` if it is the best so far.

    ``b`` holds b0, b2 and b3 divided by 1 - b1, which vary little and so start the next fit.
    """
    size = y.size - 1
    z, u, score = np.empty((3, size)), np.empty(size), np.empty(size)
    level = up = down = 0.0
    for i in range(size):
        level = b1 * level + (1 - b1)
        up = b1 * up + (1 - b1) * max(y[i], 0.0)
        down = b1 * down + (1 - b1) * min(y[i], 0.0)
        z[0, i], z[1, i], z[2, i] = level, up, down
        u[i] = y[i + 1] - (1 - level) * first - b[0] * level - b[1] * up - b[2] * down
    converged = _regress(z, u, score, alpha, b)
    loss = 0.0
    for i in range(size):
        loss += max(alpha * u[i], (alpha - 1) * u[i]) / size
    # The margin keeps rounding from choosing between equal fits.
    if loss < best[4] - 1e-12:
        best[0], best[1], best[2], best[3] = b[0] * (1 - b1), b1, b[1] * (1 - b1), b[2] * (1 - b1)
        best[4], best[5] = loss, converged
    return loss


@njit()
def _search(y: Floats, first: float, alpha: float, starts: Floats, best: Floats) -> None:
    """Try each start, then refine by golden section around the two lowest local minima."""
    b, losses, last = np.zeros(3), np.empty(starts.size), starts.size - 1
    b[0], best[4] = first, math.inf
    for s in range(starts.size):
        losses[s] = _profile(y, first, alpha, starts[s], b, best)
    refined = -1
    for _ in range(2):
        pick = -1
        for s in range(starts.size):
            dip = losses[s] <= min(losses[max(s - 1, 0)], losses[min(s + 1, last)])
            if dip and s != refined and (pick < 0 or losses[s] < losses[pick]):
                pick = s
        if pick < 0:
            return
        refined, near, far = pick, starts[max(pick - 1, 0)], starts[min(pick + 1, last)]
        inner = near + _GOLDEN * (far - near)
        inner_loss = _profile(y, first, alpha, inner, b, best)
        for _ in range(_REFINEMENTS):
            probe = far + _GOLDEN * (near - far)
            probe_loss = _profile(y, first, alpha, probe, b, best)
            if probe_loss < inner_loss:
                near, far, inner, inner_loss = near, inner, probe, probe_loss
            else:
                near, far = far, probe


@njit(nogil=True)
def caviar_windows(
    values: Floats,
    days: Ints,
    window: int,
    first: Floats,
    alpha: float,
    starts: Floats,
    out: Floats,
) -> None:
    """Fill each row of ``out``: b0 to b3, the mean loss, converged, and the forecast."""
    y = np.empty(window)
    for row in range(days.size):
        begin, best, unit = days[row] - window, out[row], 0.0
        for i in range(window):
            unit = max(unit, abs(values[begin + i]))
        if unit == 0:
            unit = 1.0
        for i in range(window):
            y[i] = values[begin + i] / unit
        quantile = first[row] / unit
        _search(y, quantile, alpha, starts, best)
        for i in range(window):
            quantile = best[0] + best[1] * quantile + best[2 if y[i] > 0 else 3] * y[i]
        best[0] *= unit
        best[4] *= unit
        best[6] = min(max(quantile, -2.0), 2.0) * unit
