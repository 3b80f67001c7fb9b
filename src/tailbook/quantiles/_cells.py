"""Compiled loops of the two quantization estimators: grids, cells and ensembles.

Points and grids are stored one coordinate to a row, in single precision and padded with rows of
zeros (see ``pack``), so that the distance loops use the processor's vector instructions. Only the
choice of a cell is made in single precision; responses and quantiles are doubles.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats
from tailbook._compile import njit

Singles = NDArray[np.float32]
Ints = NDArray[np.int32]

FIRST_RATE = 0.3  # OLVQ1 as in R's class::olvq1, which Fritzsch (2022, section 2.5) calls
PATIENCE = 5  # s in Fritzsch's footnote 18
_LANES = 16
_BLOCK = 512
_FAR = 1e17  # a coordinate that no standardised point comes near, and whose square is finite

_compiled: Any = njit(nogil=True, error_model="numpy")


def pack(X: Floats) -> Singles:
    """Lay out rows of covariates for the loops below: 1, 2 or a multiple of 4 coordinates."""
    rows, dim = X.shape
    packed = np.zeros((dim if dim <= 2 else -(-dim // 4) * 4, rows), dtype=np.float32)
    packed[:dim] = np.clip(X.T, -1e12, 1e12)
    return packed


@njit(inline="always")
def _draw(state: NDArray[np.uint64], size: int) -> np.int64:
    """Return a whole number below ``size`` from a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((state[0] >> np.uint64(32)) * np.uint64(size)) >> np.uint64(32))


@njit(inline="always")
def _distances(many: Singles, start: int, size: int, one: Singles, at: int, out: Singles) -> None:
    """Write the squared distances from ``one[:, at]`` to ``size`` columns of ``many``."""
    first = np.uint64(start)  # unsigned indices need no check for wrap-around
    if many.shape[0] == 1:
        p = one[0, at]
        for j in range(np.uint64(size)):
            a = many[0, first + j] - p
            out[j] = a * a
    elif many.shape[0] == 2:
        p, q = one[0, at], one[1, at]
        for j in range(np.uint64(size)):
            a, b = many[0, first + j] - p, many[1, first + j] - q
            out[j] = a * a + b * b
    else:
        for k in range(0, many.shape[0], 4):
            p, q, r, s = one[k, at], one[k + 1, at], one[k + 2, at], one[k + 3, at]
            for j in range(np.uint64(size)):
                a, b = many[k, first + j] - p, many[k + 1, first + j] - q
                c, d = many[k + 2, first + j] - r, many[k + 3, first + j] - s
                out[j] = (a * a + b * b) + (c * c + d * d) + (out[j] if k else np.float32(0))


@_compiled
def assign(points: Singles, grid: Singles, size: int, cell: Ints) -> None:
    """Write into ``cell`` the nearest of the first ``size`` quantizers to each point."""
    distance = np.empty(_BLOCK, np.float32)
    least = np.empty(_BLOCK, np.float32)
    winner = np.empty(_BLOCK, np.int32)
    for start in range(0, points.shape[1], _BLOCK):
        count = min(_BLOCK, points.shape[1] - start)
        for i in range(count):
            least[i], winner[i] = np.inf, 0
        for j in range(size):
            _distances(points, start, count, grid, j, distance)
            for i in range(count):
                new, old, held = distance[i], least[i], winner[i]
                winner[i] = np.int32(j) if new < old else held
                least[i] = new if new < old else old
        for i in range(count):
            cell[start + i] = winner[i]


@_compiled
def _learn(
    points: Singles, members: Ints, state: NDArray[np.uint64], grid: Singles, size: int, draws: int
) -> None:
    """Move the quantizer nearest to each random draw towards it (Fritzsch's equation 2.3).

    Non-negative floats order as their bits. With the quantizer's number written over the last
    bits of its distance, one integer minimum finds the winner, up to ties in those bits.
    """
    padded = -(-size // _LANES) * _LANES
    rate = np.full(size, np.float32(FIRST_RATE))
    distance = np.empty(padded, np.float32)
    bits = distance.view(np.int32)
    number = np.arange(padded, dtype=np.int32)
    mask = 1
    while mask < padded - 1:
        mask = 2 * mask + 1
    for _ in range(draws * size):
        i = members[_draw(state, members.size)]
        _distances(grid, 0, padded, points, i, distance)
        key = np.int32(2**31 - 1)
        for j in range(padded):
            key = min(key, np.int32(np.int32(bits[j] & ~mask) | number[j]))
        winner = np.uint64(key & mask)
        for k in range(points.shape[0]):
            grid[k, winner] += rate[winner] * (points[k, i] - grid[k, winner])
        rate[winner] /= np.float32(1) + rate[winner]


@_compiled
def _learn_on_a_line(
    x: Singles, members: Ints, state: NDArray[np.uint64], grid: Singles, size: int, draws: int
) -> None:
    """Do the same for one covariate, where the quantizers keep their order.

    The line is cut into slots that remember their last winner, so the search is a step or none.
    """
    for j in range(1, size):
        while j > 0 and grid[j - 1] > grid[j]:
            grid[j - 1], grid[j] = grid[j], grid[j - 1]
            j -= 1
    rate = np.full(size, np.float32(FIRST_RATE))
    slots = 8 * size
    low, width = grid[0], max(grid[size - 1] - grid[0], 1e-30) / slots
    last = np.zeros(slots + 1, np.int64)
    winner = 0
    for slot in range(slots + 1):
        while winner < size - 1 and grid[winner] + grid[winner + 1] < 2 * (low + slot * width):
            winner += 1
        last[slot] = winner
    density = 1 / width
    for _ in range(draws * size):
        point = x[np.uint32(members[_draw(state, members.size)])]
        slot = int(min(max((point - low) * density, 0), slots))
        winner = last[slot]
        while winner > 0 and grid[winner - 1] + grid[winner] >= point + point:
            winner -= 1
        while winner < size - 1 and grid[winner] + grid[winner + 1] < point + point:
            winner += 1
        last[slot] = winner
        grid[winner] += rate[winner] * (point - grid[winner])
        rate[winner] /= np.float32(1) + rate[winner]


@_compiled
def quantize(
    points: Singles,
    place: Ints,
    members: Ints,
    wanted: int,
    draws: int,
    state: NDArray[np.uint64],
    grid: Singles,
    offset: int,
) -> np.int64:
    """Learn up to ``wanted`` quantizers of ``members`` by CLVQ, into ``grid[:, offset:]``.

    Rows with the same ``place`` are the same point. Returns the number of quantizers, which is
    less than ``wanted`` if there are fewer distinct points. Reorders ``members``.
    """
    dim = points.shape[0]
    own = np.full((dim, wanted + _LANES), np.float32(_FAR))
    taken = np.zeros(place.size, np.bool_)
    size = np.int64(0)
    for i in range(members.size):
        if size == wanted:
            break
        other = i + _draw(state, members.size - i)
        members[i], members[other] = members[other], members[i]
        if not taken[place[members[i]]]:
            taken[place[members[i]]] = True
            for k in range(dim):
                own[k, size] = points[k, members[i]]
            size += 1
    if size == 0:
        return size
    if dim == 1:
        _learn_on_a_line(points[0], members, state, own[0], size, draws)
    else:
        _learn(points, members, state, own, size, draws)
    for k in range(dim):
        for j in range(size):
            grid[k, offset + j] = own[k, j]
    return size


@_compiled
def cell_quantiles(
    y: Floats, levels: Floats, cell: Ints, grid: Singles, size: int, table: Floats
) -> int:
    """Drop empty cells, write the sample quantiles of the others, and return their number.

    ``y`` is ascending, so grouping it by cell leaves each cell sorted.
    """
    count = np.zeros(size, np.int64)
    for i in range(y.size):
        count[cell[i]] += 1
    end = np.zeros(size, np.int64)
    for j in range(1, size):
        end[j] = end[j - 1] + count[j - 1]
    grouped = np.empty(y.size)
    for i in range(y.size):
        grouped[end[cell[i]]] = y[i]
        end[cell[i]] += 1
    renumbered = np.zeros(size, np.int64)
    kept = 0
    for j in range(size):
        if count[j] == 0:
            continue
        for q in range(levels.size):
            position = levels[q] * (count[j] - 1)
            below = end[j] - count[j] + int(position)
            low, high = grouped[below], grouped[min(below + 1, end[j] - 1)]
            table[q, kept] = min(low + (position - int(position)) * (high - low), high)
        for k in range(grid.shape[0]):
            grid[k, kept] = grid[k, j]
        renumbered[j] = kept
        kept += 1
    if kept < size:
        for i in range(y.size):
            cell[i] = renumbered[cell[i]]
    return kept


@njit(fastmath={"reassoc"})
def _blended_loss(residual: Floats, change: Floats, levels: Floats, beta: float) -> float:
    """Return the mean check loss of ``residual + beta * change``."""
    total = 0.0
    for q in range(levels.size):
        above, below = levels[q], levels[q] - 1
        for i in range(residual.shape[1]):
            z = residual[q, i] + beta * change[q, i]
            total += z * (above if z > 0 else below)
    return total / residual.size


@_compiled
def _split_by_error(
    residual: Floats, levels: Floats, cell: Ints, size: int, hard_cells: int, members: Ints
) -> int:
    """Put the rows of the cells with the highest mean loss first in ``members``; count them."""
    loss = np.zeros(cell.size)
    for q in range(levels.size):
        above, below = levels[q], levels[q] - 1
        for i in range(cell.size):
            loss[i] += residual[q, i] * (above if residual[q, i] > 0 else below)
    error, count = np.zeros(size), np.zeros(size)
    for i in range(cell.size):
        error[cell[i]] += loss[i]
        count[cell[i]] += 1
    for j in range(size):
        error[j] /= count[j]
    hard = np.zeros(size, np.int64)
    for j in range(size):
        rank = 0
        for other in range(size):
            rank += (error[other] > error[j]) | ((error[other] == error[j]) & (other < j))
        hard[j] = rank < hard_cells
    front, back = 0, cell.size - 1
    for i in range(cell.size):
        members[front], members[back] = i, i  # the wrong one of the two is overwritten later
        front += hard[cell[i]]
        back -= 1 - hard[cell[i]]
    return front


@_compiled
def grow(
    points: Singles,
    place: Ints,
    y: Floats,
    levels: Floats,
    n_quantizers: int,
    hard_cells: int,
    hard_quantizers: int,
    steps: int,
    tol: float,
    draws: int,
    damped: bool,
    seed: int,
) -> tuple[Singles, Floats, Ints, Floats, Floats]:
    """Grow an ensemble on rows sorted by ``y`` (Fritzsch 2022, section 2.3.3).

    The weight of a new member is a multiple of 0.05 or, if ``damped``, of a quarter of an equal
    share, up to that share. With ``hard_cells == 0`` nothing is leveraged: all ``steps + 1``
    members have a grid of the whole sample and the same weight, which is the bootstrapped
    quantization estimator.

    Returns each member's grid, quantiles, number of cells and weight, and the loss after it.
    """
    rows = y.size
    state = np.full(1, np.uint64(seed))
    grids = np.zeros((steps + 1, points.shape[0], n_quantizers), np.float32)
    tables = np.zeros((steps + 1, levels.size, n_quantizers))
    sizes = np.zeros(steps + 1, np.int32)
    weights, losses = np.zeros(steps + 1), np.zeros(steps + 1)
    residual, change = np.zeros((levels.size, rows)), np.zeros((levels.size, rows))
    cell, members = np.zeros(rows, np.int32), np.zeros(rows, np.int32)
    for i in range(rows):
        members[i] = i
    notches = 4 if damped else 20
    notch, idle, used = notches // 2, 0, 0
    for step in range(steps + 1):
        grid, table = grids[step], tables[step]
        hard_rows = 0
        if step > 0 and hard_cells > 0:
            hard_rows = _split_by_error(
                residual, levels, cell, np.int64(sizes[step - 1]), hard_cells, members
            )
        size = np.int64(0)
        if hard_rows > 0:
            size = quantize(
                points, place, members[:hard_rows], hard_quantizers, draws, state, grid, size
            )
        size += quantize(
            points, place, members[hard_rows:], n_quantizers - size, draws, state, grid, size
        )
        assign(points, grid, size, cell)
        sizes[step] = cell_quantiles(y, levels, cell, grid, size, table)
        used = step + 1
        if hard_cells == 0 and step > 0:
            for member in range(used):
                weights[member] = 1 / used
            continue

        for q in range(levels.size):
            for i in range(rows):
                change[q, i] = y[i] - table[q, np.uint32(cell[i])] - residual[q, i]
        unit = 1 / (notches * (step + 1)) if damped else 1 / notches
        beta = 1.0 if step == 0 else notch * unit
        loss = _blended_loss(residual, change, levels, beta)
        if step > 0:
            # The loss is convex in beta: walking downhill finds the minimum on the grid.
            start = notch
            for move in (-1, 1):
                while 0 <= notch + move <= notches:
                    trial = _blended_loss(residual, change, levels, (notch + move) * unit)
                    if trial >= loss:
                        break
                    notch, loss = notch + move, trial
                if notch != start:
                    break
            beta = notch * unit
            idle = idle + 1 if losses[step - 1] < (1 + tol) * loss else 0
        for q in range(levels.size):
            for i in range(rows):
                residual[q, i] += beta * change[q, i]
        for member in range(step):
            weights[member] *= 1 - beta
        weights[step], losses[step] = beta, loss
        if idle == PATIENCE or (loss == 0 and hard_cells > 0):
            break
    return grids[:used], tables[:used], sizes[:used], weights[:used], losses[:used]


@_compiled
def blend(points: Singles, grids: Singles, tables: Floats, sizes: Ints, weights: Floats) -> Floats:
    """Return the ensemble's quantiles at ``points``, one row a level."""
    out = np.zeros((tables.shape[1], points.shape[1]))
    cell = np.zeros(points.shape[1], np.int32)
    for member in range(weights.size):
        if weights[member] > 0:
            assign(points, grids[member], np.int64(sizes[member]), cell)
            for q in range(out.shape[0]):
                for i in range(cell.size):
                    out[q, i] += weights[member] * tables[member, q, np.uint32(cell[i])]
    return out
