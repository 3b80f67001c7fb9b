"""Predicting a return from one lagged variable, in sample and out of sample (Khanom 2016, ch. 3).

Every function takes the returns and the predictor dated alike, each by the period at whose end it
is known, and does the lagging itself. ``METHODS`` names the models.

===========================  =====================================================================
``mean``                     The average return, ignoring the predictor.
``ols``                      A least-squares line.
``stambaugh``                That line, with the slope's small-sample bias taken off.
``kernel``                   A kernel regression with a cross-validated bandwidth.
``two_step_semiparametric``  The line, plus a kernel regression of its errors on the predictor's
                             latest innovation.
``two_step_nonparametric``   The same, with kernel regressions in the first step too.
===========================  =====================================================================
"""

from tailbook.predictive._bias import Slopes, simulate, slopes
from tailbook.predictive._contest import Contest, contest
from tailbook.predictive._evaluation import Evaluation, evaluate
from tailbook.predictive._forecast import METHODS, in_sample, out_of_sample

__all__ = [
    "METHODS",
    "Contest",
    "Evaluation",
    "Slopes",
    "contest",
    "evaluate",
    "in_sample",
    "out_of_sample",
    "simulate",
    "slopes",
]
