"""How much of the disagreement between models is only simulation error."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook import parallel
from tailbook._checks import Floats, check_count, check_window
from tailbook._errors import InputError
from tailbook.copulas import FAMILIES, shared_draws
from tailbook.model_risk._design import SHORTEST_WINDOW, Design, as_assets, draw_seed, make_design
from tailbook.model_risk._dispersion import dispersion
from tailbook.model_risk._marginals import MARGINALS, Block, fit_paths
from tailbook.model_risk._simulate import fit_copulas, portfolio_risk


def simulation_noise(
    returns: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    window: int = 500,
    alphas: Sequence[float] = (0.001, 0.01, 0.025, 0.05),
    draws: int = 10_000,
    repeats: int = 10,
    marginals: Sequence[str] = MARGINALS,
    copulas: Sequence[str] = FAMILIES,
    seed: int = 0,
    resume: bool = False,
) -> pd.DataFrame:
    """Measure the model risk that simulation error alone would produce on the last day.

    The models are fitted once and simulated ``repeats`` times. A forecast's error is its distance
    from that model's mean over the repeats, scaled up for the mean's own error. The noise is the
    :func:`dispersion` of these errors: what models that truly agree would seem to disagree by.

    Parameters
    ----------
    returns, weights, window, alphas, draws, marginals, copulas, seed, resume
        As for :func:`forecast`, with one portfolio.
    repeats : int
        Sets of draws, at least 2.

    Returns
    -------
    DataFrame
        A row for each measure, level and multivariate group. ``model_risk`` is the mean absolute
        deviation of the averaged forecasts. ``shared`` is the noise with the shared draws of
        :func:`forecast`, and ``separate`` the noise if each model drew its own random numbers.
    """
    assets = as_assets(returns)
    window = check_window(window, len(assets), at_least=SHORTEST_WINDOW)
    repeats = check_count(repeats, "repeats", at_least=2)
    design = make_design(assets, window, weights, alphas, draws, marginals, copulas, seed)
    if len(design.weights) > 1:
        raise InputError("simulation_noise takes one portfolio. Pass one row of weights.")
    block = Block(len(assets) - 1, len(assets), window, refit_every=1)
    work = partial(_repeat, design, block, repeats)
    risks = np.stack(parallel.run(work, design.marginals, label="Noise", resume=resume), axis=-1)
    models = pd.MultiIndex.from_product([design.copulas, design.marginals])

    def mad(values: Floats) -> pd.Series:
        return dispersion(pd.DataFrame(values.reshape(-1, len(models)), columns=models)).mean()

    tables = {}
    for m, measure in enumerate(["VaR", "ES"]):
        for a, alpha in enumerate(design.alphas):
            runs = risks[:, :, m, a]
            errors = (runs - runs.mean(axis=1, keepdims=True)) * np.sqrt(repeats / (repeats - 1))
            columns = {
                "model_risk": runs[0].mean(axis=0),
                "shared": errors[0],
                "separate": errors[1],
            }
            tables[measure, alpha] = pd.DataFrame({k: mad(v) for k, v in columns.items()})
    return pd.concat(tables, names=["measure", "alpha", "group"]).sort_index()


def _repeat(design: Design, block: Block, repeats: int, marginal: str) -> Floats:
    """Return risk by kind of draws (shared, separate), repeat, measure, level and copula."""
    paths = [fit_paths(series, [marginal], block)[0] for series in design.returns.T]
    models = fit_copulas(paths, design.copulas)
    rng = np.random.default_rng([design.seed, MARGINALS.index(marginal)])
    risks = np.empty((2, repeats, 2, len(design.alphas), len(models)))
    for repeat in range(repeats):
        shared = shared_draws(design.draws, len(paths), seed=draw_seed(design.seed, repeat))
        separate = list(rng.random((len(models), *shared.shape)))
        for kind, draws in enumerate([[shared] * len(models), separate]):
            risk = portfolio_risk(paths, models, draws, design.weights, design.alphas)
            risks[kind, repeat] = risk[0, :, :, 0]
    return risks
