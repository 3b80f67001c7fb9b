"""What option prices say about risk: implied VaR, hybrid VaR and the pricing kernel.

A *chain* is a table of quotes as from ``data.read_options``. Time to expiry is in calendar days
over 365, and a simulation's ``horizon`` is in trading days.
"""

from tailbook.options._black import Greeks, black76, black_scholes, greeks, implied_volatility
from tailbook.options._calibration import Calibration, calibrate
from tailbook.options._chain import CleanChain, clean_chain, parity_forwards, select_expiries
from tailbook.options._dynamics import Dynamics
from tailbook.options._history import outcomes, rank_forecasts
from tailbook.options._implied import implied_risk, strike_probabilities
from tailbook.options._market import SimulatedMarket
from tailbook.options._simulated_risk import fhs_risk, hybrid_risk
from tailbook.options._truth import MarketTruth

__all__ = [
    "Calibration",
    "CleanChain",
    "Dynamics",
    "Greeks",
    "MarketTruth",
    "SimulatedMarket",
    "black76",
    "black_scholes",
    "calibrate",
    "clean_chain",
    "fhs_risk",
    "greeks",
    "hybrid_risk",
    "implied_risk",
    "implied_volatility",
    "outcomes",
    "parity_forwards",
    "rank_forecasts",
    "select_expiries",
    "strike_probabilities",
]
