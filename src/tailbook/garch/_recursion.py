"""Run a model forwards, on observed returns or on drawn innovations."""

import math

from tailbook._checks import Floats
from tailbook._fallback import TIE
from tailbook.garch._layout import (
    AR,
    BETA,
    DELTA,
    DOWN,
    MA,
    MAX_LOG_VARIANCE,
    MU,
    OMEGA,
    UP,
    compiled,
)

# Here a ``delta`` of 0 stands for EGARCH, the limit of the power models.


@compiled
def _to_sigma(level: float, delta: float) -> float:
    if delta == 2:
        return math.sqrt(level)
    if delta == 1:
        return level
    return math.exp(0.5 * level) if delta == 0 else level ** (1.0 / delta)


@compiled
def _power(size: float, delta: float) -> float:
    if delta == 2:
        return size * size
    return size if delta == 1 else size**delta


@compiled
def _next_level(base: float, weight: float, shock: float, sigma: float, delta: float) -> float:
    if delta == 0:
        return min(max(base + weight * abs(shock) / sigma, -MAX_LOG_VARIANCE), MAX_LOG_VARIANCE)
    return base + weight * _power(abs(shock), delta)


@compiled
def standardise(returns: Floats, out: Floats) -> tuple[float, float]:
    """Write the returns with mean 0 and variance 1, and return their mean and standard deviation.

    The values are rounded to eight decimals or so. That removes the last bits, in which percent
    and decimal returns differ, so the search takes the very same path in any unit.
    """
    n = returns.size
    centre = squares = 0.0
    for t in range(n):
        centre += returns[t] - returns[0]
    centre = returns[0] + centre / n
    for t in range(n):
        squares += (returns[t] - centre) ** 2
    scale = math.sqrt(squares / n)
    if scale > 0:
        factor = 2.0**26 / scale
        for t in range(n):
            out[t] = math.floor((returns[t] - centre) * factor + 0.5) * 2.0**-26
    return centre, scale


@compiled
def first_level(x: Floats, c: Floats) -> float:
    """Return the level that starts a sample: the mean news, or in EGARCH the log mean square."""
    power = c[DELTA] if c[DELTA] > 0 else 2.0
    mu, ar, ma = c[MU], c[AR], c[MA]
    mean, total = mu, 0.0
    for t in range(x.size):
        shock = x[t] - mean
        total += _power(abs(shock), power)
        mean = mu + ar * (x[t] - mu) + ma * shock
    return total / x.size if c[DELTA] > 0 else math.log(total / x.size)


@compiled
def run(
    values: Floats, drawn: bool, c: Floats, mean: float, level: float, out: Floats
) -> tuple[float, float]:
    """Write each day's mean, sigma and innovation as the rows of ``out``; return the next state.

    ``values`` are standardised returns, or innovations if ``drawn``. ``out`` needs one column
    more than there are values, for the mean and sigma of the next day.
    """
    mu, ar, ma, omega = c[MU], c[AR], c[MA], c[OMEGA]
    down, up, beta, delta = c[DOWN], c[UP], c[BETA], c[DELTA]
    for t in range(values.size):
        sigma = _to_sigma(level, delta)
        shock = sigma * values[t] if drawn else values[t] - mean
        out[0, t], out[1, t], out[2, t] = mean, sigma, shock / sigma
        level = _next_level(omega + beta * level, down if shock < 0 else up, shock, sigma, delta)
        mean = mu + ar * (mean - mu) + (ar + ma) * shock
    out[0, values.size], out[1, values.size] = mean, _to_sigma(level, delta)
    return mean, level


@compiled
def advance(z: Floats, c: Floats, mean: Floats, level: Floats, total: Floats) -> None:
    """Move many paths on by one day, adding that day's return to ``total``."""
    mu, ar, ma, omega = c[MU], c[AR], c[MA], c[OMEGA]
    down, up, beta, delta = c[DOWN], c[UP], c[BETA], c[DELTA]
    if delta == 2:  # the common case has a loop of its own, which vectorises
        for i in range(z.size):
            shock = math.sqrt(level[i]) * z[i]
            total[i] += mean[i] + shock
            level[i] = omega + beta * level[i] + (down if shock < 0 else up) * shock * shock
            mean[i] = mu + ar * (mean[i] - mu) + (ar + ma) * shock
        return
    for i in range(z.size):
        sigma = _to_sigma(level[i], delta)
        shock = sigma * z[i]
        total[i] += mean[i] + shock
        weight = down if shock < 0 else up
        level[i] = _next_level(omega + beta * level[i], weight, shock, sigma, delta)
        mean[i] = mu + ar * (mean[i] - mu) + (ar + ma) * shock


@compiled
def empirical_tail(ordered: Floats, alphas: Floats, out: Floats) -> None:
    """Write each interpolated quantile of sorted values, and the mean of the tail below it.

    This is ``_fallback.empirical_risk`` for compiled loops, with the same rule for ties.
    """
    for j in range(alphas.size):
        position = alphas[j] * (ordered.size - 1)
        below = int(position)
        quantile = ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])
        tied = ordered[below + 1] - ordered[below] <= TIE * abs(ordered[below])
        count = alphas[j] * ordered.size if tied else below + 1.0
        out[0, j], out[1, j] = quantile, quantile + (ordered[: below + 1] - quantile).sum() / count
