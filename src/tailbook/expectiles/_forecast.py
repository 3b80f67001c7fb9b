"""VaR and ES from CARE, lCARE and CAViaR: the three methods of ``var.forecast``."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_alpha, check_window
from tailbook.expectiles._calibration import SHORTEST_WINDOW
from tailbook.expectiles._care import as_window, fit_days
from tailbook.expectiles._caviar import caviar_days
from tailbook.expectiles._lcare import select
from tailbook.expectiles._levels import shortfall

# Intervals are chosen at one level, so that one calibration serves every day and every alpha.
_SELECTION_LEVEL = 0.05
_BATCH = 1000


def forecast_care(
    returns: ArrayLike, alpha: float, window: int = 250, seed: int = 0, *, last_only: bool = False
) -> pd.DataFrame:
    """Forecast VaR and ES with CARE on a rolling window.

    Each day, ``tau`` is the ``expectile_level`` of the window's returns. VaR is minus the
    forecast ``tau``-expectile, and ES follows from ``shortfall`` with the window's mean.
    ``var.forecast`` adds dates, and a fall-back for the days on which a gain is forecast.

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

    Returns
    -------
    DataFrame
        ``VaR``, ``ES``, ``converged`` and ``tau``. Row ``t`` is for position ``t`` and runs from
        ``window`` to the day after the data ends. VaR is negative where a gain is forecast.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    fit = fit_days(values, past.index.to_numpy(), window, past["tau"].to_numpy())
    return _risk(fit["expectile"], fit["converged"], past, alpha).assign(tau=past["tau"])


def forecast_lcare(
    returns: ArrayLike, alpha: float, window: int = 250, seed: int = 0, *, last_only: bool = False
) -> pd.DataFrame:
    """Forecast VaR and ES with CARE on each day's interval of homogeneity.

    The interval is that of ``lcare`` at ``tau = 0.05`` and ``risk = 1``. The fit on it is at
    the level that matches ``alpha`` in the whole window, as in ``forecast_care``.

    Parameters
    ----------
    returns, alpha, window, last_only
        As in ``forecast_care``. The window is the longest interval.
    seed : int
        Seeds the calibration of the critical values.

    Returns
    -------
    DataFrame
        As from ``forecast_care``, and the interval's ``length``.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    days = past.index.to_numpy()
    length, _ = select(values, days, _SELECTION_LEVEL, 1.0, seed, window=window)
    fit = fit_days(values, days, length, past["tau"].to_numpy())
    frame = _risk(fit["expectile"], fit["converged"], past, alpha)
    return frame.assign(tau=past["tau"], length=length)


def forecast_caviar(
    returns: ArrayLike, alpha: float, window: int = 250, seed: int = 0, *, last_only: bool = False
) -> pd.DataFrame:
    """Forecast VaR and ES with CAViaR, refitted every day on a rolling window.

    As in the lCARE slides, ES comes from reading the forecast quantile as an expectile.

    Parameters
    ----------
    returns, alpha, window, seed, last_only
        As in ``forecast_care``.

    Returns
    -------
    DataFrame
        As from ``forecast_care``, without ``tau``.
    """
    values, past = _prepare(returns, alpha, window, last_only)
    days, first = past.index.to_numpy(), past["quantile"].to_numpy()
    fit = caviar_days(values, days, int(window), first, float(alpha))
    return _risk(fit["quantile"], fit["converged"], past, alpha)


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


def _risk(point: pd.Series, converged: pd.Series, past: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Turn a forecast quantile into VaR and ES."""
    loss, tau = -point.to_numpy(), past["tau"].to_numpy()
    # The formula has a pole at tau = 0.5, so near the centre the window's own excess is used.
    in_tail = shortfall(-loss, np.minimum(tau, 0.25), alpha, mean=past["mean"])
    beyond = np.where(tau <= 0.25, in_tail, loss + past["excess"].to_numpy())
    columns = {"VaR": loss, "ES": np.maximum(beyond, loss), "converged": converged.to_numpy()}
    return pd.DataFrame(columns, index=past.index)
