"""How much copula GARCH forecasts of VaR and ES disagree (Fritzsch 2022, chapter 4).

:func:`forecast` runs the models, :func:`select` and :func:`confidence_set` thin them out, and
:func:`dispersion` measures the disagreement among those that are left.
"""

from tailbook.model_risk._compare import Comparison, compare
from tailbook.model_risk._dispersion import GROUPS, dispersion, percentile
from tailbook.model_risk._forecast import Forecasts, forecast, random_weights
from tailbook.model_risk._marginals import MARGINALS
from tailbook.model_risk._noise import simulation_noise
from tailbook.model_risk._outliers import remove_outliers
from tailbook.model_risk._select import confidence_set, select

__all__ = [
    "GROUPS",
    "MARGINALS",
    "Comparison",
    "Forecasts",
    "compare",
    "confidence_set",
    "dispersion",
    "forecast",
    "percentile",
    "random_weights",
    "remove_outliers",
    "select",
    "simulation_noise",
]
