"""Where the search for the maximum likelihood starts, with and without an earlier fit."""

import numpy as np

from tailbook._checks import Floats
from tailbook.garch._layout import DOWN, MAX_PERSISTENCE, SIZE, UP
from tailbook.garch._likelihood import to_coefficients
from tailbook.garch._optimiser import CONVERGED, CURVATURE, ROW, search
from tailbook.garch._specification import Specification


def cold_search(
    x: Floats, spec: Specification, solved: dict[Specification, Floats] | None = None
) -> Floats:
    """Return the optima from all starts, never below those of the special cases of ``spec``."""
    solved = {} if solved is None else solved
    if spec not in solved:
        known = [np.empty((0, ROW))]
        for simpler in spec.nested:
            pool = cold_search(x, simpler, solved).copy()
            pool[:, CURVATURE:] = 0.0
            if simpler.model == "garch" and spec.model == "gjr":
                pool[:, DOWN] /= 2
                pool[:, UP] = pool[:, DOWN] / (MAX_PERSISTENCE - pool[:, DOWN])
            known.append(pool if simpler.model == spec.model else pool[:1])
        # The t has already been through every start, and a skew moves its optima little.
        starts = spec.starts[:1] if spec.dist == "skewt" else spec.starts
        solved[spec] = search(x, *spec.codes, spec.free, spec.bounds, np.vstack(known), starts)
    return solved[spec]


def warm_search(x: Floats, spec: Specification, known: Floats, turn: int, count: int) -> Floats:
    """Return the optima from those of a similar sample and ``count`` starts, taken in turn."""
    starts = spec.starts
    if count < len(starts):
        first = turn % len(starts)
        starts = spec.starts_twice[first : first + count]
    pool = search(x, *spec.codes, spec.free, spec.bounds, known, starts)
    if not has_converged(pool) and count < len(spec.starts):
        pool = search(x, *spec.codes, spec.free, spec.bounds, pool, spec.starts)
    return pool


def has_converged(pool: Floats) -> bool:
    """Say whether the search converged at its best point."""
    return len(pool) > 0 and bool(pool[0, CONVERGED])


def best_coefficients(pool: Floats, spec: Specification) -> Floats:
    """Return the coefficients of the best optimum, or those of the default start if none."""
    coefficients = np.empty(SIZE)
    to_coefficients(pool[0, :SIZE] if len(pool) else spec.bounds[2], *spec.codes, coefficients)
    return coefficients
