"""Conditional quantiles from a D-vine copula whose first node is the response."""

from typing import Any

import numpy as np

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.quantiles import _base
from tailbook.quantiles._base import LEVELS, Levels, Seed

_FEWEST_ROWS = 10


def _uniform(values: Floats, rng: np.random.Generator) -> Floats:
    """Return ranks scaled into (0, 1). Ties are broken at random, as a copula needs."""
    ranks = np.empty(values.size)
    ranks[np.lexsort((rng.random(values.size), values))] = np.arange(1, values.size + 1)
    return ranks / (values.size + 1)


def _distribution(values: Floats) -> tuple[Floats, Floats]:
    """Return the distinct values and their mid-ranks, scaled into (0, 1)."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, (np.cumsum(counts) - (counts - 1) / 2) / (values.size + 1)


def _pair(first: Floats, second: Floats) -> Floats:
    return np.asfortranarray(np.column_stack([first, second]))


def _extend(path: list[Floats], new: Floats, copulas: list[Any], fit: Any = None) -> list[Floats]:
    """Append a node to a D-vine, and return the new ``path``.

    ``path`` holds each node's distribution given all later nodes, latest node first. The copula
    that joins each of them to ``new`` is taken from ``copulas``, or fitted and appended to it.
    """
    extended = [new]
    for k, earlier in enumerate(path):
        pair = _pair(earlier, new)
        if fit is not None:
            copulas.append(fit(pair))
        extended.append(copulas[k].hfunc2(pair))
        new = copulas[k].hfunc1(pair)
    return [*extended, new]


class VineRegressor(_base.QuantileRegressor):
    """D-vine copula quantile regression (Kraus and Czado 2017; Fritzsch 2022, section 3.2.3).

    Covariates join the vine one at a time. Each step takes the one that lowers the AIC of the
    response's conditional distribution most, and the search stops when none does. Quantiles come
    from inverting the pair copulas, which pyvinecopulib fits, so they never cross. The margins are
    interpolated empirical distributions: no prediction leaves the range of the observed ``y``.

    Parameters
    ----------
    quantiles
        As for :class:`LeveragingRegressor`.
    random_state : int, Generator, RandomState or None
        Seeds the breaking of ties. None is the seed 0.
    pair_copulas : {"nonparametric", "parametric"}
        Local-likelihood pair copulas, as in the thesis, or the best by AIC of the Gaussian,
        Student, Clayton, Gumbel, Frank and Joe families, which can only bend one way.

    Attributes
    ----------
    order_ : list of int
        The columns of ``X`` in the vine, in the order in which they joined.
    quantiles_ : ndarray
        The level of each predicted column.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        pair_copulas: str = "nonparametric",
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.pair_copulas = pair_copulas

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        import pyvinecopulib as pv  # imports matplotlib

        kind = check_choice(self.pair_copulas, ("nonparametric", "parametric"), "pair_copulas")
        if y.size < _FEWEST_ROWS:
            raise InputError(
                f"A pair copula needs at least {_FEWEST_ROWS} rows, but there are {y.size}."
            )
        names = "tll" if kind == "nonparametric" else "gaussian student clayton gumbel frank joe"
        controls = pv.FitControlsBicop(
            family_set=[getattr(pv.BicopFamily, name) for name in ["indep", *names.split()]],
            nonparametric_method="quadratic",
            selection_criterion="aic",
        )

        def fit(pair: Floats) -> Any:
            return pv.Bicop.from_data(pair, controls=controls)

        response = _uniform(y, rng)
        waiting = {k: _uniform(x, rng) for k, x in enumerate(X.T) if x.any() and y[0] < y[-1]}
        path: list[Floats] = []
        self._steps: list[tuple[int, tuple[Floats, Floats], list[Any], Any]] = []
        while waiting:
            offers = []
            for k, ranks in waiting.items():
                copulas: list[Any] = []
                *extended, given_rest = _extend(path, ranks, copulas, fit)
                pair = _pair(response, given_rest)
                link = fit(pair)
                offers.append((link.aic(pair), k, extended, copulas, link, pair))
            aic, k, path, copulas, link, pair = min(offers, key=lambda offer: offer[0])
            if aic >= 0:
                break
            response = link.hfunc2(pair)
            self._steps.append((k, _distribution(X[:, k]), copulas, link))
            del waiting[k]
        self._y = y
        self.order_ = [int(self._columns[step[0]]) for step in self._steps]

    def _predict(self, X: Floats) -> Floats:
        path: list[Floats] = []
        links = []
        for k, margin, copulas, link in self._steps:
            *path, given_rest = _extend(path, np.interp(X[:, k], *margin), copulas)
            links.append((link, np.repeat(given_rest, self._levels.size)))
        u = np.tile(self._levels, len(X))
        for link, given_rest in reversed(links):
            u = link.hinv2(_pair(u, given_rest))
        ranks = np.arange(1, self._y.size + 1) / (self._y.size + 1)
        # Sorting only removes the rounding of the numerical inverse.
        return np.sort(np.interp(u, ranks, self._y).reshape(len(X), -1), axis=1)
