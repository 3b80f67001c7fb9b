"""The grids of Charlier, Paindaveine and Saracco, and their rule for the number of quantizers.

Fritzsch (2022, section 2.5.1) runs their R package QuantifQuantile. The step sizes, the number of
draws and the criterion here are those of that package.
"""

from typing import Any

import numpy as np

from tailbook._checks import Floats
from tailbook._compile import njit
from tailbook.quantiles._cells import (
    _FAR,
    _LANES,
    Ints,
    Singles,
    _distances,
    _draw,
    assign,
    blend,
    cell_quantiles,
    quantize,
)

FURTHER_GRIDS = 20
Ensemble = tuple[Singles, Floats, Ints, Floats]  # grids, quantiles, numbers of cells, weights

_compiled: Any = njit(nogil=True, error_model="numpy")


@_compiled
def first_rate(points: Singles, grid: Singles, size: int, dim: int, cell: Ints) -> float:
    """Return the first step size, which depends on the units of the covariates.

    It is the starting grid's mean squared error on a line, and otherwise half the least distance
    between two of its points. A value above 1 or below 0.005 becomes 1.
    """
    if dim == 1:
        assign(points, grid, size, cell)
        rate = 0.0
        for i in range(cell.size):
            rate += (points[0, i] - grid[0, cell[i]]) ** 2 / cell.size
    else:
        distance, least = np.empty(size, np.float32), np.int32(2**31 - 1)
        bits = distance.view(np.int32)  # non-negative floats order as their bits
        for j in range(1, size):
            _distances(grid, 0, j, grid, j, distance)
            for i in range(j):
                least = min(least, bits[i])
        bits[0] = least
        rate = np.sqrt(distance[0]) / 2
    return rate if 0.005 <= rate <= 1 else 1.0


@_compiled
def _ensemble(
    points: Singles,
    place: Ints,
    y: Floats,
    levels: Floats,
    dim: int,
    count: int,
    members: int,
    seed: int,
) -> tuple[Singles, Floats, Ints]:
    """Learn ``members`` grids, each from one resample of the rows, with the quantiles of its cells.

    At draw t the nearest quantizer moves the share r a / (a + r b t) of the way, where r is the
    first rate, a = 4 N^(1/d) and b = π² N^(-2/d). The winner is found as in ``_cells._learn``.
    """
    rows, state = y.size, np.full(1, np.uint64(seed))
    padded = -(-count // _LANES) * _LANES
    grids = np.full((members, points.shape[0], padded), np.float32(_FAR))
    tables, sizes = np.zeros((members, levels.size, count)), np.zeros(members, np.int32)
    cell, order = np.zeros(rows, np.int32), np.arange(rows, dtype=np.int32)
    distance, number = np.empty(padded, np.float32), np.arange(padded, dtype=np.int32)
    bits, mask = distance.view(np.int32), 1
    while mask < padded - 1:
        mask = 2 * mask + 1
    decay = np.pi**2 / 4 * count ** (-3 / dim)
    for member in range(members):
        grid = grids[member]
        size = quantize(points, place, order, count, np.int64(0), state, grid, np.int64(0))
        first = first_rate(points, grid, size, dim, cell)
        for t in range(1, rows + 1):
            i = _draw(state, rows)
            _distances(grid, 0, padded, points, i, distance)
            key = np.int32(2**31 - 1)
            for j in range(padded):
                key = min(key, np.int32(np.int32(bits[j] & ~mask) | number[j]))
            winner, rate = np.uint64(key & mask), np.float32(first / (1 + first * decay * t))
            for k in range(dim):
                grid[k, winner] += rate * (points[k, i] - grid[k, winner])
        assign(points, grid, size, cell)
        sizes[member] = cell_quantiles(y, levels, cell, grid, size, tables[member])
    return grids, tables, sizes


def ensemble(
    sample: tuple[Singles, Ints, Floats], levels: Floats, dim: int, count: int, size: int, seed: int
) -> Ensemble:
    """Return ``size`` equally weighted grids of ``count`` points, for rows sorted by ``y``."""
    grids, tables, sizes = _ensemble(*sample, levels, dim, count, size, seed)
    return grids, tables, sizes, np.full(size, 1 / size)


def scatter(at: Singles, estimate: Ensemble, further: Ensemble) -> Floats:
    """Return each level's mean squared gap between an estimate and the single further grids.

    The rule takes the number of quantizers at which this is least.
    """
    mean = blend(at, *estimate)
    gaps = [
        ((blend(at, *further[:3], alone) - mean) ** 2).mean(axis=1)
        for alone in np.eye(further[3].size)
    ]
    return np.asarray(np.mean(gaps, axis=0))


def spread_over(X: Floats, rng: np.random.Generator) -> Floats:
    """Return points that cover the range of the covariates evenly: 400 on a line, else 2,000."""
    low, high = X.min(axis=0), X.max(axis=0)
    if X.shape[1] == 1:
        return np.linspace(low, high, 400)
    return rng.uniform(low, high, (2000, X.shape[1]))
