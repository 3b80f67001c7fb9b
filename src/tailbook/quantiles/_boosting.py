"""Gradient boosting of the check loss, with scikit-learn's trees replaced by compiled small ones.

Tuning needs some 20,000 trees a fit. scikit-learn's ``GradientBoostingRegressor`` grows about a
thousand a second, which would put the simulation study out of reach. A test holds the two together.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.quantiles import _base
from tailbook.quantiles._base import LEVELS, Levels, Seed, Trial

Ints = NDArray[np.int64]
_BINS = 128
_compiled = njit(nogil=True, error_model="numpy")


@_compiled
def _select(values: Floats, low: int, high: int, rank: int) -> float:
    """Return what would stand at ``rank`` if ``values[low:high]`` were sorted; reorders them."""
    while high - low > 1:
        pivot, less = values[(low + high) // 2], low
        for i in range(low, high):
            value = values[i]
            values[i], values[less] = values[less], value
            less += value < pivot
        if rank < less:
            high = less
            continue
        low = less
        for i in range(less, high):
            value = values[i]
            values[i], values[low] = values[low], value
            low += value <= pivot
        if rank < low:
            return pivot
    return values[rank]


@_compiled
def _boost(
    bins: Ints,
    residual: Floats,
    drawn: Ints,
    level: float,
    depth: int,
    min_leaf: int,
    rate: float,
) -> tuple[Ints, Floats]:
    """Grow a tree on each row of ``drawn``, the sample rows that it may see (Friedman 2001).

    Node k has the children 2k and 2k + 1. Returns each node's covariate and last bin on the
    left (-1 for a leaf), and each leaf's value. Updates ``residual``.
    """
    nodes = 2 ** (depth + 1)
    cuts, values = np.full((len(drawn), nodes, 2), -1), np.zeros((len(drawn), nodes))
    begin, end = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    tally, scratch = np.zeros((_BINS, 2), np.int64), np.zeros(drawn.shape[1])
    for tree in range(len(drawn)):
        rows = drawn[tree].copy()
        for node in range(nodes):
            begin[node], end[node] = 0, rows.size if node == 1 else 0
        for node in range(1, nodes):
            low, high = begin[node], end[node]
            size, most = high - low, 1e-12
            for k in range(bins.shape[1] if 2 * node < nodes and size >= 2 * min_leaf else 0):
                # The gradient takes two values, so least squares needs only the count of each.
                total = 0
                for i in range(low, high):
                    below = residual[rows[i]] < 0
                    tally[bins[rows[i], k], 0] += 1
                    tally[bins[rows[i], k], 1] += below
                    total += below
                left = left_below = 0
                for cut in range(_BINS):
                    filled = tally[cut, 0] > 0
                    left, left_below = left + tally[cut, 0], left_below + tally[cut, 1]
                    tally[cut, 0] = tally[cut, 1] = 0
                    if filled and min_leaf <= left <= size - min_leaf:
                        gain = float(left_below * size - total * left) ** 2 / (left * (size - left))
                        if gain > most:
                            most, cuts[tree, node, 0], cuts[tree, node, 1] = gain, k, cut
            if cuts[tree, node, 0] >= 0:
                middle = low
                for i in range(low, high):
                    row = rows[i]
                    rows[i], rows[middle] = rows[middle], row
                    middle += bins[row, cuts[tree, node, 0]] <= cuts[tree, node, 1]
                begin[2 * node], end[2 * node] = low, middle
                begin[2 * node + 1], end[2 * node + 1] = middle, high
            elif size > 0:
                for i in range(low, high):
                    scratch[i] = residual[rows[i]]
                rank = low + max(int(np.ceil(level * size - 1e-9)) - 1, 0)
                values[tree, node] = rate * _select(scratch, low, high, rank)
        _add_trees(bins, cuts[tree : tree + 1], values[tree : tree + 1], -1.0, residual)
    return cuts, values


@_compiled
def _add_trees(bins: Ints, cuts: Ints, values: Floats, sign: float, out: Floats) -> None:
    """Add ``sign`` times the trees' predictions to ``out``."""
    for tree in range(len(cuts)):
        for i in range(len(bins)):
            node = 1
            while cuts[tree, node, 0] >= 0:
                node = 2 * node + (bins[i, cuts[tree, node, 0]] > cuts[tree, node, 1])
            out[i] += sign * values[tree, node]


def _edges(x: Floats) -> Floats:
    """Return the borders of at most ``_BINS`` bins, midway between evenly ranked values."""
    values = np.unique(x)
    if values.size == 1:
        return np.empty(0)
    after = np.unique(np.linspace(0, values.size - 2, _BINS - 1).round().astype(int))
    return (values[after] + values[after + 1]) / 2


class BoostingRegressor(_base.QuantileRegressor):
    """Gradient-boosted regression trees for the check loss (Friedman 2001).

    Each tree is fitted to the gradient of the loss on a random part of the rows, and each leaf
    moves by the sample quantile of its residuals. The levels are boosted apart, with the same
    settings, and predictions are sorted so that they do not cross. This stands in for XGBoost in
    Fritzsch (2022, section 2.5.1).

    Parameters
    ----------
    quantiles, random_state, cv
        As for :class:`LeveragingRegressor`.
    n_trees : int, sequence of int or None
        The number of trees for each level. None tries ten numbers from 5 to 200.
    max_depth : int, sequence of int or None
        The depth of a tree, at most 10. None tries 1 and 3.
    min_leaf : int, sequence of int or None
        The fewest rows in a leaf. None tries 10 and 30.
    learning_rate : float
        The share of each tree's step that is taken, below 1.
    subsample : float
        The share of the rows that each tree sees, at most 1.

    Attributes
    ----------
    n_trees_, max_depth_, min_leaf_, best_params_, cv_results_, quantiles_
        As for :class:`LeveragingRegressor`.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        n_trees: int | Sequence[int] | None = None,
        max_depth: int | Sequence[int] | None = None,
        min_leaf: int | Sequence[int] | None = None,
        learning_rate: float = 0.1,
        subsample: float = 0.5,
        cv: int = 5,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.n_trees = n_trees
        self.max_depth = max_depth
        self.min_leaf = min_leaf
        self.learning_rate = learning_rate
        self.subsample = subsample
        self.cv = cv

    def _bin(self, X: Floats) -> Ints:
        columns = [np.searchsorted(edges, x) for edges, x in zip(self._edges, X.T, strict=True)]
        return np.ascontiguousarray(np.column_stack(columns), dtype=np.int64)

    def _draw(self, rows: int, trees: int, rng: np.random.Generator) -> Ints:
        size = max(round(self.subsample * rows), 1)
        return np.array([rng.choice(rows, size, replace=False) for _ in range(trees)], np.int64)

    def _grow(
        self, bins: Ints, y: Floats, drawn: Ints, depth: int, min_leaf: int
    ) -> list[tuple[float, Ints, Floats]]:
        starts, rate = np.quantile(y, self._levels), float(self.learning_rate)
        return [
            (start, *_boost(bins, y - start, drawn, level, depth, min_leaf, rate))
            for start, level in zip(starts, self._levels, strict=True)
        ]

    @staticmethod
    def _stages(
        bins: Ints, models: list[tuple[float, Ints, Floats]], counts: list[int]
    ) -> list[Floats]:
        """Return the sorted predictions after each of the ascending numbers of trees."""
        running = np.array([np.full(len(bins), start) for start, _, _ in models])
        stages = []
        for done, count in zip([0, *counts], counts, strict=False):
            for out, (_, cuts, values) in zip(running, models, strict=True):
                _add_trees(bins, cuts[done:count], values[done:count], 1.0, out)
            stages.append(np.sort(running.T, axis=1))
        return stages

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        cv = check_count(self.cv, "cv", at_least=2)
        _base.check_number(self.learning_rate, "learning_rate", below=1)
        if self.subsample != 1:
            _base.check_number(self.subsample, "subsample", below=1)
        counts, depths, leaves = (
            _base.options(default if given is None else given, name, check_count)
            for name, given, default in (
                ("n_trees", self.n_trees, (5, 10, 20, 30, 45, 60, 80, 110, 150, 200)),
                ("max_depth", self.max_depth, (1, 3)),
                ("min_leaf", self.min_leaf, (10, 30)),
            )
        )
        if depths[-1] > 10:
            raise InputError(f"max_depth must be at most 10, not {depths[-1]}. Add trees instead.")
        self._edges = [_edges(x) for x in X.T]
        bins = self._bin(X)
        names = ("max_depth", "min_leaf", "n_trees")
        grid = [dict(zip(names, each, strict=True)) for each in product(depths, leaves, counts)]
        settings, trials = grid[0], list[Trial]()
        if len(grid) > 1:
            losses = np.zeros((len(grid), self._levels.size))
            for train, held in _base.split(y.size, cv, rng):
                drawn, stages = self._draw(train.size, counts[-1], rng), []
                for depth, min_leaf in product(depths, leaves):
                    models = self._grow(bins[train], y[train], drawn, depth, min_leaf)
                    stages += self._stages(bins[held], models, counts)
                losses += [_base.level_losses(y[held], stage, self._levels) for stage in stages]
            trials = list(zip(grid, losses / y.size, strict=True))
            settings = _base.best(trials)
        drawn = self._draw(y.size, settings["n_trees"], rng)
        self._models = self._grow(bins, y, drawn, settings["max_depth"], settings["min_leaf"])
        self._adopt(settings, trials)

    def _predict(self, X: Floats) -> Floats:
        return self._stages(self._bin(X), self._models, [self.best_params_["n_trees"]])[0]
