"""Indicators of a known factor."""

from collections.abc import Collection, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from tailbook._checks import check_choice, check_count
from tailbook._errors import InputError


def simulate(
    design: Mapping[str, tuple[str, float]],
    *,
    flows: Collection[str] = (),
    periods: int = 3650,
    step: str = "D",
    persistence: float = 0.99,
    missing: float = 0.0,
    seed: int = 0,
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate an AR(1) factor with unit variance, and noisy indicators of it.

    The model is that of Khanom (2016), equations 1.5 to 1.10, with normal shocks.

    Parameters
    ----------
    design : dict
        For each indicator, its pandas period (``"D"``, ``"W-SAT"``, ``"M"``, ``"Q"``) and its
        loading, between -1 and 1. The noise has variance one less the squared loading.
    flows : list of str
        The indicators that sum the factor over their period, divided by its usual length. The
        others see its last value.
    periods, step : int, str
        The length of the factor, which starts in January 2000, and its pandas period.
    persistence : float
        The factor's autoregressive coefficient.
    missing : float
        The probability that an observation is lost.
    seed : int
        Seeds the factor, the noise and the losses.

    Returns
    -------
    indicators : pandas.DataFrame
        On the factor's dates, NaN where nothing is observed.
    factor : pandas.Series
    """
    from scipy.signal import lfilter

    periods = check_count(periods, "periods", at_least=2)
    flows = [flows] if isinstance(flows, str) else flows
    flows = {check_choice(name, design, "name in flows") for name in flows}
    if not isinstance(persistence, Real) or not -1 < persistence < 1:
        raise InputError(f"persistence must lie between -1 and 1, not {persistence!r}.")
    if not isinstance(missing, Real) or not 0 <= missing < 1:
        raise InputError(f"missing must be a probability below 1, not {missing!r}.")
    generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
    shocks = generator.standard_normal(periods)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    try:
        # One step more on each side shows whether the first and last periods are complete.
        steps = pd.period_range(pd.Period("2000-01-01", step) - 1, periods=periods + 2)
        dates = steps.end_time.normalize().rename("date")
        owners = {name: dates.to_period(freq) for name, (freq, _) in design.items()}
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"Give design as {{name: (period, loading)}}, and periods such as 'D' or 'M' ({error})."
        ) from None
    factor = pd.Series(lfilter([1], [1, -persistence], shocks), dates[1:-1], name="factor")

    indicators = {}
    for name, (_, loading) in design.items():
        if not isinstance(loading, Real) or not -1 <= loading <= 1:
            raise InputError(f"The loading of {name} must lie in [-1, 1], not {loading!r}.")
        ends = np.flatnonzero(np.diff(owners[name].asi8))  # steps before each period's end
        seen = factor.iloc[ends[1:] - 1]
        if name in flows and len(seen):
            seen[:] = np.diff(np.r_[0, factor.cumsum()][ends]) / np.diff(ends).mean()
        values = loading * seen + np.sqrt(1 - loading**2) * generator.standard_normal(len(seen))
        indicators[name] = values.mask(generator.random(len(seen)) < missing)
    return pd.DataFrame(indicators, index=factor.index), factor
