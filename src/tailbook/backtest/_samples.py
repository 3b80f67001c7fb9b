"""Many hit sequences at once, so that one formula serves a sample, a simulation and a rolling run.

Hits are rare, so a sequence is stored as the days on which they fall.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailbook._checks import Floats, check_count
from tailbook.backtest._inputs import Hits
from tailbook.backtest._result import TestResult, join, undefined

Integers = NDArray[np.int64]

_HITS_PER_BATCH = 200_000
_FEW_HITS = 10


class Samples(NamedTuple):
    """Sample ``i`` has its hits on the days ``positions[start[i]:stop[i]] - origin[i]``."""

    positions: Integers
    start: Integers
    stop: Integers
    origin: Integers
    days: int

    @classmethod
    def cut(cls, positions: Integers, origin: Integers, days: int) -> "Samples":
        """Cut one long sequence into samples of ``days`` days that begin at ``origin``."""
        start, stop = positions.searchsorted(origin), positions.searchsorted(origin + days)
        return cls(positions, start, stop, origin, days)

    @classmethod
    def one(cls, hits: Hits) -> "Samples":
        """Hold a single sequence."""
        return cls.cut(np.flatnonzero(hits), np.zeros(1, dtype=np.int64), hits.size)

    @property
    def hit_count(self) -> Integers:
        return self.stop - self.start

    def ends(self) -> tuple[Floats, Floats]:
        """Return the day of the first and of the last hit, from 0, or NaN with no hits."""
        padded = np.append(self.positions, 0)
        origin = np.where(self.hit_count > 0, self.origin, np.nan)
        return padded[self.start] - origin, padded[self.stop - 1] - origin

    def sum_between(self, values: NDArray) -> Floats:
        """Add up, in each sample, values that belong to the gaps between neighbouring hits."""
        totals = np.concatenate(([0.0], np.cumsum(values), [0.0]))
        return totals[np.maximum(self.stop - 1, self.start)] - totals[self.start]


# Maps samples to their statistics and asymptotic p-values.
Formula = Callable[[Samples], tuple[Floats, Floats]]


def generator(seed: int) -> np.random.Generator:
    """Return a random generator, with a clear message for a bad seed."""
    return np.random.default_rng(check_count(seed, "seed", at_least=0))


def check_simulations(simulations: int) -> int:
    """Return a number of simulations, where 0 asks for the asymptotic p-value."""
    return check_count(simulations, "simulations", at_least=0)


def _batches(simulations: int, hits_each: float) -> Iterator[int]:
    size = max(1, int(_HITS_PER_BATCH / (hits_each + 1)))
    for done in range(0, simulations, size):
        yield min(size, simulations - done)


def bernoulli_samples(
    days: int, alpha: float, simulations: int, rng: np.random.Generator
) -> Iterator[Samples]:
    """Draw sequences in which each day is a hit with probability ``alpha``."""
    for size in _batches(simulations, days * alpha):
        total, positions = size * days, np.array([-1])
        while positions[-1] < total:
            gaps = rng.geometric(alpha, int(1.1 * total * alpha) + 10)
            positions = np.append(positions, positions[-1] + np.cumsum(gaps))
        inside = positions[1 : positions.searchsorted(total)]
        yield Samples.cut(inside, np.arange(size) * days, days)


def shuffled_samples(
    days: int, count: int, simulations: int, rng: np.random.Generator
) -> Iterator[Samples]:
    """Draw sequences in which ``count`` hits fall on days chosen at random."""
    for size in _batches(simulations, count):
        # A flat Dirichlet-multinomial makes all splits of the quiet days equally likely.
        quiet = rng.multinomial(days - count, rng.dirichlet(np.ones(count + 1), size))
        origin = np.arange(size) * days
        positions = np.cumsum(quiet[:, :-1] + 1, axis=1) - 1 + origin[:, None]
        yield Samples.cut(positions.ravel(), origin, days)


def monte_carlo_pvalue(observed: float, simulated: Floats) -> float:
    """Return the share of values at or below the observed one, which counts as one of them.

    Ties count against rejection, so a test never rejects a true null too often.
    """
    simulated = simulated[~np.isnan(simulated)]
    as_extreme = np.count_nonzero(simulated <= observed + 1e-9 * abs(observed))
    return (1 + as_extreme) / (1 + simulated.size)


def few_hits(expected: float) -> str:
    """Warn that an asymptotic p-value rests on few hits."""
    return "few hits: prefer a Monte Carlo p-value" if expected < _FEW_HITS else ""


def evaluate(
    formula: Formula,
    hits: Hits,
    alpha: float | None,
    simulations: int,
    seed: int,
    *,
    otherwise: str = "",
    caveat: str = "",
    note: str = "",
    **details: object,
) -> TestResult:
    """Apply a formula to one sequence of hits.

    Without ``alpha``, the simulation shuffles the observed hits. ``otherwise`` is the reason for
    a NaN, and ``caveat`` a warning about the asymptotic p-value alone.
    """
    simulations = check_simulations(simulations)
    sample = Samples.one(hits)
    statistic, pvalue = (float(values[0]) for values in formula(sample))
    count = sample.positions.size
    if np.isnan(statistic):
        return undefined(otherwise, **details)
    if not simulations:
        caveat = caveat or few_hits(count if alpha is None else alpha * hits.size)
        return TestResult(statistic, pvalue, join(note, caveat), details)
    if alpha is None:
        batches = shuffled_samples(hits.size, count, simulations, generator(seed))
    else:
        batches = bernoulli_samples(hits.size, alpha, simulations, generator(seed))
    # Ranked by asymptotic p-value, since the degrees of freedom can differ between samples.
    simulated = np.concatenate([formula(batch)[1] for batch in batches])
    pvalue = monte_carlo_pvalue(pvalue, simulated)
    return TestResult(statistic, pvalue, join(note, "Monte Carlo p-value"), details)
