"""Conditional quantiles from the nearest neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from tailbook._checks import Floats, check_count
from tailbook.quantiles import _base
from tailbook.quantiles._base import LEVELS, Levels, Seed, Trial

_CHUNK = 1_000_000  # neighbours held in memory at once


def _local_quantiles(X: Floats, y: Floats, at: Floats, counts: list[int], levels: Floats) -> Floats:
    """Return the quantiles of the neighbours of ``at``, by count, row and level."""
    tree, most = KDTree(X), max(counts)
    out = np.empty((len(counts), len(at), levels.size))
    step = max(_CHUNK // most, 1)
    for start in range(0, len(at), step):
        rows = slice(start, start + step)
        near = y[tree.query(np.clip(at[rows], -1e12, 1e12), most)[1].reshape(-1, most)]
        for k, count in enumerate(counts):
            ordered = np.sort(near[:, :count], axis=1)
            part, below = np.modf(levels * (count - 1))
            low = ordered[:, below.astype(int)]
            high = ordered[:, np.minimum(below.astype(int) + 1, count - 1)]
            out[k, rows] = np.minimum(low + part * (high - low), high)
    return out


class NeighboursRegressor(_base.QuantileRegressor):
    """The sample quantiles of the k nearest neighbours (kNN; Fritzsch 2022, section 2.5.1).

    One k serves all levels, so the curves never cross. Ties in distance are broken at random.

    Parameters
    ----------
    quantiles, random_state, cv, standardise
        As for :class:`LeveragingRegressor`.
    n_neighbours : int, sequence of int or None
        k, or its candidates. None tries counts that rise by a fifth, all up to 100 and then on
        until three in a row bring no gain.

    Attributes
    ----------
    n_neighbours_, best_params_, cv_results_, quantiles_
        As for :class:`LeveragingRegressor`.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        n_neighbours: int | Sequence[int] | None = None,
        cv: int = 5,
        standardise: bool = True,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.n_neighbours = n_neighbours
        self.cv = cv
        self.standardise = standardise

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        cv = check_count(self.cv, "cv", at_least=2)
        counts = []
        if self.n_neighbours is not None:
            counts = _base.counts_up_to(self.n_neighbours, "n_neighbours", y.size)
        if not X.any():
            counts = [y.size]  # every row is equally near
        shuffled = rng.permutation(y.size)  # or the tree would break ties by the size of y
        self._X, self._y = X, y = X[shuffled], y[shuffled]
        if len(counts) == 1:
            self._adopt({"n_neighbours": counts[0]}, [])
            return
        folds = _base.split(y.size, cv, rng)

        def evaluate(candidates: list[int]) -> list[Trial]:
            losses = np.zeros((len(candidates), self._levels.size))
            for train, held in folds:
                usable = [min(count, train.size) for count in candidates]
                tables = _local_quantiles(X[train], y[train], X[held], usable, self._levels)
                losses += [_base.level_losses(y[held], table, self._levels) for table in tables]
            return [({"n_neighbours": k}, losses[i] / y.size) for i, k in enumerate(candidates)]

        trials = evaluate(counts) if counts else _base.climb(evaluate, surely=100, most=y.size)
        self._adopt(_base.best(trials, smooth=not counts), trials)

    def _predict(self, X: Floats) -> Floats:
        counts = [self.best_params_["n_neighbours"]]
        return _local_quantiles(self._X, self._y, X, counts, self._levels)[0]
