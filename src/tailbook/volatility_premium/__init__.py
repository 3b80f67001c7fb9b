"""The volatility risk premium in the cross-section of option returns (Fritzsch 2022, chapter 3).

:func:`build_sample` filters quotes, :func:`sort_options` forms portfolios, and
:func:`portfolio_returns` holds them to expiry. Returns here are simple monthly returns. IV is an
option's implied volatility, and RV its stock's realised volatility over the past year.
Without quotes, :func:`weekly_sample` prices options from a table of implied volatilities.
"""

from tailbook.volatility_premium._calendar import trading_calendar
from tailbook.volatility_premium._describe import average_stock
from tailbook.volatility_premium._market import Market, options_from_volatilities, simulate_market
from tailbook.volatility_premium._returns import (
    option_returns,
    performance,
    portfolio_means,
    portfolio_returns,
)
from tailbook.volatility_premium._sample import Sample, build_sample
from tailbook.volatility_premium._sharpe import SharpeTest, compare_sharpe, sharpe_power
from tailbook.volatility_premium._sorts import sort_options, split_by_volume
from tailbook.volatility_premium._weekly import weekly_sample

__all__ = [
    "Market",
    "Sample",
    "SharpeTest",
    "average_stock",
    "build_sample",
    "compare_sharpe",
    "option_returns",
    "options_from_volatilities",
    "performance",
    "portfolio_means",
    "portfolio_returns",
    "sharpe_power",
    "simulate_market",
    "sort_options",
    "split_by_volume",
    "trading_calendar",
    "weekly_sample",
]
