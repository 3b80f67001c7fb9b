"""Latent factors of the business cycle and of uncertainty (Khanom 2016, chapter 1).

Both are the part that several indicators have in common. The indicators may be daily, weekly,
monthly, quarterly or annual, with gaps, and may start and end on different dates. Pass changes or
growth rates, not trending levels.
"""

from tailbook.factors._adjust import Adjustment, adjust
from tailbook.factors._fit import FactorFit, business_cycle, uncertainty
from tailbook.factors._responses import ImpulseResponses, impulse_responses
from tailbook.factors._simulate import simulate

__all__ = [
    "Adjustment",
    "FactorFit",
    "ImpulseResponses",
    "adjust",
    "business_cycle",
    "impulse_responses",
    "simulate",
    "uncertainty",
]
