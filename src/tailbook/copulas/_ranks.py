"""Ranks and Kendall's tau, the only features of the data that a copula fit sees."""

import numpy as np
from numpy.typing import ArrayLike

from tailbook._checks import Floats
from tailbook._compile import njit
from tailbook.copulas._base import as_matrix


def pseudo_observations(data: ArrayLike) -> Floats:
    """Replace each value by its rank in its column, divided by the number of rows plus one.

    Tied values share their mean rank.

    Parameters
    ----------
    data : array_like of shape (n, variables)

    Returns
    -------
    ndarray of shape (n, variables)

    Examples
    --------
    >>> pseudo_observations([[0.3, 5.0], [-1.0, 7.0], [0.1, 7.0]]).tolist()
    [[0.75, 0.25], [0.25, 0.625], [0.5, 0.625]]
    """
    from scipy.stats import rankdata

    matrix = as_matrix(data, "data")
    return np.ascontiguousarray(rankdata(matrix, axis=0) / (len(matrix) + 1))


def kendall(x: Floats, y: Floats) -> float:
    """Return Kendall's tau in O(n log n) steps. A tied pair counts as neither for nor against."""
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    return _concordance(x, y, x.argsort(), y.argsort())


@njit()
def _concordance(x: Floats, y: Floats, by_x: np.ndarray, by_y: np.ndarray) -> float:
    n = x.size
    rank = np.empty(n, np.int64)
    level = 0
    for k in range(n):
        if k == 0 or y[by_y[k]] > y[by_y[k - 1]]:
            level += 1
        rank[by_y[k]] = level
    # A Fenwick tree counts, by rank of y, the points whose x is strictly smaller.
    tree = np.zeros(level + 1, np.int64)
    tied = np.zeros(level + 1, np.int64)
    entered = balance = 0
    for k in range(n):
        while x[by_x[entered]] < x[by_x[k]]:
            node = rank[by_x[entered]]
            tied[node] += 1
            while node <= level:
                tree[node] += 1
                node += node & -node
            entered += 1
        node, below = rank[by_x[k]] - 1, 0
        while node > 0:
            below += tree[node]
            node -= node & -node
        balance += 2 * below + tied[rank[by_x[k]]] - entered
    return 2 * balance / (n * (n - 1))
