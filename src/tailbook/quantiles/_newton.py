"""XGBoost's exact algorithm for one covariate, on the smoothed check loss of Fritzsch (2022).

On a line every node of a tree is a run of the sorted rows, so two running sums serve all splits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from tailbook._checks import Floats, check_choice, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.quantiles import _base
from tailbook.quantiles._base import LEVELS, Levels, Seed, Trial

# XGBoost's defaults: base_score, eta, max_depth, lambda and min_child_weight.
_START, _RATE, _DEPTH, _RIDGE, _LEAST_WEIGHT = 0.5, 0.3, 6, 1.0, 1.0
_REACH, _DENSITY = 8, 512  # the derivatives are tabulated on [-8, 8], at 512 points a unit
_SETTLED = 1e-4  # a tree without a split that moves the fit by less than this ends the boosting

_compiled: Any = njit(nogil=True, error_model="numpy")


def _derivatives(smooth: str) -> Floats:
    """Tabulate the first two derivatives of z Φ(z), or those of a loss whose slope is Φ(z)."""
    z = np.arange(-_REACH * _DENSITY, _REACH * _DENSITY + 2) / _DENSITY
    below, density = stats.norm.cdf(z), stats.norm.pdf(z)
    if smooth == "slope":
        return np.column_stack([below, density])
    return np.column_stack([below + z * density, (2 - z**2) * density])


@_compiled
def _best_split(
    pull: Floats, weight: Floats, allowed: Floats, low: int, high: int, gain: Floats
) -> tuple[int, float]:
    """Return where to cut the rows from ``low`` to ``high``, and the gain; sums are running."""
    first, last = pull[low], pull[high]
    start, end = weight[low], weight[high]
    for i in range(np.uint64(low + 1), np.uint64(high)):
        left, right = weight[i] - start, end - weight[i]
        a, b = left + _RIDGE, right + _RIDGE
        score = ((pull[i] - first) ** 2 * b + (last - pull[i]) ** 2 * a) / (a * b)
        gain[i] = score * allowed[i] if min(left, right) >= _LEAST_WEIGHT else 0.0
    bits, most = gain.view(np.int64), np.int64(0)  # non-negative floats order as their bits
    for i in range(np.uint64(low + 1), np.uint64(high)):
        most = max(most, bits[i])
    if most == 0:
        return low, 0.0
    cut = high - 1
    while bits[cut] != most:
        cut -= 1
    return cut, gain[cut] - (last - first) ** 2 / (end - start + _RIDGE)


@_compiled
def _boost(
    x: Floats, y: Floats, at: Floats, level: float, least_gain: float, trees: int, table: Floats
) -> Floats:
    """Boost on rows sorted by ``x``, and return the fit at the ascending points ``at``.

    Node k has the children 2k and 2k + 1. A tree is grown in full and then pruned from below.
    As in XGBoost, a row whose second derivative is negative sits the round out.
    """
    rows, nodes = x.size, 2 ** (_DEPTH + 1)
    fit, out = np.full(rows, _START), np.full(at.size, _START)
    pull, weight = np.zeros(rows + 1), np.zeros(rows + 1)
    used, allowed, scratch = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    begin, end = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    gain, split = np.zeros(nodes), np.zeros(2 * nodes, np.bool_)
    for _ in range(trees):
        size, slopes, curvatures = 0, 0.0, 0.0
        for i in range(rows):
            position = (min(max(y[i] - fit[i], -_REACH), _REACH) + _REACH) * _DENSITY
            j = np.uint64(np.int64(position))
            part, after = position - np.int64(j), j + np.uint64(1)
            slope = table[j, 0] + part * (table[after, 0] - table[j, 0]) - (1 - level)
            curvature = table[j, 1] + part * (table[after, 1] - table[j, 1])
            counts = curvature >= 0
            slopes, curvatures = slopes + slope * counts, curvatures + curvature * counts
            used[size], pull[size + 1], weight[size + 1] = x[i], slopes, curvatures
            size += counts
        for i in range(1, size):
            allowed[i] = used[i] > used[i - 1]
        for node in range(nodes):
            begin[node], end[node], gain[node] = 0, size if node == 1 else 0, 0.0
        for node in range(1, nodes // 2):
            low, high = begin[node], end[node]
            if weight[high] - weight[low] >= 2 * _LEAST_WEIGHT:
                cut, gain[node] = _best_split(pull, weight, allowed, low, high, scratch)
                if gain[node] > 1e-6:
                    begin[2 * node], end[2 * node] = low, cut
                    begin[2 * node + 1], end[2 * node + 1] = cut, high
        for node in range(nodes - 1, 0, -1):
            split[node] = gain[node] >= least_gain or split[2 * node] or split[2 * node + 1]

        row, point, done, step = 0, 0, -1, 0.0
        while done < size:  # the leaves from left to right
            node = 1
            while split[node]:
                node = 2 * node + (end[2 * node] <= done)
            low, done = begin[node], end[node]
            total = weight[done] - weight[low]
            step = _RATE * (pull[done] - pull[low]) / (total + _RIDGE) * (total >= _LEAST_WEIGHT)
            edge = (used[done - 1] + used[done]) / 2 if done < size else np.inf
            while row < rows and x[row] < edge:
                fit[row] += step
                row += 1
            while point < at.size and at[point] < edge:
                out[point] += step
                point += 1
        if not split[1] and abs(step) < _SETTLED:
            break
    return out


class NewtonBoostingRegressor(_base.QuantileRegressor):
    """The xgboost estimator of Fritzsch (2022, section 2.5.1), for one covariate.

    Each level is boosted apart, with XGBoost's default settings, on a check loss whose indicator
    is replaced by the standard normal distribution function Φ (footnote 29). That smoothing, and
    the start at 0.5, suit only a response of about unit size, and the curves can cross. It is
    here to replicate the thesis; for your own data use :class:`BoostingRegressor`.

    Parameters
    ----------
    quantiles, random_state, cv
        As for :class:`LeveragingRegressor`.
    least_gain : float, sequence of float or None
        XGBoost's γ, the least gain for which a split is kept. None tries 1, 2, ..., 10.
    n_trees : int
        The most trees, which the thesis does not state. Boosting ends sooner once a tree has no
        split and moves the fit by less than 0.0001.
    smooth : {"loss", "slope"}
        Whether Φ replaces the indicator in the loss, as the thesis says, or in its slope.

    Attributes
    ----------
    least_gain_, best_params_, cv_results_, quantiles_
        As for :class:`LeveragingRegressor`.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        least_gain: float | Sequence[float] | None = None,
        n_trees: int = 100,
        smooth: str = "loss",
        cv: int = 5,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.least_gain = least_gain
        self.n_trees = n_trees
        self.smooth = smooth
        self.cv = cv

    def _curves(self, x: Floats, y: Floats, at: Floats, least_gain: float) -> Floats:
        settings = least_gain, int(self.n_trees), self._table
        return np.column_stack([_boost(x, y, at, level, *settings) for level in self._levels])

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        if X.shape[1] > 1:
            raise InputError(
                f"NewtonBoostingRegressor takes one covariate, but X has {X.shape[1]}. "
                "Pick a column, or use BoostingRegressor."
            )
        cv = check_count(self.cv, "cv", at_least=2)
        check_count(self.n_trees, "n_trees")
        self._table = _derivatives(check_choice(self.smooth, ("loss", "slope"), "smooth"))
        given = range(1, 11) if self.least_gain is None else self.least_gain
        gains = _base.options(given, "least_gain", _base.check_number)
        order = np.argsort(X[:, 0], kind="stable")
        self._x, self._y = x, y = X[order, 0], y[order]
        settings, trials = {"least_gain": gains[0]}, list[Trial]()
        if len(gains) > 1:
            losses = np.zeros((len(gains), self._levels.size))
            for train, held in _base.split(y.size, cv, rng):
                for k, gain in enumerate(gains):
                    predicted = self._curves(x[train], y[train], x[held], gain)
                    losses[k] += _base.level_losses(y[held], predicted, self._levels) / y.size
            trials = [({"least_gain": gain}, losses[k]) for k, gain in enumerate(gains)]
            settings = _base.best(trials)
        self._adopt(settings, trials)

    def _predict(self, X: Floats) -> Floats:
        at, back = np.unique(np.clip(X[:, 0], -1e300, 1e300), return_inverse=True)
        return self._curves(self._x, self._y, at, self.best_params_["least_gain"])[back]
