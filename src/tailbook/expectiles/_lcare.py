"""CARE on the longest recent interval in which no change is detected."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_window
from tailbook._errors import InputError
from tailbook._labels import note_positions
from tailbook.expectiles._calibration import (
    SHORTEST_WINDOW,
    Calibration,
    calibrate,
    choose,
    interval_lengths,
)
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
    calibrations: Mapping[str, Calibration] | None = None,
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
    calibrations : mapping of str to Calibration, optional
        Critical values of your own, by the name of their scenario. ``risk``, ``seed``, ``paths``
        and ``rho`` are then unused. For the method as the slides state it, ``calibrate`` each row
        of ``scenarios(tau, returns=returns)`` with ``extrapolate=False``, and read the column
        ``unbounded``.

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
    if calibrations is None:
        length, scenario = select(
            values, days, tau, risk, seed, window=window, paths=paths, rho=rho
        )
    else:
        length, scenario = _select_with(values, days, tau, window, calibrations)
    frame = fit_days(values, days, length, tau).set_axis(series.index[window:])
    frame.insert(1, "length", length)
    frame.insert(2, "scenario", np.array(list(calibrations or SLOPES))[scenario])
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
    extrapolate: bool = True,
) -> tuple[Ints, Ints]:
    """Return the length of each day's interval of homogeneity, and its scenario's position."""
    lengths, names = interval_lengths(window), list(SLOPES)
    scenario = _nearest(values, days, tau, window, list(SLOPES.values()))
    critical_values = np.empty((days.size, lengths.size - 2))
    for used in np.unique(scenario):
        found = calibrate(
            tau,
            risk,
            seed,
            scenario=names[used],
            window=window,
            paths=paths,
            rho=rho,
            extrapolate=extrapolate,
        )
        critical_values[scenario == used] = found.critical_values.to_numpy()
    return _search(values, days, tau, lengths, critical_values), scenario


def _select_with(
    values: Floats, days: Ints, tau: float, window: int, calibrations: Mapping[str, Calibration]
) -> tuple[Ints, Ints]:
    """Do as ``select`` does, with critical values that are given."""
    lengths = interval_lengths(window)
    given = list(calibrations.values()) if isinstance(calibrations, Mapping) else []
    if not given or not all(isinstance(one, Calibration) for one in given):
        raise InputError("calibrations must map names to results of calibrate, one at least.")
    for one in given:
        if (one.tau, one.window) != (tau, window):
            raise InputError(
                f"A calibration is for tau={one.tau} and window={one.window}, not {tau} and "
                f"{window}. Pass the same to calibrate and to lcare."
            )
        if len(one.critical_values) != lengths.size - 2 or pd.isna(one.critical_values).any():
            raise InputError(f"A calibration needs {lengths.size - 2} critical values, one a step.")
    scenario = _nearest(values, days, tau, window, [one.params[1] for one in given])
    critical_values = np.array([one.critical_values for one in given])[scenario]
    return _search(values, days, tau, lengths, critical_values), scenario


def _search(values: Floats, days: Ints, tau: float, lengths: Ints, limits: Floats) -> Ints:
    """Return each day's last accepted length. Long steps cost most, so early stops skip them."""
    early = max(lengths.size - 6, 1)
    passed = choose(_statistics(values, days, tau, lengths[: early + 2]), limits[:, :early])
    going = passed == early
    passed[going] = choose(_statistics(values, days[going], tau, lengths), limits[going])
    return lengths[passed]


def _nearest(values: Floats, days: Ints, tau: float, window: int, slopes: list[float]) -> Ints:
    """Return the position of the slope that is nearest to each day's estimate on the window."""
    slope = fit_days(values, days, window, tau)["a1"].to_numpy()
    return np.abs(slope[:, None] - slopes).argmin(axis=1)


def _statistics(values: Floats, days: Ints, tau: float, lengths: Ints) -> Floats:
    out = np.empty((days.size, lengths.size - 2))
    split_windows(*pairs(values), days - 1, lengths - 1, tau, out)
    return out
