"""Expectiles, and tail models built on them."""

from tailbook.expectiles._asymmetric_normal import asymmetric_normal
from tailbook.expectiles._levels import expectile, expectile_level, quantile_level, shortfall

__all__ = ["asymmetric_normal", "expectile", "expectile_level", "quantile_level", "shortfall"]
