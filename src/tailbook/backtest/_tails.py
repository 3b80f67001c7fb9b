"""Simulated tail losses of a forecast that is right, for Monte Carlo tests of ES.

A forecast gives VaR and ES but no distribution. The simulation takes the one with the most entropy:
each day is a hit with probability alpha, and the loss beyond VaR is exponential with mean ES - VaR.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailbook._checks import Floats
from tailbook.backtest._samples import Integers, bernoulli_samples, generator

# With more hits than this, resampling is slow and adds nothing to the normal approximation.
MANY_HITS = 2000
NORMAL = "normal p-value, as hits are many"


class Tails(NamedTuple):
    """The hits of ``size`` samples: which sample, which day, and the loss beyond VaR."""

    sample: Integers
    day: Integers
    excess: Floats
    size: int

    def total(self, values: Floats) -> Floats:
        """Add up one value for each hit, sample by sample."""
        return np.bincount(self.sample, values, self.size).astype(float)


def simulate_tails(margin: Floats, alpha: float, simulations: int, seed: int) -> Iterator[Tails]:
    """Draw tail losses in batches, given each day's ``margin`` of ES over VaR."""
    rng = generator(seed)
    for samples in bernoulli_samples(margin.size, alpha, simulations, rng):
        sample, day = np.divmod(samples.positions, margin.size)
        excess = np.maximum(margin[day], 0) * rng.standard_exponential(day.size)
        yield Tails(sample, day, excess, samples.origin.size)
