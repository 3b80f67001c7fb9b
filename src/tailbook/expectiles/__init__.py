"""Expectiles, the CARE model on fixed and adaptive windows, and CAViaR as its benchmark."""

from tailbook.expectiles._asymmetric_normal import asymmetric_normal
from tailbook.expectiles._calibration import Calibration, calibrate, interval_lengths
from tailbook.expectiles._care import CareFit, care, rolling_care
from tailbook.expectiles._caviar import CaviarFit, caviar
from tailbook.expectiles._forecast import forecast_care, forecast_caviar, forecast_lcare
from tailbook.expectiles._lcare import lcare, split_statistics
from tailbook.expectiles._levels import expectile, expectile_level, quantile_level, shortfall
from tailbook.expectiles._simulate import scenarios, simulate

__all__ = [
    "Calibration",
    "CareFit",
    "CaviarFit",
    "asymmetric_normal",
    "calibrate",
    "care",
    "caviar",
    "expectile",
    "expectile_level",
    "forecast_care",
    "forecast_caviar",
    "forecast_lcare",
    "interval_lengths",
    "lcare",
    "quantile_level",
    "rolling_care",
    "scenarios",
    "shortfall",
    "simulate",
    "split_statistics",
]
