"""Quantile smoothing splines, solved by an interior-point method that uses their band structure."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.quantiles import _base
from tailbook.quantiles._base import LEVELS, Levels, Seed, Trial

_PENALTIES = tuple(float(f"{value:.2g}") for value in np.geomspace(0.01, 30, 15))
_THESIS_PENALTIES = tuple(step / 40 for step in range(1, 81))  # Table 2.1, without its 0
_ON_THE_CURVE = 1e-5  # a smaller residual counts as none, as in R's quantreg::rqss
_compiled = njit(nogil=True, error_model="numpy")


@_compiled
def _weighted_fit(
    first: NDArray[np.int64], rows: Floats, weight: Floats, pull: Floats, size: int
) -> Floats:
    """Solve ``A' diag(weight) A b = A' pull``. Row i of A has ``rows[i]`` at ``first[i]``."""
    band, b = np.zeros((size + 2, 3)), np.zeros(size + 2)
    for i in range(first.size):
        at = np.uint64(first[i])
        for k in range(np.uint64(3)):
            b[at + k] += rows[i, k] * pull[i]
            for m in range(k, np.uint64(3)):
                band[at + k, m - k] += weight[i] * rows[i, k] * rows[i, m]
    floor = np.zeros(size)
    for j in range(size):
        floor[j] = 1e-14 * band[j, 0]
    for j in range(size):
        if band[j, 0] <= floor[j]:
            band[j, 0] = np.inf  # a pivot lost to rounding: leave this unknown where it is
        near, far = band[j, 1] / band[j, 0], band[j, 2] / band[j, 0]
        band[j + 1, 0] -= near * band[j, 1]
        band[j + 1, 1] -= near * band[j, 2]
        band[j + 2, 0] -= far * band[j, 2]
        b[j + 1] -= near * b[j]
        b[j + 2] -= far * b[j]
    for j in range(size - 1, -1, -1):
        b[j] = (b[j] - band[j, 1] * b[j + 1] - band[j, 2] * b[j + 2]) / band[j, 0]
    return b


@_compiled
def _solve(first: NDArray[np.int64], rows: Floats, y: Floats, level: Floats, size: int) -> Floats:
    """Minimise the sum of check losses of ``y - A b``, each row at its own level.

    The residual is ``over - under``, and ``a`` in (0, 1) is the dual variable. The start is
    feasible, and each Newton step keeps it so while it shrinks the duality gap.
    """
    count = y.size
    b = np.zeros(size + 2)
    a, over, under = np.zeros(count), np.zeros(count), np.zeros(count)
    weight, pull, target, da = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    d_over, d_under = np.zeros(count), np.zeros(count)
    for i in range(count):
        a[i], over[i], under[i] = 1 - level[i], max(y[i], 0) + 1, max(-y[i], 0) + 1
    shrink = 0.2
    for _ in range(200):
        gap = objective = 0.0
        for i in range(count):
            gap += a[i] * under[i] + (1 - a[i]) * over[i]
            objective += level[i] * over[i] + (1 - level[i]) * under[i]
        if gap < 1e-6 * min(objective, count) + 1e-10 * count:
            break
        mu = shrink * gap / (2 * count)
        for i in range(count):
            weight[i] = 1 / (under[i] / a[i] + over[i] / (1 - a[i]))
            target[i] = over[i] - under[i] + mu / a[i] - mu / (1 - a[i])
            pull[i] = weight[i] * target[i] + a[i] - (1 - level[i])  # also undoes rounding drift
        db = _weighted_fit(first, rows, weight, pull, size)
        for i in range(count):
            j = first[i]
            moved = rows[i, 0] * db[j] + rows[i, 1] * db[j + 1] + rows[i, 2] * db[j + 2]
            da[i] = weight[i] * (target[i] - moved)
        for i in range(count):
            d_under[i] = (mu - under[i] * da[i]) / a[i] - under[i]
            d_over[i] = (mu + over[i] * da[i]) / (1 - a[i]) - over[i]
        dual = primal = 1.0  # how many times too long the full step is
        for i in range(count):
            dual = max(dual, -da[i] / a[i], da[i] / (1 - a[i]))
            primal = max(primal, -d_under[i] / under[i], -d_over[i] / over[i])
        dual, primal = 0.99 / dual, 0.99 / primal
        for i in range(count):
            a[i] = min(a[i] + dual * da[i], 1 - 1e-16)
            over[i] += primal * d_over[i]
            under[i] += primal * d_under[i]
        for j in range(size):
            b[j] += primal * db[j]
        shrink = max((1 - min(dual, primal)) ** 2 / 2, 0.02)
    return b[:size]


def _place_knots(x: Floats, most: int, penalty: float) -> Floats:
    """Put knots at evenly ranked distinct values of a standardised covariate.

    The penalty forbids a separate bend at knots that all but coincide, and keeping both would
    make the equations too stiff to solve, so one of them goes.
    """
    values = np.unique(x)
    ranks = np.unique(np.linspace(0, values.size - 1, most).round().astype(int))
    least = np.clip(1e-4 * penalty, 1e-12, 0.1)
    knots = [values[0]]
    for value in values[ranks[1:]].tolist():
        if value - knots[-1] > least:
            knots.append(value)
    knots[-1] = values[-1]
    return np.array(knots)


def _fit_curves(x: Floats, y: Floats, knots: Floats, levels: Floats, penalty: float) -> Floats:
    """Return the value of each level's spline at each knot."""
    centre = np.median(y)
    spread = np.median(np.abs(y - centre)) or np.abs(y - centre).max()
    if knots.size == 1 or spread == 0:
        return np.tile(np.quantile(y, levels)[:, None], knots.size)
    gaps = np.diff(knots)
    left = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, gaps.size - 1)
    share = np.clip((x - knots[left]) / gaps[left], 0, 1)
    interpolation = np.column_stack([1 - share, share, np.zeros(x.size)])
    kinks = np.column_stack([1 / gaps[:-1], -1 / gaps[:-1] - 1 / gaps[1:], 1 / gaps[1:]])
    first = np.concatenate([left, np.arange(len(kinks))]).astype(np.int64)
    response = np.concatenate([(y - centre) / spread, np.zeros(len(kinks))])
    curves = []
    for level in levels:
        # A kink is one more row, with response 0: its check loss at the median is half its size.
        rows = np.vstack([interpolation, 4 * penalty * np.sqrt(level * (1 - level)) * kinks])
        row_levels = np.concatenate([np.full(x.size, level), np.full(len(kinks), 0.5)])
        curves.append(centre + spread * _solve(first, rows, response, row_levels, knots.size))
    return np.array(curves)


def _aic_terms(
    x: Floats, y: Floats, level: float, penalty: float
) -> tuple[float, int, Floats, Floats]:
    """Fit with a knot at every x and the penalty of R's ``rqss``, which is half of 2.17's.

    Returns the log of the mean check loss, the number of rows that the curve passes through,
    which is its effective dimension, the knots and the curve.
    """
    levels = np.array([level])
    knots = _place_knots(x, x.size, penalty)
    curve = _fit_curves(x, y, knots, levels, penalty / (4 * np.sqrt(level * (1 - level))))[0]
    fitted = np.interp(x, knots, curve)
    loss = _base.level_losses(y, fitted[:, None], levels)[0] / y.size
    return np.log(max(loss, 1e-300)), int((np.abs(y - fitted) < _ON_THE_CURVE).sum()), knots, curve


def _least_aic(terms: Callable[[int], tuple[float, int]], candidates: int, rows: int) -> int:
    """Return which of the ascending penalties has the least AIC, without fitting them all.

    The loss rises with the penalty and the dimension all but falls. So a stretch of candidates is
    skipped if the loss at its start cannot win even with one dimension fewer than at its end.
    """
    aic: dict[int, float] = {}
    stretches = [(0, candidates - 1)]
    while stretches:
        low, high = stretches.pop()
        aic |= {k: terms(k)[0] + terms(k)[1] / rows for k in (low, high)}
        if high - low > 1 and terms(low)[0] + (terms(high)[1] - 1) / rows < min(aic.values()):
            middle = min(max(round(np.sqrt((low + 1) * (high + 1))) - 1, low + 1), high - 1)
            stretches += [(middle, high), (low, middle)]
    return min(aic, key=lambda k: (aic[k], k))


def _evaluate(x: Floats, knots: Floats, curves: Floats) -> Floats:
    return np.sort(np.column_stack([np.interp(x, knots, curve) for curve in curves]), axis=1)


class SplineRegressor(_base.QuantileRegressor):
    """Quantile smoothing splines for one covariate (Koenker, Ng and Portnoy 1994).

    Each level's curve is piecewise linear. It minimises the summed check loss plus a penalty
    times the total variation of its slope (Fritzsch 2022, equation 2.17 with p = 1). Predictions
    are sorted, so that the levels do not cross, and are flat beyond the range of the data.

    Parameters
    ----------
    quantiles, random_state, cv
        As for :class:`LeveragingRegressor`.
    penalty : float, sequence of float or None
        The penalty at the median, with the covariate in standard deviations. Level α gets
        2 √(α (1 − α)) times as much, in proportion to the noise in the slope of its check loss.
        None tries 15 values from 0.01 to 30, and averages each one's loss with its neighbours'.
    n_knots : int
        The most knots. They sit at evenly ranked values of the covariate.
    published : bool
        Follow the thesis, which calls R's ``rqss``: a knot at every observation, and for each
        level the ``penalty`` with the least AIC, from 0.025, 0.05, ..., 2 if none is given. A
        penalty then weighs half the total variation of the slope, in the covariate's own units.
        The curves are not sorted and can cross. ``penalty_`` has a value for each ascending
        level, ``best_params_`` is empty, and ``n_knots`` and ``cv`` are not used.

    Attributes
    ----------
    penalty_, best_params_, cv_results_, quantiles_
        As for :class:`LeveragingRegressor`.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        penalty: float | Sequence[float] | None = None,
        n_knots: int = 100,
        cv: int = 5,
        published: bool = False,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.penalty = penalty
        self.n_knots = n_knots
        self.cv = cv
        self.published = published

    def _fit_by_aic(self, x: Floats, y: Floats) -> None:
        given = _THESIS_PENALTIES if self.penalty is None else self.penalty
        penalties = np.array(_base.options(given, "penalty", _base.check_number))
        scaled = penalties / self._unscale(np.ones(1))

        def choose(level: float) -> tuple[int, Floats, Floats]:
            fit = cache(lambda k: _aic_terms(x, y, level, scaled[k]))
            k = _least_aic(lambda k: fit(k)[:2], scaled.size, y.size)
            return k, *fit(k)[2:]

        chosen = [choose(level) for level in self._levels]
        self._knots = np.unique(x)
        self._curves = np.array([np.interp(self._knots, at, curve) for _, at, curve in chosen])
        self._adopt({}, [])
        self.penalty_ = penalties[[k for k, *_ in chosen]]

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        if X.shape[1] > 1:
            raise InputError(
                f"SplineRegressor takes one covariate, but X has {X.shape[1]}. "
                "Pick a column, or use LeveragingRegressor."
            )
        x, levels = X[:, 0], self._levels
        if self.published:
            self._fit_by_aic(x, y)
            return
        cv = check_count(self.cv, "cv", at_least=2)
        n_knots = check_count(self.n_knots, "n_knots", at_least=2)
        given = _PENALTIES if self.penalty is None else self.penalty
        penalties = _base.options(given, "penalty", _base.check_number)
        settings, trials = {"penalty": penalties[0]}, list[Trial]()
        if len(penalties) > 1:
            losses = np.zeros((len(penalties), levels.size))
            for train, held in _base.split(y.size, cv, rng):
                for k, penalty in enumerate(penalties):
                    knots = _place_knots(x[train], n_knots, penalty)
                    curves = _fit_curves(x[train], y[train], knots, levels, penalty)
                    predicted = _evaluate(x[held], knots, curves)
                    losses[k] += _base.level_losses(y[held], predicted, levels) / y.size
            trials = [({"penalty": value}, losses[k]) for k, value in enumerate(penalties)]
            settings = _base.best(trials, smooth=self.penalty is None)
        self._knots = _place_knots(x, n_knots, settings["penalty"])
        self._curves = _fit_curves(x, y, self._knots, levels, settings["penalty"])
        self._adopt(settings, trials)

    def _predict(self, X: Floats) -> Floats:
        if self.published:
            return np.column_stack([np.interp(X[:, 0], self._knots, c) for c in self._curves])
        return _evaluate(X[:, 0], self._knots, self._curves)
