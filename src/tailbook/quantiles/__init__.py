"""Conditional quantiles: the leveraging estimator of Fritzsch (2022) and its competitors.

Every estimator is a scikit-learn regressor that fits several levels at once, tunes itself, and
predicts one column for each level. The columns never cross, except in two competitors as the
thesis runs them: ``SplineRegressor(published=True)`` and ``NewtonBoostingRegressor``.
"""

from tailbook.quantiles._base import check_loss
from tailbook.quantiles._boosting import BoostingRegressor
from tailbook.quantiles._leveraging import LeveragingRegressor, QuantizationRegressor
from tailbook.quantiles._neighbours import NeighboursRegressor
from tailbook.quantiles._newton import NewtonBoostingRegressor
from tailbook.quantiles._splines import SplineRegressor
from tailbook.quantiles._study import Design, simulate_errors, summarise_errors
from tailbook.quantiles._vine import VineRegressor

__all__ = [
    "BoostingRegressor",
    "Design",
    "LeveragingRegressor",
    "NeighboursRegressor",
    "NewtonBoostingRegressor",
    "QuantizationRegressor",
    "SplineRegressor",
    "VineRegressor",
    "check_loss",
    "simulate_errors",
    "summarise_errors",
]
