"""Tests of the waiting times between hits."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from tailbook._checks import Floats, check_alpha
from tailbook._compile import njit
from tailbook.backtest._coverage import kupiec_formula, rate_ratio
from tailbook.backtest._inputs import as_hits
from tailbook.backtest._result import TestResult
from tailbook.backtest._samples import Integers, Samples, evaluate

_LARGEST_SHAPE = 10.0  # rugarch's bound; the likelihood of even spells rises without end
_NO_HITS = "no hits, so no waiting time to test"
_HAAS = "this p-value tends to be too small: prefer a Monte Carlo one"
_WHOLE_DAYS = "waits are whole days, which biases this p-value: prefer a Monte Carlo one"


def _first_failure_formula(samples: Samples, alpha: float) -> tuple[Floats, Floats]:
    statistic = rate_ratio(1, samples.ends()[0] + 1, alpha)
    return statistic, chdtrc(1, statistic)


def _between_formula(samples: Samples, alpha: float) -> tuple[Floats, Floats]:
    later = samples.sum_between(rate_ratio(1, np.diff(samples.positions), alpha))
    statistic = _first_failure_formula(samples, alpha)[0] + later
    return statistic, chdtrc(samples.hit_count, statistic)


def _mixed_formula(samples: Samples, alpha: float) -> tuple[Floats, Floats]:
    spells = np.nan_to_num(_between_formula(samples, alpha)[0])
    statistic = kupiec_formula(samples, alpha)[0] + spells
    return statistic, chdtrc(samples.hit_count + 1, statistic)


def duration_formula(samples: Samples) -> tuple[Floats, Floats]:
    statistic = _fit_weibulls(*samples)[1]
    return statistic, chdtrc(1, statistic)


@njit()
def _power_sums(logs: Floats, size: int, shape: float) -> tuple[float, float, float]:
    """Return the sum of spell ** shape, and the mean and variance of logs weighted by it."""
    total = first = second = 0.0
    for j in range(size):
        weight = math.exp(shape * logs[j])
        total += weight
        first += weight * logs[j]
        second += weight * logs[j] * logs[j]
    mean = first / total
    return total, mean, second / total - mean * mean


@njit()
def _fit_weibulls(
    positions: Integers, start: Integers, stop: Integers, origin: Integers, days: int
) -> tuple[Floats, Floats]:
    """Return each sample's Weibull shape, and its likelihood ratio against shape 1."""
    shapes, ratios = np.empty(start.size), np.empty(start.size)
    logs = np.empty(days + 1)
    for i in range(start.size):
        complete = stop[i] - start[i] - 1
        if complete < 1 or complete == days - 1:
            shapes[i] = ratios[i] = np.nan
            continue
        mean_log = 0.0
        for j in range(complete):
            logs[j] = math.log(positions[start[i] + j + 1] - positions[start[i] + j])
            mean_log += logs[j] / complete
        size = complete
        before = positions[start[i]] - origin[i]
        after = origin[i] + days - 1 - positions[stop[i] - 1]
        if before > 0:
            logs[size] = math.log(before + 1)
            size += 1
        if after > 0:
            logs[size] = math.log(after)
            size += 1
        for j in range(size):
            logs[j] -= mean_log

        # With the scale profiled out and the logs centred, the log likelihood for each complete
        # spell is log(shape) - log(total). It is concave: Newton's method, kept in a bracket.
        shape, low, high = 1.0, 0.0, np.inf
        total, mean, variance = _power_sums(logs, size, shape)
        null_total = total
        for _ in range(100):
            slope = 1 / shape - mean
            if slope > 0:
                low = shape
            else:
                high = shape
            trial = min(shape + slope / (1 / (shape * shape) + variance), _LARGEST_SHAPE)
            if abs(trial - shape) < 1e-9:
                break
            shape = trial if low < trial < high else (low + high) / 2
            total, mean, variance = _power_sums(logs, size, shape)
        shapes[i] = shape
        ratios[i] = max(2 * complete * math.log(shape * null_total / total), 0.0)
    return shapes, ratios


def first_failure(
    hits: ArrayLike, alpha: float, *, simulations: int = 0, seed: int = 0
) -> TestResult:
    """Test whether the wait for the first hit fits the promised rate (Kupiec 1995).

    This is the time until first failure test. The arguments are those of :func:`kupiec`.

    Returns
    -------
    TestResult
        A likelihood ratio, referred to chi-squared with one degree of freedom. NaN with no hits.
    """
    alpha = check_alpha(alpha)
    formula = partial(_first_failure_formula, alpha=alpha)
    return evaluate(formula, as_hits(hits), alpha, simulations, seed, otherwise=_NO_HITS)


def time_between_failures(
    hits: ArrayLike, alpha: float, *, simulations: int = 0, seed: int = 0
) -> TestResult:
    """Apply the :func:`first_failure` test to the wait for every hit (Haas 2001).

    The arguments are those of :func:`kupiec`.

    Returns
    -------
    TestResult
        The sum of the likelihood ratios, referred to chi-squared with a degree of freedom for
        each hit. NaN with no hits.

    Notes
    -----
    Each ratio rests on a single wait and has a mean above 1. The chi-squared p-value therefore
    gets worse as hits accumulate, and in a long enough sample it rejects a correct model.
    """
    flags, alpha = as_hits(hits), check_alpha(alpha)
    formula = partial(_between_formula, alpha=alpha)
    return evaluate(formula, flags, alpha, simulations, seed, otherwise=_NO_HITS, caveat=_HAAS)


def mixed_kupiec(
    hits: ArrayLike, alpha: float, *, simulations: int = 0, seed: int = 0
) -> TestResult:
    """Test the hit rate and the waits between hits together (Haas 2001).

    The arguments are those of :func:`kupiec`.

    Returns
    -------
    TestResult
        The sum of the :func:`kupiec` and :func:`time_between_failures` statistics, referred to
        chi-squared with one more degree of freedom than there are hits. That p-value shares the
        fault of the second test.
    """
    flags, alpha = as_hits(hits), check_alpha(alpha)
    note, caveat = ("", _HAAS) if flags.any() else ("no hits, so this is Kupiec's test", "")
    formula = partial(_mixed_formula, alpha=alpha)
    return evaluate(formula, flags, alpha, simulations, seed, note=note, caveat=caveat)


def duration(hits: ArrayLike, *, simulations: int = 0, seed: int = 0) -> TestResult:
    """Test whether the waits between hits have no memory (Christoffersen and Pelletier 2004).

    A Weibull distribution is fitted to the waits and compared with the exponential. The spells
    before the first hit and after the last are censored. The hit rate is free, so there is no
    ``alpha``, and the Monte Carlo p-value shuffles the observed hits. The other arguments are those
    of :func:`kupiec`.

    Returns
    -------
    TestResult
        A likelihood ratio, referred to chi-squared with one degree of freedom.
        ``details["shape"]`` is the Weibull shape, at most 10; below 1, hits cluster. NaN with
        fewer than two hits, or only hits.

    Notes
    -----
    Waits are whole days, whereas the exponential is continuous. With many frequent hits the
    asymptotic test detects that, and rejects a correct model. The Monte Carlo test does not.
    """
    flags = as_hits(hits)
    count = np.count_nonzero(flags)
    shape = float(_fit_weibulls(*Samples.one(flags))[0][0])
    coarse = count * (count / flags.size) ** 2 > 0.25
    return evaluate(
        duration_formula,
        flags,
        None,
        simulations,
        seed,
        otherwise="needs at least two hits" if count < 2 else "only hits, so no waits to compare",
        caveat=_WHOLE_DAYS if coarse else "",
        note="the Weibull shape is at its upper bound" if shape == _LARGEST_SHAPE else "",
        shape=shape,
    )
