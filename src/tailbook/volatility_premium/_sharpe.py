"""Ledoit and Wolf's test that two strategies have the same Sharpe ratio."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailbook._checks import Floats, as_series, check_count, check_dates
from tailbook._errors import InputError


@dataclass(frozen=True)
class SharpeTest:
    """The result of :func:`compare_sharpe`.

    Attributes
    ----------
    difference : float
        The first Sharpe ratio less the second, per period.
    standard_error : float
        Robust to fat tails, to correlation between the two, and to dependence over time.
    pvalue : float
        Two-sided, from the studentised bootstrap.
    hac_pvalue : float
        Two-sided, from the normal distribution. It rejects too often in short samples.
    """

    difference: float
    standard_error: float
    pvalue: float
    hac_pvalue: float


def _linearise(pair: Floats) -> tuple[Floats, Floats]:
    """Return the difference of Sharpe ratios, and each period's first-order effect on it.

    The first axis holds the two strategies, and the last is time.
    """
    mean, sd = pair.mean(axis=-1, keepdims=True), pair.std(axis=-1, keepdims=True)
    z, ratio = (pair - mean) / sd, mean / sd
    effect = z - ratio * (z**2 - 1) / 2
    return (ratio[0] - ratio[1])[..., 0], effect[0] - effect[1]


def _long_run_variance(effect: Floats) -> float:
    """Parzen's kernel, with the bandwidth that suits an AR(1)."""
    size = effect.size
    covariances = np.correlate(effect, effect, "full")[size - 1 :] / size
    rho = np.clip(covariances[1] / covariances[0], -0.97, 0.97)
    bandwidth = max(2.6614 * (4 * rho**2 / (1 - rho) ** 4 * size) ** 0.2, 1.0)
    x = np.minimum(np.arange(1, size) / bandwidth, 1)
    weights = np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return float((covariances[0] + 2 * weights @ covariances[1:]) * size / (size - 4))


def compare_sharpe(
    first: ArrayLike, second: ArrayLike, *, block: int = 3, simulations: int = 4999, seed: int = 0
) -> SharpeTest:
    """Test whether two strategies have equal Sharpe ratios (Ledoit and Wolf 2008).

    The delta method gives the standard error of the difference, from a kernel estimate of its
    long-run variance. A circular block bootstrap of the pairs of returns then gives the
    distribution of the difference over that error. The block length is fixed and the kernel
    estimate is not prewhitened, which are two simplifications of the authors' procedure.

    Parameters
    ----------
    first, second : array
        Excess or zero-investment returns over the same periods, at least ten.
    block : int
        The periods in a bootstrap block, at most a third of all.
    simulations : int
        The number of bootstrap samples.
    seed : int
        Seeds the bootstrap.

    Returns
    -------
    SharpeTest

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(2, 240))
    >>> compare_sharpe(0.8 + noise[0], 0.1 + noise[1]).pvalue < 0.01
    True
    """
    a, b = as_series(first, "first", at_least=10), as_series(second, "second", at_least=10)
    labelled = isinstance(first, pd.Series) and isinstance(second, pd.Series)
    if len(a) != len(b) or (labelled and not a.index.equals(b.index)):
        raise InputError("first and second must cover the same periods. Align them first.")
    check_dates(a.index, "first")
    check_dates(b.index, "second")
    block, simulations = check_count(block, "block"), check_count(simulations, "simulations")
    pair, size = np.array([a, b]), len(a)
    if 3 * block > size:
        raise InputError(f"block={block} is too long for {size} periods. Use at most {size // 3}.")
    if (np.ptp(pair, axis=1) == 0).any():
        raise InputError("A constant return has no Sharpe ratio. Check both series.")

    difference, effect = _linearise(pair)
    if np.abs(effect).max() < 1e-10:  # one strategy is a multiple of the other
        return SharpeTest(float(difference), 0.0, *[float(abs(difference) < 1e-10)] * 2)
    error = np.sqrt(_long_run_variance(effect) / size)
    statistic = abs(difference) / error

    rng, blocks, beyond = np.random.default_rng(seed), size // block, 0
    batch = max(1, 500_000 // size)
    for done in range(0, simulations, batch):
        starts = rng.integers(size, size=(min(batch, simulations - done), blocks, 1))
        rows = ((starts + np.arange(block)) % size).reshape(len(starts), -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            differences, effects = _linearise(pair[:, rows])
        sums = effects.reshape(len(starts), blocks, block).sum(axis=2)
        errors = np.sqrt((sums**2).sum(axis=1)) / (blocks * block)
        beyond += int((~(np.abs(differences - difference) < statistic * errors)).sum())
    return SharpeTest(
        float(difference),
        float(error),
        (beyond + 1) / (simulations + 1),
        float(2 * ndtr(-statistic)),
    )


def sharpe_power(
    first: ArrayLike, second: ArrayLike, gain: float, *, trials: int = 400, seed: int = 0
) -> float:
    """Simulate how often :func:`compare_sharpe` finds a gain in the Sharpe ratio, at 5%.

    The rule of 2.8 standard errors overstates this power badly in a short sample: the bootstrap's
    critical values are wider than the normal's, and the error grows with the gain.

    Parameters
    ----------
    first, second : array
        As for :func:`compare_sharpe`. The simulated returns are normal and independent over time,
        with the length and correlation of these two, and the Sharpe ratio of ``second``.
    gain : float
        By how much the first Sharpe ratio truly exceeds the second. A loss is negative.
    trials : int
        The number of simulated samples. Each gets 199 bootstrap samples.
    seed : int
        Seeds both.

    Returns
    -------
    float
        The share of samples in which the test rejects. With no gain, this is its size.
    """
    compare_sharpe(first, second, simulations=1)  # refuses what the test would refuse
    if isinstance(gain, bool) or not isinstance(gain, Real) or not np.isfinite(gain):
        raise InputError(f"gain must be a finite number, such as 0.2, not {gain!r}.")
    a, b = np.asarray(as_series(first, "first")), np.asarray(as_series(second, "second"))
    ratio, rho = b.mean() / b.std(ddof=1), np.corrcoef(a, b)[0, 1]
    samples = np.random.default_rng(seed).multivariate_normal(
        [ratio + gain, ratio], [[1, rho], [rho, 1]], (check_count(trials, "trials"), a.size)
    )
    tests = (compare_sharpe(*x.T, simulations=199, seed=seed + n) for n, x in enumerate(samples))
    return float(np.mean([test.pvalue <= 0.05 for test in tests]))
