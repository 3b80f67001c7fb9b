"""One-day VaR and ES forecasts for one asset, by eleven methods with one interface.

``METHODS`` names them. The first seven are those of Khanom (2016), chapter 2.

==================  ==============================================================================
``normal``          A normal distribution with the window's mean and standard deviation.
``historical``      The window's own quantile, linearly interpolated, and the mean beyond it.
``kernel``          The quantile of the kernel-smoothed window, and Scaillet's ES.
``arch``            ARCH(1) with a constant mean and normal errors.
``garch``           GARCH(1,1) with a constant mean and normal errors.
``nonparametric``   Volatility by kernel regression on yesterday's shock, with a ``kernel`` tail.
``semiparametric``  GARCH volatility times a kernel correction, with a ``kernel`` tail.
``fhs``             Filtered historical simulation: GARCH volatility with a ``historical`` tail.
``caviar``          A quantile that follows its own autoregression.
``care``            An expectile regressed on yesterday's return.
``lcare``           The same, on the longest recent interval that shows no change.
==================  ==============================================================================
"""

from tailbook.var._forecast import METHODS, forecast, forecast_many, next_day

__all__ = ["METHODS", "forecast", "forecast_many", "next_day"]
