"""VaR and ES from CARE, lCARE and CAViaR: the three methods of ``var.forecast``."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_alpha, check_window
from tailbook._fallback import histories
from tailbook.expectiles._calibration import SHORTEST_WINDOW
from tailbook.expectiles._care import COEFFICIENTS, as_window, fit_days, pairs
from tailbook.expectiles._caviar import caviar_days
from tailbook.expectiles._kernels import Ints, count_hits
from tailbook.expectiles._lcare import select
from tailbook.expectiles._levels import shortfall

# Intervals are chosen at one level, so that one calibration serves every day and every alpha.
_SELECTION_LEVEL = 0.05
_STRETCH = 1.5
_BATCH = 1000


def forecast_care(
    returns: ArrayLike,
    alpha: float,
    window: int = 250,
    seed: int = 0,
    *,
    last_only: bool = False,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast VaR and ES with CARE on a rolling window.

    Each day, CARE is fitted at the ``tau`` that is the ``expectile_level`` of the window's
    returns. Four coefficients can bend to suit the few returns below the curve, so the fitted
    model has more hits than ``alpha``. We count them, take the forecast for a quantile at that
    share, and carry it out to ``alpha`` along the window's own tail. ES follows from
    ``shortfall`` with the window's mean. ``var.forecast`` adds dates.

    Parameters
    ----------
    returns : array_like
        Returns in time order, at least ``window`` of them.
    alpha : float
        The tail probability.
    window : int
        The number of past returns that a forecast uses, at least 40.
    seed : int
        Unused: the three forecasters share one signature.
    last_only : bool
        Compute only the row for the day after the data ends.
    published : bool
        Take the forecast expectile itself for the quantile, as the lCARE slides do: the column
        ``unbounded`` of ``rolling_care``. It never falls back, so VaR is negative where a gain is
        forecast, and can be far beyond any return in the window.

    Returns
    -------
    DataFrame
        ``VaR``, ``ES``, ``converged``, ``tau`` and ``fallback``. Row ``t`` is for position ``t``
        and runs from ``window`` to the day after the data ends. Where a forecast explodes,
        vanishes or turns negative, ``converged`` is false, and ``fallback`` says that historical
        simulation stands in.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    return _from_care(values, past, np.full(len(past), window), alpha, window, published)


def forecast_lcare(
    returns: ArrayLike,
    alpha: float,
    window: int = 250,
    seed: int = 0,
    *,
    last_only: bool = False,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast VaR and ES with CARE on each day's interval of homogeneity.

    The interval is that of ``lcare`` at ``tau = 0.05`` and ``risk = 1``. The level of the fit and
    the tail come from the whole window, and the hits from the interval; see ``forecast_care``.

    Parameters
    ----------
    returns, alpha, window, last_only, published
        As in ``forecast_care``. The window is the longest interval. With ``published``, the
        critical values are not raised by extrapolation either; see ``calibrate``.
    seed : int
        Seeds the calibration of the critical values.

    Returns
    -------
    DataFrame
        As from ``forecast_care``, and the interval's ``length``.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    days = past.index.to_numpy()
    length, _ = select(
        values, days, _SELECTION_LEVEL, 1.0, seed, window=window, extrapolate=not published
    )
    frame = _from_care(values, past, length, alpha, window, published)
    frame.insert(4, "length", length)
    return frame


def forecast_caviar(
    returns: ArrayLike,
    alpha: float,
    window: int = 250,
    seed: int = 0,
    *,
    last_only: bool = False,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast VaR and ES with CAViaR, refitted every day on a rolling window.

    As in the lCARE slides, ES comes from reading the forecast quantile as an expectile.

    Parameters
    ----------
    returns, alpha, window, seed, last_only
        As in ``forecast_care``.
    published : bool
        Never fall back.

    Returns
    -------
    DataFrame
        As from ``forecast_care``, without ``tau``.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    days, first = past.index.to_numpy(), past["quantile"].to_numpy()
    fit = caviar_days(values, days, int(window), first, float(alpha))
    frame = _risk(fit["quantile"], fit["converged"], past, alpha, published)
    return _guarded(frame, values, alpha, window, published)


def _from_care(
    values: Floats, past: pd.DataFrame, length: Ints, alpha: float, window: int, published: bool
) -> pd.DataFrame:
    """Fit CARE to the ``length`` returns before each day, and turn its forecast into risk."""
    days = past.index.to_numpy()
    fit = fit_days(values, days, length, past["tau"].to_numpy())
    point = fit["unbounded" if published else "expectile"]
    if not published:
        coefficients = np.array(fit[COEFFICIENTS], order="C")
        # A new return is as likely as any other to take one of the places below the curve.
        share = count_hits(*pairs(values), days - 1, length - 1, coefficients) / length
        point = _carry_out(point, share, alpha, sliding_window_view(values, window)[-days.size :])
    frame = _risk(point, fit["converged"], past, alpha, published).assign(tau=past["tau"])
    return _guarded(frame, values, alpha, window, published)


def _carry_out(point: pd.Series, share: Floats, alpha: float, windows: Floats) -> pd.Series:
    """Move forecast quantiles at the levels ``share`` out to ``alpha``, and never in.

    The step is that between the window's two quantiles, scaled by how far the forecast lies from
    the mean, relative to the window's quantile, but by at least a half. Ties can put that quantile
    at the mean, where the scale has no bound. So the result is no further from the mean than the
    window's own quantile at ``alpha``, or than ``_STRETCH`` times the forecast if that is more.
    """
    size = windows.shape[1]
    quantiles = np.empty((3, len(windows)))
    for first in range(0, len(windows), _BATCH):
        rows = slice(first, first + _BATCH)
        ordered = np.sort(windows[rows], axis=1)
        # The k-th lowest of n is undercut with probability k / (n + 1).
        levels = np.column_stack([np.full(len(ordered), alpha), np.maximum(share[rows], alpha)])
        place = np.clip(levels * (size + 1) - 1, 0, size - 2)
        below, above = (np.take_along_axis(ordered, place.astype(int) + i, 1) for i in (0, 1))
        quantiles[:2, rows] = (below + place % 1 * (above - below)).T
        quantiles[2, rows] = ordered.mean(axis=1)
    wanted, reached, mean = quantiles
    distance = mean - point.to_numpy()
    scale = np.divide(distance, mean - reached, np.full_like(mean, 1e9), where=reached < mean)
    moved = distance + np.maximum(scale, 0.5) * (reached - wanted)
    furthest = np.maximum.reduce([mean - wanted, _STRETCH * distance, distance])
    return point - (np.minimum(moved, furthest) - distance)


def _guarded(
    frame: pd.DataFrame, values: Floats, alpha: float, window: int, published: bool
) -> pd.DataFrame:
    (past,) = histories(values, window, len(frame), [alpha])
    doubtful = past.doubts(frame["VaR"], frame["ES"])
    replaced = doubtful & (not published)
    return frame.assign(
        VaR=frame["VaR"].mask(replaced, past.VaR),
        ES=frame["ES"].mask(replaced, past.ES),
        converged=frame["converged"] & ~doubtful,
        fallback=replaced,
    )


def _prepare(
    returns: ArrayLike, alpha: float, window: int, last_only: bool
) -> tuple[Floats, pd.DataFrame]:
    """Check the arguments, and describe the window before each day that is forecast."""
    values, alpha = as_window(returns).to_numpy(), check_alpha(alpha)
    window = check_window(window, values.size, at_least=SHORTEST_WINDOW, spare=0)
    days = pd.RangeIndex(values.size if last_only else window, values.size + 1)
    windows = sliding_window_view(values, window)[-days.size :]
    parts = [_describe(windows[i : i + _BATCH], alpha) for i in range(0, days.size, _BATCH)]
    return values, pd.DataFrame(np.vstack(parts), days, ["mean", "quantile", "tau", "excess"])


def _describe(windows: Floats, alpha: float) -> Floats:
    """Return each row's mean, quantile, matching expectile level, and ES less VaR."""
    quantile = np.quantile(windows, alpha, axis=1)
    gaps = quantile[:, None] - windows
    below, spread = np.maximum(gaps, 0).mean(axis=1), np.abs(gaps).mean(axis=1)
    # Ties at either end of a window would give a level of 0 or 1, at which no fit exists.
    tau = np.clip(below / np.where(spread > 0, spread, 1), 1e-5, 1 - 1e-5)
    return np.column_stack([windows.mean(axis=1), quantile, tau, below / alpha])


def _risk(
    point: pd.Series, converged: pd.Series, past: pd.DataFrame, alpha: float, published: bool
) -> pd.DataFrame:
    """Turn a forecast quantile into VaR and ES."""
    loss, tau = -point.to_numpy(), past["tau"].to_numpy()
    # The formula has a pole at tau = 0.5, so near the centre the window's own excess is used.
    in_tail = shortfall(-loss, np.minimum(tau, 0.25), alpha, mean=past["mean"])
    beyond = np.where(tau <= 0.25, in_tail, loss + past["excess"].to_numpy())
    if not published:
        # The formula stretches the window's excess as much as the forecast stretches its quantile.
        # Where ties hold that quantile near the mean, a small step would multiply a large excess.
        excess, quantile = past["excess"].to_numpy(), past["quantile"].to_numpy()
        near = (tau <= 0.25) & (past["mean"].to_numpy() - quantile < excess)
        beyond = np.where(near, loss + excess + (loss + quantile), beyond)
    columns = {"VaR": loss, "ES": np.maximum(beyond, loss), "converged": converged.to_numpy()}
    return pd.DataFrame(columns, index=past.index)
