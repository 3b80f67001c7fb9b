"""Risk bounds and critical values of the local parametric approach."""

from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice, check_count
from tailbook._errors import InputError
from tailbook.expectiles._kernels import Ints, cross_loglik, fit_windows, split_windows
from tailbook.expectiles._levels import check_tau
from tailbook.expectiles._simulate import SLOPES, as_params, scenarios, simulate_pairs

SHORTEST_WINDOW = 40
_BATCH = 1000


@dataclass(frozen=True, eq=False)
class Calibration:
    """Critical values, with the design that they were solved for.

    Attributes
    ----------
    critical_values : Series
        One for each step, labelled by the length of the interval that the step tests.
    risk_bound : float
        The largest mean, over the intervals, of the estimate's gain in log-likelihood on the
        true parameters, raised to the power ``risk``.
    tau, risk, rho, params, window, skew
        The arguments of ``calibrate``, with the scenario as five numbers.
    """

    critical_values: pd.Series
    risk_bound: float
    tau: float
    risk: float
    rho: float
    params: tuple[float, ...]
    window: int
    skew: float | None = None

    def propagation(
        self, *, paths: int = 10_000, seed: int = 0, cap: float = np.inf
    ) -> pd.DataFrame:
        """Evaluate the propagation condition on fresh homogeneous paths.

        The loss has a very heavy tail: with ``risk = 1``, one false alarm can outweigh
        thousands of paths. Judge the condition on many.

        Parameters
        ----------
        paths : int
            The number of paths.
        seed : int
            Seeds them. Whatever its value, they are independent of those of the calibration.
        cap : float
            Count no path's loss as more than this many risk bounds. The mean is then too low, but
            has a small error. It can show that the condition fails, and never that it holds.

        Returns
        -------
        DataFrame
            A row a step: ``loss`` and ``bound``, the two sides of the condition; ``error``, the
            standard error of ``loss``; and ``stopped``, the share of paths with an alarm by then.
        """
        paths, seed = check_count(paths, "paths"), check_count(seed, "seed", at_least=0)
        design = (self.params, self.tau, self.window)
        statistics, gaps = _fresh_evidence(*design, paths, (seed, 1), self.skew)
        steps = np.arange(1, statistics.shape[1] + 1)
        used = np.minimum(choose(statistics, self.critical_values.to_numpy())[:, None], steps)
        loss = gaps[np.arange(paths)[:, None], steps, used] ** self.risk
        loss = np.minimum(loss, _positive(cap, "cap", np.inf) * self.risk_bound)
        bound = self.rho * steps / (steps.size + 1) * self.risk_bound
        columns = {
            "loss": loss.mean(axis=0),
            "bound": bound,
            "error": loss.std(axis=0) / np.sqrt(paths),
            "stopped": (used < steps).mean(axis=0),
        }
        return pd.DataFrame(columns, index=self.critical_values.index)


def interval_lengths(window: int = 250) -> Ints:
    """Return the lengths of the nested intervals: from 20 days, a quarter longer each time.

    Parameters
    ----------
    window : int
        The last length, at least 40. That interval only serves to test the one before it.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> interval_lengths().tolist()
    [20, 25, 31, 39, 49, 61, 76, 95, 119, 149, 186, 250]
    """
    window = check_count(window, "window", at_least=SHORTEST_WINDOW)
    count = int(np.log(window / 20) / np.log(1.25))
    return np.append(np.rint(20 * 1.25 ** np.arange(count)), window).astype(np.int64)


def calibrate(
    tau: float,
    risk: float = 1.0,
    seed: int = 0,
    *,
    scenario: str | ArrayLike = "mid",
    window: int = 250,
    paths: int = 1000,
    rho: float = 0.25,
    extrapolate: bool = True,
    skew: float | None = None,
) -> Calibration:
    """Find critical values by solving the propagation condition on homogeneous paths.

    A false alarm leaves an estimate from too short an interval. At step ``k`` of ``K`` the
    condition limits the log-likelihood lost in this way, raised to the power ``risk``, to a
    mean of ``rho k / K`` times the risk bound (the lCARE slides, after Spokoiny 2009). The
    values are found in turn: each is the smallest that keeps the alarms so far within their
    allowance on every longer interval.

    Parameters
    ----------
    tau : float
        The expectile level, in (0, 1).
    risk : float
        The power of the loss: 0.5 is the modest case and 1 the conservative one.
    seed : int
        Seeds the paths.
    scenario : str or array_like
        A row name of ``scenarios``, or ``a0``, ``a1``, ``a2``, ``a3`` and ``sigma2``.
    window : int
        The longest interval.
    paths : int
        The number of paths, at least 100.
    rho : float
        The share of the risk bound that false alarms may cost.
    extrapolate : bool
        An early alarm costs so much that it must be rarer than one in ``paths``, so a solution
        for the simulated paths alone fails on fresh ones. If true, each value must also meet
        its allowance under an exponential tail fitted to the statistic's top tenth, with an
        alarm charged at the mean loss of the costliest hundredth of the paths. The lCARE slides
        have no such step.
    skew : float, optional
        Simulate skew-normal errors of this shape, with location zero and squared scale ``sigma2``,
        as the lCARE authors' code does. The likelihood stays asymmetric normal, so it is
        misspecified, and the risk bound grows with the length of the interval.

    Returns
    -------
    Calibration
    """
    tau, risk, rho = check_tau(tau), _positive(risk, "risk", 2), _positive(rho, "rho", 1)
    paths, seed = check_count(paths, "paths", at_least=100), check_count(seed, "seed", at_least=0)
    lengths = interval_lengths(window)
    if isinstance(scenario, str):
        scenario = scenarios(tau).loc[check_choice(scenario, SLOPES, "scenario")]
    params = as_params(scenario)
    if skew is not None and not (isinstance(skew, Real) and np.isfinite(skew)):
        raise InputError(f"skew must be a finite number or None, not {skew!r}.")
    statistics, gaps = _cached_evidence(params, tau, window, paths, (seed, 0), skew)
    losses = gaps**risk
    risk_bound = float(losses[:, :, -1].mean(axis=0).max())
    values = _solve(statistics, losses, rho * risk_bound / (lengths.size - 1), extrapolate)
    index = pd.Index(lengths[1:-1], name="length")
    critical_values = pd.Series(values, index, name="critical_value")
    return Calibration(critical_values, risk_bound, tau, risk, rho, params, window, skew)


def choose(statistics: Floats, critical_values: Floats) -> Ints:
    """Return, for each row, the number of steps passed before the first rejection."""
    return np.cumprod(statistics <= critical_values, axis=1).sum(axis=1)


def _solve(statistics: Floats, losses: Floats, allowance: float, extrapolate: bool) -> Floats:
    """Return the critical values, when each step adds ``allowance`` to the permitted loss."""
    paths, steps = statistics.shape
    values, spent, running = np.empty(steps), np.zeros(steps + 1), np.ones(paths, dtype=bool)
    for step in range(1, steps + 1):
        statistic = statistics[:, step - 1]
        # A path that stops now keeps the previous interval's estimate on all longer ones.
        cost = losses[:, step:, step - 1]
        order = np.flatnonzero(running)[np.argsort(-statistic[running])]
        totals = spent[step:] + np.cumsum(cost[order], axis=0) / paths
        affordable = np.sum(totals.max(axis=1) <= step * allowance)
        value = statistic[order[affordable]] if affordable < order.size else 0.0
        if extrapolate:
            value = max(value, _tail_value(statistic, cost, allowance))
        stopped = running & (statistic > value)
        spent[step:] += cost[stopped].sum(axis=0) / paths
        running &= ~stopped
        values[step - 1] = value
    return values


def _tail_value(statistic: Floats, cost: Floats, allowance: float) -> float:
    """Return the value at which the extrapolated chance of an alarm uses up the allowance."""
    charge = np.sort(cost, axis=0)[-(statistic.size // 100) :].mean(axis=0).max()
    chance = allowance / charge
    if chance >= 0.1:
        return float(np.quantile(statistic, max(1 - chance, 0)))
    threshold = np.quantile(statistic, 0.9)
    scale = np.mean(statistic[statistic >= threshold] - threshold)
    return float(threshold + scale * np.log(0.1 / chance))


def _evidence(
    params: tuple[float, ...],
    tau: float,
    window: int,
    paths: int,
    stream: tuple[int, int],
    skew: float | None = None,
) -> tuple[Floats, Floats]:
    """Simulate paths, and return their split statistics and losses in log-likelihood.

    The loss ``[path, k, j]`` is that of using interval j's estimate on interval k. The last j
    stands for the true parameters.
    """
    counts = interval_lengths(window) - 1
    usable, rng = counts.size - 1, np.random.default_rng(stream)
    statistics, loglik = np.empty((paths, usable - 1)), np.empty((paths, usable, usable + 1))
    for first in range(0, paths, _BATCH):
        size = min(_BATCH, paths - first)
        x, y = (part.ravel() for part in simulate_pairs(params, tau, window - 1, size, rng, skew))
        ends = np.arange(1, size + 1) * (window - 1)
        split_windows(x, y, ends, counts, tau, statistics[first : first + size])
        fits = np.empty((size * usable, 8))
        taus = np.full(len(fits), tau)
        fit_windows(x, y, np.repeat(ends, usable), np.tile(counts[:-1], size), taus, fits)
        candidates = np.empty((size, usable + 1, 5))
        candidates[:, :-1], candidates[:, -1] = fits[:, :5].reshape(size, usable, 5), params
        cross_loglik(x, y, ends, counts[:-1], tau, candidates, loglik[first : first + size])
    return statistics, np.abs(np.diagonal(loglik, axis1=1, axis2=2)[:, :, None] - loglik)


# Both risk powers and every series share the same paths.
_cached_evidence = lru_cache(maxsize=12)(_evidence)
_fresh_evidence = lru_cache(maxsize=1)(_evidence)


def _positive(value: float, name: str, at_most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value <= at_most:
        raise InputError(f"{name} must be a number in (0, {at_most}], such as 0.5, not {value!r}.")
    return float(value)
