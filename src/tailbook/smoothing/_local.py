"""Local fits with any number of regressors, written as weights on the observations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailbook._checks import Floats
from tailbook.smoothing._loops import RIDGE, smooth

KINDS = ("constant", "linear", "exponential")
_BLOCK = 250_000  # numbers in a block of weights, which bounds the memory at any sample size


class LocalFit(NamedTuple):
    """Fits at m points, and how each responds to the n observations of ``y``."""

    level: Floats  # (m,)
    gradient: Floats  # (m, d)
    level_weights: Floats  # (m, n)
    gradient_weights: Floats  # (m, d, n)


def levels(x: Floats, y: Floats, at: Floats | None, kind: str, bandwidth: Floats) -> Floats:
    """Return the fit at each row of ``at``; for ``None``, at each ``x`` from the other rows."""
    if x.shape[1] > 1 or kind == "exponential":
        return np.concatenate([fit.level for fit in local_fits(x, y, at, kind, bandwidth)])
    order = x[:, 0].argsort()
    line, width = x[order, 0], bandwidth[0]
    unit = min(width, line[-1] - line[0])
    points = line if at is None else at[:, 0].copy()
    fit = smooth(line, y[order], points, width, unit, kind == "linear", at is None)
    return fit[order.argsort()] if at is None else fit


def local_fits(
    x: Floats, y: Floats, at: Floats | None, kind: str, bandwidth: Floats
) -> Iterator[LocalFit]:
    """Yield the fits at ``at``, a block of points at a time; ``None`` leaves each row out."""
    points = x if at is None else at
    unit = np.minimum(bandwidth, np.ptp(x, axis=0))
    sharpness = (unit / bandwidth) ** 2
    columns = np.ascontiguousarray(x.T)
    step = max(1, _BLOCK // x.size)
    for first in range(0, len(points), step):
        offsets = (columns - points[first : first + step, :, None]) / unit[:, None]
        distance = np.einsum("d,mdn,mdn->mn", sharpness / 2, offsets, offsets)
        if at is None:
            np.fill_diagonal(distance[:, first:], np.inf)
        weights = np.exp(np.maximum(distance.min(axis=1, keepdims=True) - distance, -300))
        weights /= weights.sum(axis=1, keepdims=True)
        if kind == "constant":
            fit = _constant(weights, offsets, y, sharpness)
        else:
            fit = (_linear if kind == "linear" else _exponential)(weights, offsets, y)
        yield fit._replace(
            gradient=fit.gradient / unit, gradient_weights=fit.gradient_weights / unit[:, None]
        )


def _constant(weights: Floats, offsets: Floats, y: Floats, sharpness: Floats) -> LocalFit:
    centred = offsets - offsets @ weights[:, :, None]
    slopes = weights[:, None] * centred * sharpness[:, None]
    return LocalFit(weights @ y, slopes @ y, weights, slopes)


def _moments(weights: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the offsets' weighted mean, their deviations from it, and their inverse variance."""
    mean = offsets @ weights[:, :, None]
    centred = offsets - mean
    variance = (centred * weights[:, None]) @ centred.transpose(0, 2, 1)
    inverse = np.linalg.inv(variance + RIDGE * np.eye(offsets.shape[1]))
    return mean[:, :, 0], centred, np.asarray(inverse, dtype=float)


def _linear(weights: Floats, offsets: Floats, y: Floats) -> LocalFit:
    mean, centred, inverse = _moments(weights, offsets)
    slopes = inverse @ (centred * weights[:, None])
    slopes -= weights[:, None] * slopes.sum(axis=2, keepdims=True)  # undo the ridge's rounding
    level = weights - np.einsum("md,mdn->mn", mean, slopes)
    return LocalFit(level @ y, slopes @ y, level, slopes)


def _exponential(weights: Floats, offsets: Floats, y: Floats) -> LocalFit:
    """Fit exp(a + b·offset) by local Poisson quasi-likelihood, which is concave.

    With the intercept profiled out, the slope tilts the kernel weights until their mean offset
    equals the mean offset under the weights times ``y``.
    """
    average = weights @ y
    tiny = np.finfo(float).tiny
    target = np.where(average[:, None] > tiny, weights * y, weights)
    target /= target.sum(axis=1, keepdims=True)
    centre = (offsets @ target[:, :, None])[:, :, 0]
    centred = offsets - centre[:, :, None]
    logs = np.log(weights)

    def tilt(slope: Floats, rows: slice | np.ndarray) -> tuple[Floats, Floats]:
        exponent = logs[rows] + (slope[:, None] @ centred[rows])[:, 0]
        top = exponent.max(axis=1)
        tilted = np.exp(np.maximum(exponent - top[:, None], -300))
        total = tilted.sum(axis=1)
        return top + np.log(total), tilted / total[:, None]

    slope = np.zeros_like(centre)
    loss, tilted = tilt(slope, slice(None))
    damping = np.ones(len(slope))
    rows = np.arange(len(slope))
    for _ in range(60):
        miss, _, inverse = _moments(tilted[rows], centred[rows])
        step = -(inverse @ miss[:, :, None])[:, :, 0]
        moving = -(step * miss).sum(axis=1) > 1e-14
        rows, step = rows[moving], step[moving]
        if rows.size == 0:
            break
        trial = slope[rows] + damping[rows, None] * step
        trial_loss, trial_tilted = tilt(trial, rows)
        better = trial_loss <= loss[rows]
        kept = rows[better]
        slope[kept], loss[kept] = trial[better], trial_loss[better]
        tilted[kept] = trial_tilted[better]
        damping[rows] = np.where(better, np.minimum(2 * damping[rows], 1), damping[rows] / 4)

    ratio = np.exp(np.clip(-loss - (slope * centre).sum(axis=1), -50, 50))
    mean, deviations, inverse = _moments(tilted, offsets)
    scaled = weights * ratio[:, None]
    slopes = inverse @ (deviations * scaled[:, None])
    level = scaled - np.einsum("md,mdn->mn", mean, slopes)
    fit = average * ratio
    return LocalFit(fit, fit[:, None] * slope, level, slopes + slope[:, :, None] * level[:, None])
