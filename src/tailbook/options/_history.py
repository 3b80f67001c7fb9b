"""Set forecasts against the prices that followed: hits, unpredicted losses and rankings."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from tailbook._checks import as_series, check_alpha, check_choice, check_dates, describe_label
from tailbook._errors import InputError
from tailbook.options._chain import PERIOD, as_days
from tailbook.options._implied import TAILS

_STALE = pd.Timedelta(days=4)  # an expiry may follow the last close by a long weekend


def as_prices(prices: pd.Series, *, at_least: int = 2) -> pd.Series:
    """Return positive prices on ascending days."""
    series = as_series(prices, "prices", at_least=at_least)
    if not isinstance(series.index, pd.DatetimeIndex):
        raise InputError("prices must be a Series on a DatetimeIndex, as from data.read_prices.")
    series.index = as_days(series.index, "The index of prices")
    check_dates(series.index, "prices")
    if (series <= 0).any():
        first = describe_label(series.index[series <= 0][0])
        raise InputError(
            f"prices must be positive, but is not on {first}. Pass prices rather than returns, "
            "and drop any such days."
        )
    return series


def as_periods(periods: pd.DataFrame | pd.MultiIndex) -> pd.DataFrame:
    """Return the date and expiry of each row, whether they are columns or index levels."""
    if isinstance(periods, pd.DataFrame) and not set(PERIOD) <= set(periods.columns):
        periods = periods.index
    if isinstance(periods, pd.MultiIndex):
        periods = periods.to_frame(index=False)
    if not isinstance(periods, pd.DataFrame) or not set(PERIOD) <= set(periods.columns):
        raise InputError("Pass a table with a date and an expiry in each row or in its index.")
    return pd.DataFrame({name: as_days(periods[name], name) for name in PERIOD})


def closes(prices: pd.Series, days: pd.Series | pd.Index) -> np.ndarray:
    """Return the last close on or shortly before each day; NaN outside the history."""
    days = pd.DatetimeIndex(days)
    values = prices.reindex(days, method="ffill", tolerance=_STALE).to_numpy()
    unknown = days >= prices.index[-1] + pd.offsets.BDay()
    return np.where(unknown, np.nan, values)


def outcomes(risk: pd.DataFrame, prices: pd.Series, *, tail: str = "left") -> pd.DataFrame:
    """Add to each forecast what then happened, ready for ``tailbook.backtest``.

    Parameters
    ----------
    risk
        From :func:`implied_risk`, :func:`hybrid_risk` or :func:`fhs_risk`.
    prices
        Daily closes of the underlying. An expiry on a closed day takes the close before it.
    tail
        The tail of the forecasts: ``"left"`` for a long position, ``"right"`` for a short one.

    Returns
    -------
    pandas.DataFrame
        ``risk`` with the position's ``profit`` from the spot to expiry, ``hit`` (1 if the loss
        exceeded the VaR, else 0), and on hits the ``unpredicted`` loss beyond the VaR
        (Legnazzi 2018, section I.7). They are NaN where the forecast or the outcome is missing.
    """
    sign, prices = TAILS[check_choice(tail, TAILS, "tail")], as_prices(prices)
    if not isinstance(risk, pd.DataFrame) or not {"VaR", "spot"} <= set(risk.columns):
        raise InputError("risk needs the columns VaR and spot, as from implied_risk.")
    periods = as_periods(risk)
    check_same_asset(risk["spot"].to_numpy(), closes(prices, periods["date"]))
    profit = sign * (risk["spot"] - closes(prices, periods["expiry"]))
    beyond = -profit - risk["VaR"]
    hit = (beyond > 0).astype(float).where(beyond.notna())
    return risk.assign(profit=profit, hit=hit, unpredicted=beyond.where(beyond > 0))


def count_hits(result: pd.DataFrame) -> pd.Series:
    """Count hits over several levels at once, with the error that a correct forecast has.

    Levels are nested: a hit at 5% is a hit at 10% too. So the hits of one period at levels ``a``
    and ``b`` have the covariance ``min(a, b) - a * b``. Periods are taken to be independent, and
    should not overlap.

    Parameters
    ----------
    result
        From :func:`outcomes`, for a list of levels. Rows without a ``hit`` are left out.

    Returns
    -------
    pandas.Series
        The number of ``hits``, the number ``promised``, the standard ``error`` of their
        difference, and the ``most`` that any single level promises, which measures the sample.
    """
    names = [*PERIOD, "alpha"]
    if not (isinstance(result, pd.DataFrame) and "hit" in result and result.index.names == names):
        raise InputError("Pass the result of outcomes, for forecasts at a list of levels.")
    hits = result["hit"].unstack("alpha")
    levels, known = hits.columns.to_numpy(float), hits.notna().to_numpy(float)
    covariance = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    promised = known.sum(axis=0) * levels
    return pd.Series(
        {
            "hits": result["hit"].sum(),
            "promised": promised.sum(),
            "error": np.sqrt((known @ covariance * known).sum()),
            "most": promised.max(initial=0.0),
        }
    )


def check_same_asset(spots: np.ndarray, history: np.ndarray) -> None:
    """Refuse options whose spot is typically far from the price history on the same day."""
    ratios = (spots / history)[np.isfinite(spots / history)]
    if ratios.size and not 0.8 < (ratio := np.median(ratios)) < 1.25:
        raise InputError(
            f"The options' spot is typically {ratio:.3g} times the price history on the same day. "
            "Pass the unadjusted prices of the options' own underlying."
        )


def rank_forecasts(profit: pd.Series, forecasts: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Rank VaR forecasts by their weights in a quantile regression (Legnazzi 2018, section I.7).

    The ``alpha``-quantile of profit is regressed on a constant and on minus each VaR, so a
    correct forecast on its own would get a weight of one. The thesis, following Bayer (2017),
    ranks by absolute weight. Similar forecasts make the weights unstable, so each forecast's
    own tick loss is given too.

    Parameters
    ----------
    profit
        Realised profits, on the index of ``forecasts``.
    forecasts
        A column of VaR for each model. Rows with a missing value are left out.
    alpha
        The tail probability of the forecasts.

    Returns
    -------
    pandas.DataFrame
        A row for each model: ``weight``, ``rank`` (1 is best) and mean ``tick_loss``.
    """
    alpha = check_alpha(alpha)
    if not (isinstance(profit, pd.Series) and isinstance(forecasts, pd.DataFrame)):
        raise InputError("Pass profit as a Series and forecasts as a DataFrame on the same index.")
    table = np.c_[profit.reindex(forecasts.index), -forecasts].astype(float)
    table = table[np.isfinite(table).all(axis=1)]
    weight = pd.Series(quantile_weights(table, alpha), forecasts.columns)
    errors = table[:, :1] - table[:, 1:]
    return weight.to_frame("weight").assign(
        rank=weight.abs().rank(ascending=False, method="min").astype(int),
        tick_loss=((alpha - (errors < 0)) * errors).mean(axis=0),
    )


def quantile_weights(table: np.ndarray, alpha: float) -> np.ndarray:
    """Return the slopes in a quantile regression of the first column on the others."""
    size, width = table.shape
    if size <= width:
        raise InputError(
            f"Ranking {width - 1} forecasts needs more than {width} complete rows, not {size}."
        )
    scaled = table / (np.abs(table).mean() or 1.0)
    design = np.c_[np.ones(size), scaled[:, 1:]]
    if np.linalg.matrix_rank(design) < width:
        raise InputError("A forecast is constant or repeats the others, so it has no own weight.")
    # The dual linear programme is exact, where iterated least squares stalls in thin tails.
    dual = linprog(-scaled[:, 0], A_eq=design.T, b_eq=np.zeros(width), bounds=(alpha - 1, alpha))
    return -dual.eqlin.marginals[1:]
