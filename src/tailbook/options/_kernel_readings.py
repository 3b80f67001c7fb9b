"""The choices that Legnazzi (2018, part II) leaves open, each tried on the same paths."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailbook._checks import Floats
from tailbook.options._kernel import OBSERVATIONS
from tailbook.options._mixture import BANDWIDTH, Mixture, Smoother
from tailbook.options._partitions import clusters
from tailbook.options._sampler import sample_poisson_dirichlet

_SPANS = {24: 0.2, 73: 0.3, 185: 0.4}  # the returns tested, by days ahead (footnote 63)


def try_rules(
    physical: Floats, resolution: float, priors: Mapping[str, float], seed: int
) -> list[dict[str, Any]]:
    """Return the posterior means under each clustering rule and each named prior mean."""
    some = physical[:OBSERVATIONS]
    rules = {
        "given": (some, resolution),
        "all_paths": (physical, resolution),
        "coarse": (some, 1e-4),
        "coarsest": (some, 1e-3),
        "scaled": (some, 1e-4 * some.std()),
        "no_ties": (some, 1e-14),
    }
    rows = []
    for rule, (sample, step) in rules.items():
        sizes = clusters(sample, step)[1]
        found = {
            mean: sample_poisson_dirichlet(sizes, prior_mean=mean, chains=1, seed=seed).process
            for mean in set(priors.values())
        }
        rows += [
            {
                "regimes": name,
                "rule": rule,
                "concentration": found[mean].concentration,
                "discount": found[mean].discount,
                "published_weight": found[mean].published_weight(sizes.size, sample.size),
            }
            for name, mean in priors.items()
        ]
    return rows


def try_ranges(
    p: Floats, q: Floats, years: float, rate: float, premiums: Mapping[str, float]
) -> dict[tuple[str, str], Mixture]:
    """Return the kernels under each named premium, on the thesis's range and on the central one."""
    span = float(np.interp(365 * years, list(_SPANS), list(_SPANS.values())))
    mixtures: dict[tuple[str, str], Mixture] = {}
    for reach, limit in (("published", span), ("central", 0.0)):
        smooth = Smoother.between(p, q, BANDWIDTH, limit)
        laws, discounting = [smooth(p), smooth(q)], math.exp(-rate * years)
        found = {
            premium: Mixture.of(smooth.grid, [*laws, smooth(q + premium * years)], discounting)
            for premium in set(premiums.values())
        }
        mixtures |= {(name, reach): found[premium] for name, premium in premiums.items()}
    return mixtures
