"""Student's t distribution from tables, since a vine needs millions of its quantiles.

The logit of the probability and the inverse hyperbolic sine of the quantile are almost linear in
each other, so cubic interpolation between 512 exact points is good to seven digits.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from tailbook._checks import Floats
from tailbook._compile import njit

_STEPS = 512
_LAST_LOGIT = 24.0  # Beyond the logit of every probability that is kept inside (0, 1).
_Table = tuple[float, Floats, Floats]


def logit(u: Floats) -> Floats:
    return np.log(u / (1 - u))


def quantile(logits: Floats, df: float) -> Floats:
    """Return the quantiles at the probabilities whose logits are given."""
    return np.sinh(_interpolate(logits.ravel(), *_quantile_table(df))).reshape(logits.shape)


def cdf(x: Floats, df: float) -> Floats:
    logits = _interpolate(np.arcsinh(x).ravel(), *_cdf_table(df))
    return 1 / (1 + np.exp(-logits.reshape(x.shape)))


def log_constant(df: float, dimension: int = 1) -> float:
    """Return the log density at the origin."""
    gammas = special.gammaln((df + dimension) / 2) - special.gammaln(df / 2)
    return gammas - dimension / 2 * np.log(df * np.pi)


def logpdf(x: Floats, df: float) -> Floats:
    return log_constant(df) - (df + 1) / 2 * np.log1p(x * x / df)


def _logit_slope(x: Floats, tail: Floats, df: float) -> Floats:
    return np.exp(logpdf(x, df)) * np.hypot(1, x) / (tail * (1 - tail))


@lru_cache(maxsize=256)
def _quantile_table(df: float) -> _Table:
    tail = special.expit(-np.linspace(0, _LAST_LOGIT, _STEPS + 1))
    x = -special.stdtrit(df, tail)
    x[0] = 0
    return _LAST_LOGIT / _STEPS, np.arcsinh(x), 1 / _logit_slope(x, tail, df)


@lru_cache(maxsize=256)
def _cdf_table(df: float) -> _Table:
    last = float(np.arcsinh(-special.stdtrit(df, special.expit(-_LAST_LOGIT))))
    x = np.sinh(np.linspace(0, last, _STEPS + 1))
    tail = special.stdtr(df, -x)
    return last / _STEPS, -logit(tail), _logit_slope(x, tail, df)


@njit()
def _interpolate(points: Floats, step: float, values: Floats, slopes: Floats) -> Floats:
    """Evaluate an odd function by cubic Hermite interpolation, flat beyond the table."""
    out = np.empty(points.size)
    last = values.size - 1
    for i in range(points.size):
        position = abs(points[i]) / step
        if not position < last:
            position = last
        k = min(int(position), last - 1)
        t = position - k
        rise, left, right = values[k + 1] - values[k], step * slopes[k], step * slopes[k + 1]
        bend = 3 * rise - 2 * left - right + t * (left + right - 2 * rise)
        out[i] = np.copysign(values[k] + t * (left + t * bend), points[i])
    return out
