"""Regular vines: a copula of many variables built from copulas of two.

pyvinecopulib fits the same model, and the tests hold this one to it. It takes over a second for
ten assets, and a day of the model-risk study needs twenty vines.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import special

from tailbook._checks import Floats
from tailbook._errors import InputError
from tailbook.copulas import _pairs
from tailbook.copulas._base import Copula, as_covariance, inside
from tailbook.copulas._elliptical import loadings, normal_factors, score_correlation
from tailbook.copulas._pairs import Pair
from tailbook.copulas._ranks import kendall

_Variables = frozenset[int]
# The variables that a node of a tree covers, and the one or two of them that are not given.
_Node = tuple[_Variables, tuple[int, ...]]


class _Conditionals(dict[tuple[int, _Variables], Floats]):
    """The distribution function of a variable given a set of others, computed when first asked."""

    def __init__(self, pairs: Sequence[Pair] = ()) -> None:
        self._source: dict[tuple[int, _Variables], tuple[Pair, int]] = {}
        self.add(pairs)

    def add(self, pairs: Sequence[Pair]) -> None:
        for pair in pairs:
            for own, other in (pair.first, pair.second), (pair.second, pair.first):
                self._source[own, frozenset({other, *pair.given})] = pair, other

    def start(self, u: Floats) -> None:
        self.update({(j, frozenset()): column.copy() for j, column in enumerate(u.T)})

    def __missing__(self, key: tuple[int, _Variables]) -> Floats:
        (own, given), (pair, other) = key, self._source[key]
        rest = given - {other}
        self[key] = _pairs.condition(pair, own, self[own, rest], self[other, rest])
        return self[key]


@dataclass(frozen=True, eq=False)
class Vine(Copula):
    """A regular vine, whose density is the product of one pair copula for each two variables.

    Parameters
    ----------
    pairs : sequence of Pair
        All d (d - 1) / 2 of them. ``pandas.DataFrame(vine.pairs)`` lists them as a table.
    guide : array_like of shape (d, d), optional
        A correlation matrix close to the vine's own. It does not change the distribution: it
        lines the points up with those that other copulas make from the same draws.

    Examples
    --------
    >>> vine = Vine([
    ...     Pair(0, 1, (), "clayton", (2.0,)),
    ...     Pair(1, 2, (), "t", (-0.4, 5.0)),
    ...     Pair(0, 2, (1,), "gaussian", (0.2,)),
    ... ])
    >>> vine.simulate(100).shape
    (100, 3)
    """

    pairs: Sequence[Pair]
    guide: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", tuple(self.pairs))
        if not _is_regular(self.pairs):
            raise InputError(
                "pairs do not form a regular vine. Number the d variables from 0. Tree k needs "
                "d - k pairs with k - 1 given variables each, which join pairs of the tree before."
            )
        if self.guide is not None:
            object.__setattr__(self, "guide", as_covariance(self.guide, "guide"))
            if len(self.guide) != self.dimension:
                raise InputError(f"guide must have {self.dimension} rows, one for each variable.")

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return 2 + max(len(pair.given) for pair in self.pairs)

    def _transform(self, draws: Floats) -> Floats:
        """Invert Rosenblatt's transform, fed with that of the guide's Gaussian copula."""
        steps = _peel(self.pairs)[::-1]
        order = [variable for variable, _ in steps]
        guide = np.eye(len(order)) if self.guide is None else self.guide
        root = np.linalg.cholesky(guide[np.ix_(order, order)])
        rotation = np.linalg.solve(root, loadings(guide)[order])
        independent = inside(special.ndtr(rotation @ normal_factors(draws).T))

        known = _Conditionals(self.pairs)
        for (variable, chain), value in zip(steps, independent, strict=True):
            for pair in chain:
                other, given = pair.first + pair.second - variable, frozenset(pair.given)
                known[variable, given | {other}] = value
                value = _pairs.condition(pair, variable, value, known[other, given], inverse=True)
            known[variable, frozenset()] = value
        return np.column_stack([known[j, frozenset()] for j in range(len(order))])

    def _logpdf(self, u: Floats) -> Floats:
        known, total = _Conditionals(self.pairs), np.zeros(len(u))
        known.start(u)
        for pair in self.pairs:
            given = frozenset(pair.given)
            total += _pairs.logpdf(pair, known[pair.first, given], known[pair.second, given])
        return total


def _peel(pairs: Sequence[Pair]) -> list[tuple[int, list[Pair]]]:
    """Remove one variable at a time, with its pair in every tree, the highest tree first."""
    left, steps = sorted(pairs, key=lambda pair: -len(pair.given)), []
    while left:
        variable, last = left[0].first, left[0].second
        steps.append((variable, [p for p in left if variable in (p.first, p.second)]))
        left = [p for p in left if variable not in (p.first, p.second)]
    return [*steps, (last, [])]


def _is_regular(pairs: Sequence[Pair]) -> bool:
    if not pairs or not all(isinstance(pair, Pair) for pair in pairs):
        return False
    d = 2 + max(len(pair.given) for pair in pairs)
    if sorted(tuple(sorted((p.first, p.second))) for p in pairs) != [*combinations(range(d), 2)]:
        return False
    available = {(j, frozenset[int]()) for j in range(d)}
    available |= {(p.first, frozenset({p.second, *p.given})) for p in pairs}
    available |= {(p.second, frozenset({p.first, *p.given})) for p in pairs}
    joined = all((j, frozenset(p.given)) in available for p in pairs for j in (p.first, p.second))
    chains = [[len(pair.given) for pair in chain] for _, chain in _peel(pairs)]
    return joined and chains == [[*range(k - 1, -1, -1)] for k in range(d - 1, -1, -1)]


def fit_vine(u: Floats) -> Vine:
    """Choose one tree after another, each with the strongest dependence (Dißmann et al. 2013)."""
    known, pairs = _Conditionals(), []
    known.start(u)
    nodes: list[_Node] = [(frozenset({j}), (j,)) for j in range(u.shape[1])]
    while len(nodes) > 1:
        edges = list(_strongest_tree(nodes, known))
        first = np.array([known[a, given] for a, _, given, _ in edges])
        second = np.array([known[b, given] for _, b, given, _ in edges])
        choices = _pairs.choose(first, second, np.array([tau for *_, tau in edges]))
        tree = [
            Pair(a, b, tuple(sorted(given)), *choice)
            for (a, b, given, _), choice in zip(edges, choices, strict=True)
        ]
        known.add(tree)
        pairs += tree
        nodes = [(given | {a, b}, (a, b)) for a, b, given, _ in edges]
    return Vine(pairs, score_correlation(u))


def _strongest_tree(
    nodes: Sequence[_Node], known: _Conditionals
) -> Iterator[tuple[int, int, _Variables, float]]:
    """Yield the edges of the spanning tree with the largest absolute taus, by Kruskal's rule."""
    neighbours = defaultdict(list)
    for number, (variables, ends) in enumerate(nodes):
        for end in ends:
            neighbours[variables - {end}].append((number, end))
    candidates = [
        (kendall(known[a, given], known[b, given]), i, j, a, b, given)
        for given, touching in neighbours.items()
        for (i, a), (j, b) in combinations(touching, 2)
    ]
    component = list(range(len(nodes)))
    for tau, i, j, a, b, given in sorted(candidates, key=lambda edge: -abs(edge[0])):
        old, new = component[i], component[j]
        if old != new:
            component = [new if label == old else label for label in component]
            yield a, b, given, tau
