"""ARMA(1,1)-GARCH fits of single series, run forward until the next refit."""

from dataclasses import dataclass

import numpy as np

from tailbook import garch
from tailbook._checks import Floats
from tailbook._errors import InputError

#: The 20 marginal models, named ``"volatility model-distribution"``.
MARGINALS = tuple(
    f"{model}-{dist}"
    for model in ("garch", "egarch", "gjr", "tgarch", "aparch")
    for dist in ("normal", "t", "skewt", "ged")
)
_ATTEMPTS = 3


@dataclass(frozen=True)
class Block:
    """The rows ``start`` to ``stop - 1``, forecast with the parameters from one window."""

    start: int
    stop: int
    window: int
    refit_every: int


@dataclass(frozen=True)
class Path:
    """One series under one model: the window's residuals, then each day of a block."""

    history: Floats
    mean: Floats
    sigma: Floats
    residual: Floats
    distribution: garch.Distribution
    converged: bool


def fit_path(series: Floats, marginal: str, block: Block) -> Path:
    """Fit the window before the block, and hold the parameters through it.

    If the fit fails, the parameters come from the last refit date on which it did not. They are
    estimated again here, so that a block depends on no other block.
    """
    fit, end = _last_good_fit(series, marginal, block)
    later = fit.filter(series[end : block.stop])
    mean, sigma, residual = (later[name].to_numpy() for name in ("mean", "sigma", "residual"))
    past = block.start - end
    history = np.concatenate([fit.residuals, residual[:past]])[-block.window :]
    good = bool(fit.converged and end == block.start)
    return Path(history, mean[past:], sigma[past:], residual[past:], fit.distribution, good)


def _last_good_fit(series: Floats, marginal: str, block: Block) -> tuple[garch.Fit, int]:
    model, dist = marginal.split("-")
    failed = []
    for end in range(block.start, block.window - 1, -block.refit_every):
        sample = series[end - block.window : end]
        try:
            fit = garch.fit(sample, model, dist, arma=(1, 1))
        except InputError:  # A price that stood still, or only rose, for the whole window.
            if end == block.window and not failed:
                raise
            continue
        if fit.converged:
            return fit, end
        failed.append((fit, end))
        if len(failed) == _ATTEMPTS:
            break
    return failed[0]
