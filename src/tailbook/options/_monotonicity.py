"""Patton and Timmermann's test of a monotonic relation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.options._settings import check_number

MIN_ROWS = 10
_CHUNK = 100_000  # rows resampled at a time, which bounds the memory


@dataclass(frozen=True)
class MonotonicityTest:
    """The result of :func:`monotonicity_test`."""

    statistic: float
    pvalue: float
    rise_pvalue: float


def monotonicity_test(
    curves: ArrayLike, *, block: float = 1.0, simulations: int = 999, seed: int = 0
) -> MonotonicityTest:
    """Test whether a mean curve falls at every step (Patton and Timmermann 2010).

    The statistic is the smallest studentised fall. Its law under a flat curve comes from a
    stationary bootstrap of the centred rows, each resample studentised by its own standard
    errors. To test for a rising curve, pass ``-curves``.

    The size is right for a flat curve. With blocks it can be off by about two points at the 5%
    level. A curve that falls steeply except for one flat step belongs to neither hypothesis, and is
    often declared falling.

    Parameters
    ----------
    curves
        A row for each of at least ten noisy observations of the curve, and a column a point.
    block
        The mean length of the bootstrap's blocks: 1 for independent rows, more for a time series.
    simulations, seed
        The size and seed of the bootstrap.

    Returns
    -------
    result
        ``statistic`` is the smallest fall from one point to the next in standard errors, negative
        for a rise. ``pvalue`` is of the null that the curve is flat or rising, so a small value
        says that it falls throughout. ``rise_pvalue`` is of the null that it nowhere rises, so a
        small value says that some step does.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((100, 5))
    >>> monotonicity_test(noise - np.arange(5)).pvalue
    0.001
    """
    steps = -np.diff(_as_curves(curves), axis=1)
    rows, simulations = len(steps), check_count(simulations, "simulations", at_least=19)
    if not 1 <= check_number(block, "block") <= rows / 2:
        raise InputError(f"block must lie between 1 and half the {rows} rows, not {block!r}.")
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    falls = steps.mean(axis=0)
    counts = np.diff(np.r_[0 : simulations : max(_CHUNK // rows, 1), simulations])
    means, errors = np.hstack([_resample(steps - falls, block, count, rng) for count in counts])
    # The floor keeps a step that never varies from dividing rounding error by rounding error.
    floor = max(1e-9 * np.abs(steps).max(), 1e-300)
    statistic = (falls / np.maximum(means.std(axis=0), floor)).min()
    null = (means / np.maximum(errors, floor)).min(axis=1)
    above, below = (null >= statistic).sum(), (null <= statistic).sum()
    return MonotonicityTest(
        float(statistic), *((1 + int(count)) / (1 + simulations) for count in (above, below))
    )


def _as_curves(curves: ArrayLike) -> Floats:
    try:
        values = np.array(curves, dtype=float)
    except (TypeError, ValueError):
        raise InputError("curves must be a table of numbers, with a row a curve.") from None
    if values.ndim != 2 or values.shape[0] < MIN_ROWS or values.shape[1] < 2:
        raise InputError(
            f"curves needs at least {MIN_ROWS} rows (observations) and 2 columns (points), but its "
            f"shape is {values.shape}. One curve alone says nothing about its own noise."
        )
    if not np.isfinite(values).all():
        raise InputError("curves has missing or infinite values. Drop those rows or columns.")
    return values


def _resample(steps: Floats, block: float, count: int, rng: np.random.Generator) -> Floats:
    """Return the means of ``count`` stationary-bootstrap samples, and their own standard errors."""
    rows = len(steps)
    picks = rng.integers(rows, size=(count, rows))
    if block == 1:
        cells = picks + rows * np.arange(count)[:, None]
        shares = np.bincount(cells.ravel(), minlength=count * rows).reshape(count, rows) / rows
        means = shares @ steps
        return np.array([means, np.sqrt(np.maximum(shares @ steps**2 - means**2, 0) / rows)])
    opens = rng.random(picks.shape) < 1 / block
    opens[:, 0] = True
    starts, blocks = picks[opens], opens.sum(axis=1)
    lengths = np.diff(np.flatnonzero(opens), append=opens.size)
    running = np.cumsum(np.vstack([0 * steps[:1], steps, steps]), axis=0)  # blocks wrap around
    sums, firsts = running[starts + lengths] - running[starts], np.cumsum(blocks) - blocks
    means = np.add.reduceat(sums, firsts) / rows
    sums -= lengths[:, None] * np.repeat(means, blocks, axis=0)
    return np.array([means, np.sqrt(np.add.reduceat(sums**2, firsts)) / rows])
