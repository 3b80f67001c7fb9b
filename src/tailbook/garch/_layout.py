"""The codes and vector layout that the compiled functions share.

All six models are one recursion in a *level* ``h``::

    h[t + 1] = omega + (down if shock < 0 else up) * news + beta * h[t]

In the power models ``h = sigma**delta`` and ``news = |shock|**delta``. In EGARCH
``h = log(sigma**2)`` and ``news = |shock| / sigma``.

Two vectors of length ``SIZE`` describe a model of returns that are standardised to mean 0 and
variance 1. The *coefficients* are those of the recursion. The *point* is what the optimiser moves:
every constraint on the coefficients is a bound on one entry of the point.
"""

from tailbook._compile import njit

ARCH, GARCH, EGARCH, GJR, TGARCH, APARCH = range(6)
NORMAL, STUDENT, SKEWT, GED = range(4)

SIZE = 10
MU, AR, MA, OMEGA, DOWN, UP, BETA, DELTA, SHAPE, SKEW = range(SIZE)

MAX_PERSISTENCE = 0.9999
# EGARCH's log variance stays this close to that of the sample, so that it cannot overflow.
MAX_LOG_VARIANCE = 14.0

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
# Never add "nsz". With it, each caller reorders its own copy of a function once more, and the
# last digits then depend on whether a process compiled the code or loaded it from the cache.
compiled = njit(error_model="numpy", fastmath={"reassoc", "contract"})
