"""The location-scale methods, computed for a block of windows at once.

Each method is a volatility model, which gives tomorrow's mean and sigma and the window's
standardised residuals, and a tail, which turns those residuals into a standard VaR and ES.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tailbook import smoothing
from tailbook._checks import Floats
from tailbook._fallback import empirical_risk
from tailbook.smoothing._bandwidth import normal_reference
from tailbook.smoothing._variance import cross_validated_multiples, variances

Columns = dict[str, np.ndarray]
Tail = Callable[[Floats, list[float]], Iterator[Columns]]


class Volatility(NamedTuple):
    """Tomorrow's mean and sigma for each window, and its standardised residuals (a row each)."""

    mean: Floats
    sigma: Floats
    residuals: Floats


def normal_tail(residuals: Floats, alphas: list[float]) -> Iterator[Columns]:
    """Yield the standard normal's VaR and ES, whatever the residuals."""
    for alpha in alphas:
        quantile = np.full(len(residuals), ndtri(alpha))
        yield {"VaR": -quantile, "ES": np.exp(-(quantile**2) / 2) / (alpha * np.sqrt(2 * np.pi))}


def empirical_tail(residuals: Floats, alphas: list[float]) -> Iterator[Columns]:
    """Yield each row's VaR and ES by historical simulation."""
    ordered = np.sort(residuals, axis=1)
    for alpha in alphas:
        yield dict(zip(("VaR", "ES"), empirical_risk(ordered, alpha), strict=True))


def smoothed_tail(residuals: Floats, alphas: list[float]) -> Iterator[Columns]:
    """Yield each row's kernel VaR and ES, or NaN for a row that gives no bandwidth."""
    usable = _varies(residuals)
    samples = residuals[usable]
    bandwidth = None
    for alpha in alphas:
        columns = {name: np.full(len(usable), np.nan) for name in ("VaR", "ES")}
        if len(samples):
            tail = smoothing.kernel_tail(samples, alpha, bandwidth=bandwidth)
            bandwidth = tail.bandwidth
            columns["VaR"][usable], columns["ES"][usable] = tail.VaR, tail.ES_smoothed
        yield columns | {"ES_smoothed": columns["ES"]}


def scaillet_shortfall(windows: Floats, VaR: Floats, alpha: float) -> Floats:
    """Return equations 2.7 and 2.13 of Khanom (2016): the raw returns' smoothed sum beyond VaR."""
    shortfall, usable = np.full(len(windows), np.nan), _varies(windows)
    if usable.any():
        samples = windows[usable]
        width = normal_reference(samples.std(axis=1, ddof=1), samples.shape[1])
        weights = ndtr((-VaR[usable, None] - samples) / width[:, None])
        shortfall[usable] = -(samples * weights).mean(axis=1) / alpha
    return shortfall


# For each method: the parametric volatility model, whether a kernel corrects it, and the tail.
RECIPES: dict[str, tuple[str | None, bool, Tail]] = {
    "normal": (None, False, normal_tail),
    "historical": (None, False, empirical_tail),
    "kernel": (None, False, smoothed_tail),
    "arch": ("arch", False, normal_tail),
    "garch": ("garch", False, normal_tail),
    "nonparametric": (None, True, smoothed_tail),
    "semiparametric": ("garch", True, smoothed_tail),
    "fhs": ("garch", False, empirical_tail),
}


def parametric(windows: Floats, fits: pd.DataFrame | None) -> tuple[Floats, Floats]:
    """Return each window's mean, and its volatility on each of its days and on the next.

    ``fits`` holds each window's ARCH or GARCH parameters; without it volatility is constant.
    """
    count, size = windows.shape
    if fits is None:
        sigma = np.where(_varies(windows), windows.std(axis=1, ddof=1), 0.0)
        return windows.mean(axis=1), np.broadcast_to(sigma[:, None], (count, size + 1))
    mean, omega, alpha1 = (fits[name].to_numpy() for name in ("mu", "omega", "alpha1"))
    beta1 = fits["beta1"].to_numpy() if "beta1" in fits else 0.0
    squares = (windows.T - mean) ** 2
    variance = np.empty((size + 1, count))
    variance[0] = squares.mean(axis=0)
    variance[1:] = omega + alpha1 * squares
    for day in range(size):
        variance[day + 1] += beta1 * variance[day]
    return mean, np.sqrt(variance.T, order="C")


def standardise(windows: Floats, mean: Floats, sigma: Floats) -> Volatility:
    """Return the volatility model that ``parametric`` describes."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return Volatility(mean, sigma[:, -1], (windows - mean[:, None]) / sigma[:, :-1])


def correct(
    windows: Floats,
    mean: Floats,
    sigma: Floats,
    smoother: str,
    bandwidth: str | float,
    published: bool,
    multiples: Floats | None = None,
) -> Volatility:
    """Multiply the variance by a kernel regression on the previous shock; day one has none."""
    shocks, usable = _shocks(windows, mean, sigma)
    factor = np.full(shocks.shape, np.nan)
    if usable.any():
        factor[usable] = variances(
            shocks[usable],
            sigma[usable, :-1],
            smoother,
            bandwidth,
            squared=published,
            guarded=not published,
            leave_out=not published,
            multiples=None if multiples is None else multiples[usable],
        )
    return standardise(windows[:, 1:], mean, sigma[:, 1:] * np.sqrt(factor))


def choose_multiples(
    windows: Floats, mean: Floats, sigma: Floats, smoother: str, published: bool
) -> Floats:
    """Cross-validate the bandwidth of ``correct``, as a multiple of the rule of thumb."""
    shocks, usable = _shocks(windows, mean, sigma)
    shocks, multiples = shocks[usable], np.ones(len(windows))
    squares = (shocks / sigma[usable, :-1])[:, 1:] ** 2
    lags = shocks**2 if published else shocks
    multiples[usable] = cross_validated_multiples(lags, squares, smoother)
    return multiples


def _shocks(windows: Floats, mean: Floats, sigma: Floats) -> tuple[Floats, np.ndarray]:
    """Return the shocks, and which windows a kernel can learn from."""
    shocks = windows - mean[:, None]
    return shocks, _varies(shocks) & (sigma.min(axis=1) > 0)


def _varies(rows: Floats) -> np.ndarray:
    """Mark the rows that are finite and differ by more than rounding."""
    low, high = rows.min(axis=1), rows.max(axis=1)
    with np.errstate(invalid="ignore"):
        return high - low > 1e-12 * np.maximum(-low, high)
