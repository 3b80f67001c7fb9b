"""CARE on the longest recent interval in which no change is detected."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_window
from tailbook._labels import note_positions
from tailbook.expectiles._calibration import SHORTEST_WINDOW, calibrate, choose, interval_lengths
from tailbook.expectiles._care import as_window, fit_days, pairs
from tailbook.expectiles._kernels import Ints, split_windows
from tailbook.expectiles._levels import check_tau
from tailbook.expectiles._simulate import SLOPES


def lcare(
    returns: ArrayLike,
    tau: float,
    risk: float = 1.0,
    seed: int = 0,
    *,
    window: int = 250,
    paths: int = 1000,
    rho: float = 0.25,
) -> pd.DataFrame:
    """Forecast each day's expectile from a CARE fit to an interval of homogeneity.

    This is the localised CARE model of Härdle, Xu and Mihoci's slides. Each day the interval
    grows through ``interval_lengths`` until a split statistic exceeds its critical value.
    The critical values are those of the scenario whose ``a1`` is nearest to the estimate
    from the last ``window`` days. Only returns before a day enter its row.

    Parameters
    ----------
    returns : array_like
        Returns in time order.
    tau : float
        The expectile level, in (0, 1).
    risk : float
        The power of the loss in the calibration: 0.5 gives shorter intervals than 1.
    seed, paths, rho
        Passed to ``calibrate``.
    window : int
        The longest interval, at least 40. It only serves to test the one before it, so with
        250 the longest that can be chosen is 186.

    Returns
    -------
    DataFrame
        A row for each day after the first window: ``expectile``, ``length``, ``scenario``,
        and the other columns of ``rolling_care`` for the chosen interval.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 400)
    >>> returns[350:] *= 8
    >>> lengths = lcare(returns, 0.05)["length"]
    >>> int(lengths[349]), bool(lengths[399] <= 49)
    (186, True)
    """
    series, tau = as_window(returns), check_tau(tau)
    window = check_window(window, series.size, at_least=SHORTEST_WINDOW)
    values, days = series.to_numpy(), np.arange(window, series.size)
    length, scenario = select(values, days, tau, risk, seed, window=window, paths=paths, rho=rho)
    frame = fit_days(values, days, length, tau).set_axis(series.index[window:])
    frame.insert(1, "length", length)
    frame.insert(2, "scenario", np.array(list(SLOPES))[scenario])
    return note_positions(frame, returns)


def split_statistics(returns: ArrayLike, tau: float, *, window: int = 250) -> pd.DataFrame:
    """Return the change-point statistics that ``lcare`` compares with critical values.

    Step ``k`` cuts interval ``k + 1`` in two at each day that interval ``k`` adds to interval
    ``k - 1``. Its statistic is the largest gain in log-likelihood from fitting the two parts
    separately (the lCARE slides), so it is never negative.

    Parameters
    ----------
    returns : array_like
        Returns in time order.
    tau : float
        The expectile level, in (0, 1).
    window : int
        The longest interval, at least 40.

    Returns
    -------
    DataFrame
        A row for each day after the first window, from the returns before that day, and a
        column for each step, labelled by the length of interval ``k``.
    """
    series, tau = as_window(returns), check_tau(tau)
    window = check_window(window, series.size, at_least=SHORTEST_WINDOW)
    lengths = interval_lengths(window)
    statistics = _statistics(series.to_numpy(), np.arange(window, series.size), tau, lengths)
    return pd.DataFrame(statistics, series.index[window:], pd.Index(lengths[1:-1], name="length"))


def select(
    values: Floats,
    days: Ints,
    tau: float,
    risk: float,
    seed: int,
    *,
    window: int,
    paths: int = 1000,
    rho: float = 0.25,
) -> tuple[Ints, Ints]:
    """Return the length of each day's interval of homogeneity, and its scenario's position."""
    lengths, names = interval_lengths(window), list(SLOPES)
    slope = fit_days(values, days, window, tau)["a1"].to_numpy()
    scenario = np.abs(slope[:, None] - list(SLOPES.values())).argmin(axis=1)
    critical_values = np.empty((days.size, lengths.size - 2))
    for used in np.unique(scenario):
        found = calibrate(
            tau, risk, seed, scenario=names[used], window=window, paths=paths, rho=rho
        )
        critical_values[scenario == used] = found.critical_values.to_numpy()
    return lengths[choose(_statistics(values, days, tau, lengths), critical_values)], scenario


def _statistics(values: Floats, days: Ints, tau: float, lengths: Ints) -> Floats:
    out = np.empty((days.size, lengths.size - 2))
    split_windows(*pairs(values), days - 1, lengths - 1, tau, out)
    return out
