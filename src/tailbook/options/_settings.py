"""Settings that several estimators share: a checked number, and a seed for each date."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from tailbook._errors import InputError


def check_number(value: float, name: str, *, positive: bool = False) -> float:
    """Return one finite number, above zero if ``positive``."""
    number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not number or (positive and value <= 0):
        wanted = "positive" if positive else "finite"
        raise InputError(f"{name} must be one {wanted} number, not {value!r}.")
    return float(value)


def seed_of(date: pd.Timestamp, seed: int) -> int:
    """Return a date's own seed, so that its result does not depend on the other dates."""
    return int(np.random.default_rng([seed, date.toordinal()]).integers(2**31))
