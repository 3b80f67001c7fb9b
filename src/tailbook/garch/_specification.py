"""A choice of model, distribution and mean: its bounds, its starts and its named parameters."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.garch._distributions import DISTRIBUTIONS, mean_size
from tailbook.garch._layout import (
    AR,
    BETA,
    DELTA,
    DOWN,
    MA,
    MAX_PERSISTENCE,
    MU,
    OMEGA,
    SHAPE,
    SIZE,
    SKEW,
    UP,
)

MODELS = ("arch", "garch", "egarch", "gjr", "tgarch", "aparch")
MIN_RETURNS = 30

_NAMES = ("mu", "ar1", "ma1", "omega", "alpha1", "gamma1", "beta1", "delta", "shape", "skew")
# Starts for the volatility, as (weight of news, persistence). Short samples have optima of each
# kind: the usual one, a slow drift with no news, and short memories.
_VOLATILITY_STARTS = ((0.08, 0.96), (0.0, 0.998), (0.1, 0.15), (0.02, 0.985), (0.1, 0.7))
# ARMA(1,1) has optima all along the ridge on which its two roots cancel.
_ARMA_STARTS = ((0.0, 0.0), (0.8, -0.83), (-0.8, 0.8), (0.97, -0.99), (-0.97, 0.98))


@dataclass(frozen=True)
class Specification:
    """Which of the entries of ``_layout`` are free, and what they mean."""

    model: str
    dist: str
    arma: tuple[int, int]
    invertible: bool = False

    @cached_property
    def codes(self) -> tuple[int, int]:
        return MODELS.index(self.model), DISTRIBUTIONS.index(self.dist)

    @cached_property
    def free(self) -> NDArray[np.int64]:
        free = np.ones(SIZE, dtype=bool)
        free[[AR, MA]] = self.arma
        free[UP] = self.model not in ("arch", "garch")
        free[BETA] = self.model != "arch"
        free[DELTA] = self.model == "aparch"
        free[SHAPE] = self.dist != "normal"
        free[SKEW] = self.dist == "skewt"
        return np.flatnonzero(free).astype(np.int64)

    @cached_property
    def names(self) -> list[str]:
        return [_NAMES[entry] for entry in self.free]

    @cached_property
    def bounds(self) -> Floats:
        """Return the lowest, the highest and the default point, as three rows."""
        table = np.zeros((SIZE, 3))
        table[MU] = -5, 5, 0
        table[[AR, MA]] = -MAX_PERSISTENCE, MAX_PERSISTENCE, 0
        table[OMEGA] = 1e-8, 100, 0
        table[DOWN] = 0, MAX_PERSISTENCE, 0
        table[[UP, BETA]] = 0, 1, 0
        table[DELTA] = 0.1, 3.5, {"egarch": 0, "tgarch": 1, "aparch": 1.3}.get(self.model, 2)
        table[SHAPE] = (
            (1 / 50, 1 / 0.3, 1 / 1.5) if self.dist == "ged" else (1 / 500, 1 / 2.1, 1 / 8)
        )
        table[SKEW] = -2.3, 2.3, 0
        if self.model == "egarch":
            table[[OMEGA, DOWN, UP]] = -10, 10, 0
            table[BETA] = -MAX_PERSISTENCE, MAX_PERSISTENCE, 0
            if self.invertible:
                table[[DOWN, UP, BETA], 0] = 0
        table[OMEGA:DELTA, 2] = self._volatility_start(*_VOLATILITY_STARTS[0])
        return np.ascontiguousarray(table.T)

    @cached_property
    def starts(self) -> Floats:
        """Return the points to start from; NaN keeps that entry of the best optimum so far."""
        changes: list[tuple[Any, Any]] = []
        volatility = [_VOLATILITY_STARTS, ((0.1, 0.1), (0.6, 0.6))][self.model == "arch"]
        for start in volatility:
            point = [*self._volatility_start(*start), *self.bounds[2, DELTA:SKEW]]
            changes.append((slice(OMEGA, SKEW), point))
        if self.model == "aparch":
            changes += [(DELTA, 0.5), (DELTA, 2.8)]
        if self.arma == (1, 1):
            changes += [([AR, MA], start) for start in _ARMA_STARTS]
        starts = np.full((len(changes), SIZE), np.nan)
        for row, (entries, values) in enumerate(changes):
            starts[row, entries] = values
        return starts

    @cached_property
    def starts_twice(self) -> Floats:
        """Return the starts twice over, so that a slice can wrap round."""
        return np.vstack([self.starts, self.starts])

    def _volatility_start(self, news: float, persistence: float) -> tuple[float, ...]:
        if self.model == "egarch":
            return 0.0, 2 * news, news, persistence
        if self.model == "arch":
            return 1 - news, news, 0.0, 0.0
        beta = (persistence - news) / (MAX_PERSISTENCE - news)
        if self.model == "garch":
            return 1 - persistence, news, 0.0, beta
        return 1 - persistence, 0.7 * news, 0.3 * news / (MAX_PERSISTENCE - 0.7 * news), beta

    @cached_property
    def nested(self) -> list["Specification"]:
        """Return the special cases whose optima also serve as starts."""
        models = {"gjr": ["garch"], "aparch": ["gjr", "tgarch"]}.get(self.model, [])
        simpler = [replace(self, dist="t")] if self.dist == "skewt" else []
        simpler += [replace(self, model=model) for model in models]
        return [_shared(each) for each in simpler]

    def to_params(self, coefficients: Floats, centre: Any, scale: Any) -> Floats:
        """Turn rows of coefficients into the named parameters, in the unit of the returns."""
        params = coefficients.copy()
        mu, _, _, omega, down, up, beta, delta, shape, skew = coefficients.T
        params[:, MU] = centre + scale * mu
        params[:, OMEGA] = omega * scale**delta
        if self.model == "egarch":
            size = (down + up) / 2
            params[:, DOWN], params[:, UP] = size, (up - down) / 2
            params[:, OMEGA] += size * mean_size(self.dist, shape, skew)
            params[:, OMEGA] += 2 * (1 - beta) * np.log(scale)
        elif self.model in ("tgarch", "aparch"):
            down, up = down ** (1 / delta), up ** (1 / delta)
            params[:, DOWN] = ((down + up) / 2) ** delta
            params[:, UP] = (down - up) / np.where(down + up > 0, down + up, 1)
        else:
            params[:, DOWN], params[:, UP] = up, down - up
        return params[:, self.free]


@cache
def _shared(specification: Specification) -> Specification:
    """Return one instance for equal specifications, so that its arrays are built once."""
    return specification


def specify(model: str, dist: str, arma: Any, invertible: bool = False) -> Specification:
    """Check the choices and return their specification."""
    check_choice(model, MODELS, "model")
    check_choice(dist, DISTRIBUTIONS, "dist")
    orders = tuple(arma) if isinstance(arma, tuple | list) else None
    if orders not in ((0, 0), (1, 0), (0, 1), (1, 1)):
        raise InputError(
            f"arma must be (0, 0) for a constant mean, (1, 0), (0, 1) or (1, 1), not {arma!r}."
        )
    invertible = bool(invertible) and model == "egarch"
    return _shared(Specification(model, dist, (int(arma[0]), int(arma[1])), invertible))
