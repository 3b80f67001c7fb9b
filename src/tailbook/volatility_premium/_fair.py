"""The volatility and the smile at which options on given price paths break even."""

import numpy as np
from scipy.optimize import nnls

from tailbook._checks import Floats
from tailbook.options import implied_volatility

_YEAR, _QUARTER, _MONTH = 252, 63, 21
_TYPICAL = 0.08  # a month's standard deviation, at which the smile is worked out


def _signals(returns: Floats) -> Floats:
    """Return what a market maker knows of each stock's volatility, from past daily returns."""
    squares = returns[-_YEAR:] ** 2
    # Earnings come every quarter, so the same weeks of earlier quarters tell of the next month.
    season = np.arange(-len(squares), 0) % _QUARTER < _MONTH
    spans = [squares, squares[-_QUARTER:], squares[-_MONTH:], squares[season]]
    daily = [np.sqrt(span.mean(axis=0)) for span in spans]
    daily += [np.sqrt(span).mean(axis=0) for span in spans]
    return np.sqrt(_YEAR) * np.column_stack(daily)


def fair_volatility(returns: Floats, sort_rows: np.ndarray, moves: Floats) -> Floats:
    """Forecast volatility for each month and stock, without bias over the sample as a whole.

    ``moves`` are the returns to expiry over the root of their years. A hedged option at the money
    pays half the absolute move, so that is what the signals are fitted to.
    """
    signals = np.array([_signals(returns[1 : row + 1]) for row in sort_rows])
    target = np.abs(moves) * np.sqrt(np.pi / 2)
    # The weights come from differences within a month, which is all that a sort sees.
    basis = np.concatenate([signals, np.sqrt(signals)], axis=2)
    basis -= basis.mean(axis=1, keepdims=True)
    weights = np.linalg.lstsq(basis.reshape(target.size, -1), target.ravel())[0]
    usual = np.column_stack([np.ones(len(signals)), signals.mean(axis=1)])
    level = usual @ nnls(usual, target.mean(axis=1))[0]
    return np.maximum(level[:, None] + basis @ weights, signals.min(axis=2).clip(0.02) / 2)


def fair_smile(shocks: Floats) -> tuple[Floats, Floats]:
    """Price options on the pooled standardised moves.

    Returns strikes, in standard deviations from the forward, and their implied volatilities as
    multiples of the one at the money.
    """
    gross = np.maximum(1 + _TYPICAL * shocks.ravel(), 0.01)
    gross /= gross.mean()
    distances = np.linspace(-4, 4, 33)
    strikes, sign = 1 + _TYPICAL * distances, np.where(distances < 0, -1, 1)
    prices = [np.maximum(s * (gross - k), 0).mean() for s, k in zip(sign, strikes, strict=True)]
    implied = implied_volatility(np.where(sign < 0, "put", "call"), prices, 1.0, strikes, 1.0)
    known = implied > 0
    return distances[known], implied[known] / implied[distances == 0]
