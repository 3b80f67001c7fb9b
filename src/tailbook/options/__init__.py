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
from tailbook.options._kernel import KernelEstimate, estimate_kernel
from tailbook.options._kernel_study import KernelStudy, Regime, pricing_kernels, volatility_regime
from tailbook.options._market import SimulatedMarket
from tailbook.options._monotonicity import MonotonicityTest, monotonicity_test
from tailbook.options._partitions import (
    PoissonDirichlet,
    PoissonDirichletFit,
    cluster_sizes,
    fit_poisson_dirichlet,
)
from tailbook.options._sampler import PoissonDirichletPosterior, sample_poisson_dirichlet
from tailbook.options._simulated_risk import fhs_risk, hybrid_risk
from tailbook.options._truth import MarketTruth

__all__ = [
    "Calibration",
    "CleanChain",
    "Dynamics",
    "Greeks",
    "KernelEstimate",
    "KernelStudy",
    "MarketTruth",
    "MonotonicityTest",
    "PoissonDirichlet",
    "PoissonDirichletFit",
    "PoissonDirichletPosterior",
    "Regime",
    "SimulatedMarket",
    "black76",
    "black_scholes",
    "calibrate",
    "clean_chain",
    "cluster_sizes",
    "estimate_kernel",
    "fhs_risk",
    "fit_poisson_dirichlet",
    "greeks",
    "hybrid_risk",
    "implied_risk",
    "implied_volatility",
    "monotonicity_test",
    "outcomes",
    "parity_forwards",
    "pricing_kernels",
    "rank_forecasts",
    "sample_poisson_dirichlet",
    "select_expiries",
    "strike_probabilities",
    "volatility_regime",
]
