"""Fit a smooth convex curve to one expiry's put or call prices."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import isotonic_regression

from tailbook._checks import Floats

_STEPS = 16  # grid points between two strikes
_OUTLIER = 6.0  # robust standard deviations


@dataclass(frozen=True)
class Curve:
    """Undiscounted prices on a fine grid of strikes that starts far out in the tail."""

    strikes: Floats
    values: Floats
    slopes: Floats  # between grid points: the probability of ending in the money
    quoted: Floats  # the listed strikes behind the fit


def fit_curve(strikes: Floats, values: Floats, spreads: Floats) -> Curve | None:
    """Smooth the log prices, interpolate them, and take the greatest convex curve below.

    Tail prices fall off about exponentially, so their logarithm is nearly a straight line and is
    interpolated well even between distant strikes. Prices that are convex already are not
    smoothed. Needs three strikes, ordered from the tail towards the money. The curve starts where
    prices begin to rise by more than their noise, and is ``None`` if they never do.
    """
    direction = np.sign(strikes[-1] - strikes[0])
    x, y = direction * np.log(strikes), np.log(values)
    candidates = _weights(values, spreads)
    keep = np.arange(x.size)
    while True:
        chords = np.diff(values[keep]) / np.abs(np.diff(strikes[keep]))
        convex_already = chords[0] > 0 and (np.diff(chords) > 0).all()
        if convex_already or keep.size < 4:
            fitted, clear = y[keep], chords > 0
            break
        smooths = (_smooth(x[keep], y[keep], weights[keep]) for weights in candidates)
        _, fitted, misfit, clear = min(smooths, key=lambda smooth: smooth[0])
        may_drop = keep.size > max(6, 0.8 * x.size)
        if not may_drop or misfit.max() <= _OUTLIER * np.median(misfit) / 0.6745:
            break
        keep = np.delete(keep, misfit.argmax())

    # A stale price at the last strike flattens the curve, and would seem to reach any level.
    if not clear.any():
        return None
    position = np.arange(clear.argmax() * _STEPS, (keep.size - 1) * _STEPS + 1) / _STEPS
    grid = np.interp(position, np.arange(keep.size), strikes[keep])
    smooth = np.exp(CubicSpline(x[keep], fitted)(direction * np.log(grid)))
    widths = np.abs(np.diff(grid))
    slopes = isotonic_regression(np.diff(smooth) / widths, weights=widths).x
    convex = smooth[0] + np.append(0.0, np.cumsum(slopes * widths))
    return Curve(grid, convex, np.clip(slopes, 0.0, 1.0), strikes[keep])


def _weights(values: Floats, spreads: Floats) -> list[Floats]:
    """Return one over the noise of each log price, up to a factor, under two views of noise.

    In the first it is proportional to the spread or, without one, to the root of the price. In
    the second it is the same for all prices, as rounding is.
    """
    noise = np.sqrt(values)
    if (quoted := spreads > 0).any():
        noise = np.where(quoted, spreads, noise * np.median((spreads / noise)[quoted]))
    return [np.maximum(weights / weights.max(), 1e-6) for weights in (values / noise, values)]


def _smooth(x: Floats, y: Floats, weights: Floats) -> tuple[float, Floats, Floats, np.ndarray]:
    """Return a Whittaker smooth's deviance, values, scaled residuals, and where it clearly rises.

    The penalty is on third divided differences. Its weight maximises the restricted
    likelihood, so clean quotes are barely moved and noisy ones are pulled towards a parabola.
    """
    x = (x - x[0]) / (x[-1] - x[0])
    penalty = np.eye(x.size)
    for order in (1, 2, 3):
        penalty = np.diff(penalty, axis=0) / (x[order:] - x[:-order])[:, None]
    penalty *= np.sqrt(x[3:] - x[:-3])[:, None] / weights
    _, roughness, modes = np.linalg.svd(penalty, full_matrices=False)
    roughness = np.maximum(roughness, 1e-15 * roughness[0]) ** 2
    loadings = modes @ (weights * y)

    trials = np.geomspace(1e-3 / roughness[0], 1e3 / roughness[-1], 80)[:, None] * roughness
    removed = trials / (1 + trials)
    deviance = np.log(removed @ loadings**2 + 1e-300) - np.log(removed).mean(axis=1)
    best = removed[deviance.argmin()]
    residuals = (best * loadings) @ modes
    fitted = y - residuals / weights
    rise = np.diff(np.diag(1 / weights), axis=0)
    noise = best @ loadings**2 / best.size
    variance = noise * np.maximum((rise**2).sum(axis=1) - (rise @ modes.T) ** 2 @ best, 0.0)
    misfit = np.abs(residuals) / np.sqrt(best**2 @ modes**2 + 1e-300)
    clear = np.diff(fitted) > 2 * np.sqrt(variance) + 1e-12
    return deviance.min() + np.log(roughness).mean(), fitted, misfit, clear
