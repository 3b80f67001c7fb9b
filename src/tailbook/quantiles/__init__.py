"""Conditional quantiles: the leveraging estimator of Fritzsch (2022) and its competitors.

Every estimator is a scikit-learn regressor that fits several levels at once, tunes itself by
cross-validation, and predicts one column for each level. The columns never cross.
"""

from tailbook.quantiles._base import check_loss
from tailbook.quantiles._leveraging import LeveragingRegressor, QuantizationRegressor
from tailbook.quantiles._neighbours import NeighboursRegressor

__all__ = ["LeveragingRegressor", "NeighboursRegressor", "QuantizationRegressor", "check_loss"]
