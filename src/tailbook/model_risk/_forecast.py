"""Rolling forecasts of every marginal model with every copula, for many portfolios."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailbook import garch, parallel
from tailbook._checks import Floats, as_returns, check_alpha, check_count, check_window
from tailbook._errors import InputError
from tailbook._fallback import History, histories
from tailbook.copulas import FAMILIES, shared_draws
from tailbook.model_risk._design import (
    SHORTEST_WINDOW,
    UNIVARIATE,
    Design,
    as_assets,
    draw_seed,
    make_design,
)
from tailbook.model_risk._marginals import ARMA, MARGINALS, Block, fit_paths
from tailbook.model_risk._simulate import fit_copulas, portfolio_risk

_Risk = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One-day forecasts by every model, as :func:`forecast` returns them.

    Attributes
    ----------
    returns : DataFrame
        What each portfolio (a column, numbered from 0) returned on each forecast day.
    weights : DataFrame
        A row for each portfolio and a column for each asset.
    alphas : tuple of float
        The tail probabilities.
    models : MultiIndex
        The copula and marginal of each model. The copula ``"univariate"`` marks the models that
        are fitted to the portfolio's own returns.
    converged : DataFrame
        A row for each refit date, and a column for each marginal model and asset or portfolio.
        False marks a failed fit, which is replaced by the last good one.
    """

    returns: pd.DataFrame = field(repr=False)
    weights: pd.DataFrame = field(repr=False)
    alphas: tuple[float, ...]
    models: pd.MultiIndex = field(repr=False)
    converged: pd.DataFrame = field(repr=False)
    # The results stay in the pieces in which they arrived, since joining them would double them.
    _blocks: tuple[_Risk, ...] = field(repr=False)
    _univariate: tuple[_Risk, ...] = field(repr=False)
    # The portfolios' returns in the first window, or None if nothing is to fall back.
    _before: Floats | None = field(default=None, repr=False)

    def VaR(self, alpha: float, portfolio: int = 0) -> pd.DataFrame:
        """Return VaR as a positive loss, a row for each day and a column for each model."""
        return self._frame(0, alpha, portfolio)

    def ES(self, alpha: float, portfolio: int = 0) -> pd.DataFrame:
        """Return ES as a positive loss, a row for each day and a column for each model."""
        return self._frame(1, alpha, portfolio)

    def fallback(self, alpha: float, portfolio: int = 0) -> pd.DataFrame:
        """Mark the forecasts that exploded, vanished or turned negative.

        :meth:`VaR` and :meth:`ES` give historical simulation of the portfolio there.
        """
        VaR, ES = (self._raw(measure, alpha, portfolio) for measure in (0, 1))
        if self._before is None:
            return pd.DataFrame(False, VaR.index, VaR.columns)
        astray = self._history(self._before, alpha, portfolio).doubts(VaR.T, ES.T)
        return pd.DataFrame(astray.T, VaR.index, VaR.columns)

    def _history(self, before: Floats, alpha: float, portfolio: int) -> History:
        values = np.append(before[:, portfolio], self.returns[portfolio].iloc[:-1])
        return histories(values, len(before), len(self.returns), [alpha])[0]

    def _frame(self, measure: int, alpha: float, portfolio: int) -> pd.DataFrame:
        frame = self._raw(measure, alpha, portfolio)
        if self._before is None:
            return frame
        past = self._history(self._before, alpha, portfolio)
        stand_in = (past.VaR, past.ES)[measure][:, None]
        values = np.where(self.fallback(alpha, portfolio), stand_in, frame)
        return pd.DataFrame(values, frame.index, frame.columns)

    def _raw(self, measure: int, alpha: float, portfolio: int) -> pd.DataFrame:
        level = np.flatnonzero(np.isclose(self.alphas, check_alpha(alpha), rtol=1e-9, atol=0))
        if not level.size:
            raise InputError(f"alpha={alpha:g} was not forecast. The levels are {self.alphas}.")
        if check_count(portfolio, "portfolio", at_least=0) >= len(self.weights):
            raise InputError(f"portfolio must be from 0 to {len(self.weights) - 1}.")
        values = np.concatenate([block[:, measure, level[0], portfolio] for block in self._blocks])
        count = len(self._univariate) // len(self.weights)
        alone = self._univariate[portfolio * count : (portfolio + 1) * count]
        values = np.column_stack([values, *(risk[:, measure, level[0]] for risk in alone)])
        return pd.DataFrame(values.astype(float), self.returns.index, self.models)


def forecast(
    returns: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    window: int = 500,
    alphas: Sequence[float] = (0.001, 0.01, 0.025, 0.05),
    draws: int = 10_000,
    refit_every: int = 1,
    marginals: Sequence[str] = MARGINALS,
    copulas: Sequence[str] = FAMILIES,
    univariate: bool = True,
    seed: int = 0,
    resume: bool = False,
    published: bool = False,
) -> Forecasts:
    """Forecast portfolio VaR and ES with each pairing of a marginal model and a copula.

    The defaults are the design of Fritzsch (2022, sections 4.2.1 and 4.3): 180 multivariate
    models, and the 20 marginal models fitted to the portfolio's own returns. Each asset gets an
    ARMA(1,1)-GARCH model, a copula joins the standardised residuals, and simulated residuals
    become simulated portfolio returns. All models of a day share one set of draws.

    The work is spread by :func:`tailbook.parallel.run`. The results take 1,600 bytes for each
    day, portfolio and level with all 200 models; nothing else grows with the number of days.

    Parameters
    ----------
    returns : DataFrame or array_like of shape (days, assets)
        A portfolio's return is the weighted sum of these, which is exact for simple returns and
        a close approximation for daily log returns.
    weights : array_like of shape (assets,) or (portfolios, assets), optional
        The default is one equally weighted portfolio. Labelled weights are matched by name.
    window : int
        The returns that each fit uses. The first forecast is for the day after them.
    alphas : sequence of float
        Tail probabilities.
    draws : int
        Simulated scenarios for each forecast.
    refit_every : int
        Days between fits. In between, the parameters and draws are held, while means,
        volatilities and DCC's correlations still move daily. EGARCH is then restricted to
        ``alpha1 >= |gamma1|``, because it otherwise often collapses or explodes within weeks.
    marginals, copulas : sequence of str
        From :data:`MARGINALS` and :data:`tailbook.copulas.FAMILIES`.
    univariate : bool
        Whether to add the univariate models. They need new fits for every portfolio, unlike the
        multivariate ones.
    seed : int
        Fixes the draws.
    resume : bool
        Save each refit's results, and continue from those that are saved.
    published : bool
        Keep every forecast as the models give it, for the thesis's own :func:`remove_outliers`.
        By default some fall back; see :meth:`Forecasts.fallback`.

    Returns
    -------
    Forecasts
        Row t uses the returns up to t - 1.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (255, 3))
    >>> models = {"marginals": ["garch-normal"], "copulas": ["gaussian", "clayton"]}
    >>> forecast(returns, window=250, refit_every=5, **models).VaR(0.01).shape
    (5, 3)
    """
    assets = as_assets(returns)
    window = check_window(window, len(assets), at_least=SHORTEST_WINDOW)
    every = check_count(refit_every, "refit_every")
    design = make_design(assets, window, weights, alphas, draws, marginals, copulas, seed)
    realised = pd.DataFrame(design.returns @ design.weights.T, assets.index)
    for kind, frame in ("asset", assets), ("portfolio", realised):
        for name, column in frame.iloc[:window].items():
            as_returns(column, f"The first window of {kind} {name!r}")

    starts = range(window, len(assets), every)
    blocks = [Block(start, min(start + every, len(assets)), window, every) for start in starts]
    joint = parallel.run(partial(_block, design), blocks, label="Copula GARCH", resume=resume)
    converged = np.array([flags for _, flags in joint])
    series, families = [*assets.columns], [*design.copulas]

    alone = []
    if univariate:
        tasks = list(product(range(len(design.weights)), design.marginals))
        work = partial(_alone, design, window, every)
        alone = parallel.run(work, tasks, label="Univariate GARCH", resume=resume)
        flags = np.reshape([f for _, f in alone], (-1, len(design.marginals), len(blocks)))
        converged = np.concatenate([converged, flags.T], axis=2)
        series += [f"portfolio {number}" for number in realised.columns]
        families.append(UNIVARIATE)

    return Forecasts(
        realised.iloc[window:],
        pd.DataFrame(design.weights, columns=assets.columns),
        design.alphas,
        pd.MultiIndex.from_product([families, design.marginals], names=["copula", "marginal"]),
        pd.DataFrame(
            converged.reshape(len(blocks), -1),
            assets.index[window::every],
            pd.MultiIndex.from_product([design.marginals, series], names=["marginal", "series"]),
        ),
        tuple(risk for risk, _ in joint),
        tuple(risk for risk, _ in alone),
        None if published else realised.iloc[:window].to_numpy(),
    )


def _block(design: Design, block: Block) -> tuple[_Risk, NDArray[np.bool_]]:
    """Return risk by day, measure, level, portfolio and model, and which fits converged."""
    past = design.returns[: block.stop]
    draws = [shared_draws(design.draws, past.shape[1], seed=draw_seed(design.seed, block.start))]
    assets = [fit_paths(series, design.marginals, block) for series in past.T]
    risks = []
    for paths in zip(*assets, strict=True):
        models = fit_copulas(paths, design.copulas)
        risk = portfolio_risk(paths, models, draws * len(models), design.weights, design.alphas)
        risks.append(risk.astype(np.float32))
    converged = np.array([[path.converged for path in paths] for paths in assets])
    return np.stack(risks, axis=-1).reshape(*risk.shape[:4], -1), converged.T


def _alone(
    design: Design, window: int, every: int, task: tuple[int, str]
) -> tuple[_Risk, NDArray[np.bool_]]:
    """Return a univariate model's risk by day, measure and level, and which fits converged."""
    portfolio, marginal = task
    model, dist = marginal.split("-")
    returns = (design.returns * design.weights[portfolio]).sum(axis=1)
    rows = garch.rolling(
        returns,
        window,
        design.alphas,
        model,
        dist,
        ARMA,
        refit_every=every,
        invertible=every > 1,
        fallback=False,
    )
    risk = [rows[[f"{name}_{alpha:g}" for alpha in design.alphas]] for name in ("VaR", "ES")]
    return np.stack(risk, axis=1).astype(np.float32), rows["converged"].to_numpy()[::every].copy()


def random_weights(assets: int, count: int = 100, *, seed: int = 0) -> Floats:
    """Return the equally weighted portfolio, then ``count`` random long-only portfolios.

    The random weights are uniform on the unit simplex (Fritzsch 2022, section 4.3). A smaller
    ``count`` gives the first portfolios of a larger one.

    Returns
    -------
    ndarray of shape (1 + count, assets)
    """
    assets, count = check_count(assets, "assets"), check_count(count, "count", at_least=0)
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    return np.vstack([np.full(assets, 1 / assets), rng.dirichlet(np.ones(assets), count)])
