"""What option prices say about risk: implied VaR, hybrid VaR and the pricing kernel.

A *chain* is a table of quotes as from ``data.read_options``. Time to expiry is in calendar days
over 365, and a simulation's ``horizon`` is in trading days.

- Quotes: :func:`clean_chain`, :func:`select_expiries` and :func:`parity_forwards`, or a
  :class:`SimulatedMarket` with a known truth. :func:`prepare_sample` cleans a whole history.
- Formulas: :func:`black_scholes`, :func:`black76`, :func:`greeks` and :func:`implied_volatility`.
- VaR and ES: :func:`implied_risk` from options, :func:`fhs_risk` from history, and
  :func:`hybrid_risk` from both, by way of :func:`calibrate`. :func:`lognormal_risk` needs only
  one volatility a date.
- Judging them: :func:`outcomes`, :func:`backtest_levels`, :func:`count_hits`,
  :func:`rank_forecasts`, and against a rival :func:`compare_forecasts` or :func:`compare_markets`.
- The kernel: :func:`pricing_kernels` from quotes and prices, or :func:`estimate_kernel` from two
  samples. The rest are its parts.
"""

from tailbook.options._backtests import backtest_levels
from tailbook.options._black import black76, black_scholes, greeks, implied_volatility
from tailbook.options._calibration import Calibration, calibrate
from tailbook.options._chain import select_expiries
from tailbook.options._clean import clean_chain, parity_forwards
from tailbook.options._comparison import compare_forecasts
from tailbook.options._contest import compare_markets
from tailbook.options._dynamics import Dynamics
from tailbook.options._history import count_hits, outcomes, rank_forecasts
from tailbook.options._implied import implied_risk, strike_probabilities
from tailbook.options._kernel import KernelEstimate, estimate_kernel
from tailbook.options._kernel_study import pricing_kernels, volatility_regime
from tailbook.options._lognormal import lognormal_risk
from tailbook.options._market import SimulatedMarket
from tailbook.options._monotonicity import monotonicity_test
from tailbook.options._partitions import PoissonDirichlet, cluster_sizes, fit_poisson_dirichlet
from tailbook.options._sample import prepare_sample
from tailbook.options._sampler import (
    PoissonDirichletPosterior,
    implied_clusters,
    sample_poisson_dirichlet,
)
from tailbook.options._simulated_risk import fhs_risk, hybrid_risk
from tailbook.options._truth import MarketTruth

__all__ = [
    "Calibration",
    "Dynamics",
    "KernelEstimate",
    "MarketTruth",
    "PoissonDirichlet",
    "PoissonDirichletPosterior",
    "SimulatedMarket",
    "backtest_levels",
    "black76",
    "black_scholes",
    "calibrate",
    "clean_chain",
    "cluster_sizes",
    "compare_forecasts",
    "compare_markets",
    "count_hits",
    "estimate_kernel",
    "fhs_risk",
    "fit_poisson_dirichlet",
    "greeks",
    "hybrid_risk",
    "implied_clusters",
    "implied_risk",
    "implied_volatility",
    "lognormal_risk",
    "monotonicity_test",
    "outcomes",
    "parity_forwards",
    "prepare_sample",
    "pricing_kernels",
    "rank_forecasts",
    "sample_poisson_dirichlet",
    "select_expiries",
    "strike_probabilities",
    "volatility_regime",
]
