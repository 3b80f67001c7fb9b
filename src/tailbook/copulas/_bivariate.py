"""Formulas of six bivariate families, all symmetric in their two arguments.

Each has a log density; ``conditional(v, u)``, the probability of a value below v given u, often
called the h-function; and ``inverse(w, u)``, the v at which that probability is w. A log density
takes a pair of features, so that a fit computes logs of the data once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from tailbook._checks import Floats
from tailbook.copulas import _student


class Formulas(NamedTuple):
    feature: Callable
    logpdf: Callable
    conditional: Callable
    inverse: Callable


def _gaussian_logpdf(x: Floats, y: Floats, rho: Floats) -> Floats:
    rest = 1 - rho * rho
    return -(np.log(rest) + (rho * rho * (x * x + y * y) - 2 * rho * x * y) / rest) / 2


def _gaussian_conditional(v: Floats, u: Floats, rho: float) -> Floats:
    return special.ndtr((special.ndtri(v) - rho * special.ndtri(u)) / np.sqrt(1 - rho * rho))


def _gaussian_inverse(w: Floats, u: Floats, rho: float) -> Floats:
    return special.ndtr(special.ndtri(w) * np.sqrt(1 - rho * rho) + rho * special.ndtri(u))


def t_logpdf_at_quantiles(x: Floats, y: Floats, rho: Floats, df: Floats) -> Floats:
    rest = 1 - rho * rho
    constant = np.log(df / 2) + 2 * (special.gammaln(df / 2) - special.gammaln((df + 1) / 2))
    xx, yy = x * x / df, y * y / df
    joint = np.log(1 + (xx + yy - 2 * rho / df * x * y) / rest)
    margins = np.log((1 + xx) * (1 + yy))
    return constant - np.log(rest) / 2 - (df + 2) / 2 * joint + (df + 1) / 2 * margins


def _t_logpdf(s: Floats, t: Floats, rho: float, df: float) -> Floats:
    x, y = _student.quantile(s, df), _student.quantile(t, df)
    return t_logpdf_at_quantiles(x, y, np.array(rho), np.array(df))


def _t_given(u: Floats, rho: float, df: float) -> tuple[Floats, Floats]:
    x = _student.quantile(_student.logit(u), df)
    return rho * x, np.sqrt((df + x * x) * ((1 - rho * rho) / (df + 1)))


def _t_conditional(v: Floats, u: Floats, rho: float, df: float) -> Floats:
    centre, scale = _t_given(u, rho, df)
    return _student.cdf((_student.quantile(_student.logit(v), df) - centre) / scale, df + 1)


def _t_inverse(w: Floats, u: Floats, rho: float, df: float) -> Floats:
    centre, scale = _t_given(u, rho, df)
    return _student.cdf(centre + scale * _student.quantile(_student.logit(w), df + 1), df)


def _clayton_logpdf(log_u: Floats, log_v: Floats, theta: Floats) -> Floats:
    t = np.expm1(-theta * log_u) + np.expm1(-theta * log_v)
    return np.log1p(theta) - (1 + theta) * (log_u + log_v) - (2 + 1 / theta) * np.log1p(t)


def _clayton_conditional(v: Floats, u: Floats, theta: float) -> Floats:
    return np.exp(-(1 + 1 / theta) * np.log1p(u**theta * np.expm1(-theta * np.log(v))))


def _clayton_inverse(w: Floats, u: Floats, theta: float) -> Floats:
    return np.exp(-np.log1p(np.expm1(-theta / (1 + theta) * np.log(w)) * u**-theta) / theta)


def _gumbel_logpdf(log_x: Floats, log_y: Floats, theta: Floats) -> Floats:
    log_t = np.log(np.exp(theta * log_x) + np.exp(theta * log_y))
    a = np.exp(log_t / theta)
    margins = np.exp(log_x) + np.exp(log_y) + (theta - 1) * (log_x + log_y)
    return margins - a + (1 / theta - 2) * log_t + np.log(a + (theta - 1))


def _gumbel_conditional(v: Floats, u: Floats, theta: float) -> Floats:
    x = -np.log(u)
    d = _softplus(theta * np.log(-np.log(v) / x)) / theta
    return np.exp(-x * np.expm1(d) - (theta - 1) * d)


def _gumbel_inverse(w: Floats, u: Floats, theta: float) -> Floats:
    x, target = -np.log(u), -np.log(w)

    def gap(d: Floats) -> tuple[Floats, Floats]:
        grown = x * np.expm1(d)
        return grown + (theta - 1) * d - target, grown + x + (theta - 1)

    d = _descend(gap, np.minimum(target / (x + theta - 1), np.log1p(target / x)))
    return np.exp(-x * np.exp(_softplus_inverse(theta * d) / theta))


def _frank_denominator(u: Floats, v: Floats, theta: Floats | float) -> tuple[Floats, Floats]:
    """Return two positive terms, so that their sum keeps its digits at any theta."""
    first = np.exp(-theta * u) * -np.expm1(-theta * v)
    return first, np.exp(-theta * v) * -np.expm1(-theta * (1 - v))


def _frank_logpdf(u: Floats, v: Floats, theta: Floats) -> Floats:
    first, second = _frank_denominator(u, v, theta)
    return np.log(-theta * np.expm1(-theta)) - theta * (u + v) - 2 * np.log(first + second)


def _frank_conditional(v: Floats, u: Floats, theta: float) -> Floats:
    first, second = _frank_denominator(u, v, theta)
    return first / (first + second)


def _frank_inverse(w: Floats, u: Floats, theta: float) -> Floats:
    rest = (1 - w) * np.exp(-theta * u)
    return np.log1p(-w * np.expm1(-theta) / (w * np.exp(-theta) + rest)) / theta


def _joe_logpdf(log_bar_u: Floats, log_bar_v: Floats, theta: Floats) -> Floats:
    a, b = np.exp(theta * log_bar_u), np.exp(theta * log_bar_v)
    s = a + b - a * b
    margins = (theta - 1) * (log_bar_u + log_bar_v)
    return margins + (1 / theta - 2) * np.log(s) + np.log(s + (theta - 1))


def _joe_conditional(v: Floats, u: Floats, theta: float) -> Floats:
    log_b = theta * np.log1p(-v)
    odds = np.expm1(-theta * np.log1p(-u))
    return -np.expm1(log_b) * (1 + np.exp(log_b) * odds) ** (1 / theta - 1)


def _joe_inverse(w: Floats, u: Floats, theta: float) -> Floats:
    """Solve for the logit of (1 - v)^theta, in which -log w is convex."""
    log_a, target, k = theta * np.log1p(-u), -np.log(w), 1 - 1 / theta

    def gap(logit: Floats) -> tuple[Floats, Floats]:
        first, second = _softplus(logit), _softplus(logit - log_a)
        slope = -(1 - k) * np.expm1(-first) - k * np.expm1(-second)
        return (1 - k) * first + k * second - target, slope

    start = np.minimum(_softplus_inverse(target), log_a + _softplus_inverse(target / k))
    return -np.expm1(-_softplus(-_descend(gap, start)) / theta)


def _softplus(x: Floats) -> Floats:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _softplus_inverse(y: Floats) -> Floats:
    return y + np.log(-np.expm1(-y))


def _descend(gap: Callable[[Floats], tuple[Floats, Floats]], x: Floats) -> Floats:
    """Find the root of a rising, convex function: from above, Newton's steps never overshoot."""
    for _ in range(50):
        value, slope = gap(x)
        step = value / slope
        x = x - step
        if np.abs(step).max(initial=0) < 1e-5:
            break
    return x


FORMULAS = {
    "gaussian": Formulas(special.ndtri, _gaussian_logpdf, _gaussian_conditional, _gaussian_inverse),
    "t": Formulas(_student.logit, _t_logpdf, _t_conditional, _t_inverse),
    "clayton": Formulas(np.log, _clayton_logpdf, _clayton_conditional, _clayton_inverse),
    "gumbel": Formulas(
        lambda u: np.log(-np.log(u)), _gumbel_logpdf, _gumbel_conditional, _gumbel_inverse
    ),
    "frank": Formulas(np.asarray, _frank_logpdf, _frank_conditional, _frank_inverse),
    "joe": Formulas(lambda u: np.log1p(-u), _joe_logpdf, _joe_conditional, _joe_inverse),
}
