"""Choosing a bandwidth: by a rule of thumb, or by cross-validation."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tailbook._checks import Floats
from tailbook.smoothing._inputs import as_regressors
from tailbook.smoothing._local import levels
from tailbook.smoothing._loops import cv_score

# Logs of the multiples of the rule of thumb that cross-validation tries first. The last is so
# wide that the fit is the sample mean (local constant) or the least-squares line (local linear).
_GRID = [*np.log(2) * np.linspace(-4, 3.5, 16), math.log(32), math.log(128), math.log(4096)]
_STEP = 0.25  # in the log of the bandwidth
_GOLDEN = (3 - math.sqrt(5)) / 2


def normal_reference(spread: Floats, size: int, dimensions: int = 1) -> Floats:
    """Return the rule of thumb for standard deviations ``spread``."""
    return 1.06 * spread * size ** (-1 / (4 + dimensions))


def rule_of_thumb(x: ArrayLike) -> Floats:
    r"""Return the bandwidth :math:`1.06\,s\,n^{-1/(4+d)}` for each of ``d`` variables.

    Here ``s`` is the standard deviation. For one variable this is Silverman's rule, the best
    bandwidth for estimating a normal density.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        The observations.

    Returns
    -------
    numpy.ndarray, shape (d,)

    Examples
    --------
    >>> rule_of_thumb([-1.0, 1.0] * 16).round(3)
    array([0.538])
    """
    columns = as_regressors(x)
    return normal_reference(columns.std(axis=0, ddof=1), *columns.shape)


def cross_validate(x: Floats, y: Floats, kind: str, *, nearest: bool = False) -> Floats:
    """Return the bandwidths with the least mean squared leave-one-out error.

    With ``nearest``, stop in the first dip that lies downhill from the rule of thumb.
    """
    minimise = _descend if nearest else _minimise
    rule = normal_reference(x.std(axis=0, ddof=1), *x.shape)
    if x.shape[1] == 1 and kind != "exponential":
        order = x[:, 0].argsort()
        line, response, base = x[order, 0], y[order], float(rule[0])
        span, linear = float(line[-1] - line[0]), kind == "linear"

        def compiled(multiple: float) -> float:
            width = base * math.exp(multiple)
            return cv_score(line, response, width, min(width, span), linear)

        return rule * math.exp(minimise(compiled))

    def score(multiples: Floats | float) -> float:
        return float(np.mean((y - levels(x, y, None, kind, rule * np.exp(multiples))) ** 2))

    multiples = np.full(x.shape[1], minimise(score))
    if x.shape[1] > 1:
        for column in [*range(x.shape[1])] * 2:  # two sweeps, one regressor at a time
            free = np.arange(x.shape[1]) == column
            multiples[column] = minimise(
                lambda value, free=free: score(np.where(free, value, multiples))  # type: ignore[misc]
            )
    return rule * np.exp(multiples)


def _minimise(score: Callable[[float], float]) -> float:
    """Scan the grid, since the score often has several dips, then narrow in on the lowest."""
    scores = [score(value) for value in _GRID]
    least = min(scores)
    index = max(i for i, value in enumerate(scores) if value <= least * (1 + 1e-12))
    best = _GRID[index]
    if index == len(_GRID) - 1:
        return best
    return _narrow(score, _GRID[max(index - 1, 0)], best, _GRID[index + 1], least)


def _descend(score: Callable[[float], float]) -> float:
    """Walk downhill from the rule of thumb, as a local optimiser would, then narrow in."""
    step = -_STEP if score(-_STEP) < score(_STEP) else _STEP
    best, least = 0.0, score(0.0)
    while best + step > _GRID[0] and (value := score(best + step)) < least:
        best, least = best + step, value
        if best > math.log(32):  # nothing is local any more
            return _GRID[-1]
    return _narrow(score, best - _STEP, best, best + _STEP, least)


def _narrow(
    score: Callable[[float], float], low: float, best: float, high: float, least: float
) -> float:
    """Narrow a bracket round ``best``, whose score is ``least``, by golden sections."""
    for _ in range(9):
        upwards = high - best > best - low + 1e-9
        trial = best + _GOLDEN * ((high if upwards else low) - best)
        value = score(trial)
        if value < least:
            low, high = (best, high) if upwards else (low, best)
            best, least = trial, value
        else:
            low, high = (low, trial) if upwards else (trial, high)
    return best
