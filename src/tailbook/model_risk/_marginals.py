"""ARMA(1,1)-GARCH fits of single series, run forward until the next refit."""

from collections.abc import Sequence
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
ARMA = (1, 1)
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


def fit_paths(series: Floats, marginals: Sequence[str], block: Block) -> list[Path]:
    """Fit each model to the window before the block, and hold its parameters through the block.

    If a fit fails, the parameters come from the last refit date on which it did not. They are
    estimated again here, so that a block depends on no other block.
    """
    found: dict[str, tuple[garch.Fit, int]] = {}
    wanted, attempts = list(marginals), 0
    for end in range(block.start, block.window - 1, -block.refit_every):
        try:
            fits = _fit(series[end - block.window : end], wanted, block.refit_every > 1)
        except InputError:  # A price that stood still, or only rose, for the whole window.
            if end == block.window and not found:
                raise
            continue
        for name, fit in zip(wanted, fits, strict=True):
            if fit.converged or name not in found:
                found[name] = fit, end
        wanted, attempts = [name for name in wanted if not found[name][0].converged], attempts + 1
        if not wanted or attempts == _ATTEMPTS:
            break
    return [_run_forward(series, *found[name], block) for name in marginals]


def _fit(sample: Floats, marginals: Sequence[str], held: bool) -> list[garch.Fit]:
    """Parameters that are held for days must make a filter that forgets its own errors."""
    pairs = [(model, dist) for name in marginals for model, dist in [name.split("-")]]
    return garch.fit_all(sample, pairs, ARMA, invertible=held)


def _run_forward(series: Floats, fit: garch.Fit, end: int, block: Block) -> Path:
    later = fit.filter(series[end : block.stop])
    mean, sigma, residual = (later[name].to_numpy() for name in ("mean", "sigma", "residual"))
    past = block.start - end
    history = np.concatenate([fit.residuals.to_numpy(), residual[:past]])[-block.window :]
    good = bool(fit.converged and end == block.start)
    return Path(history, mean[past:], sigma[past:], residual[past:], fit.distribution, good)
