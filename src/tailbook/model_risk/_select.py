"""Which models count on each day: those that pass a backtest, or the model confidence set."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailbook import backtest, parallel
from tailbook._checks import Floats, check_count, check_window
from tailbook.model_risk._design import draw_seed
from tailbook.model_risk._frames import as_mask, as_table, check_share


def select(
    returns: ArrayLike,
    VaR: ArrayLike,
    alpha: float,
    test: str = "duration",
    *,
    ES: ArrayLike | None = None,
    window: int | None = 500,
    size: float = 0.01,
    seed: int = 0,
    published: bool = False,
) -> pd.DataFrame:
    """Mark the models that a backtest of the days before does not reject.

    Fritzsch (2022, sections 4.3 and 4.6) uses ``"duration"`` for VaR and
    ``"conditional_calibration"`` for ES, with ``"dynamic_quantile"`` and ``"mcneil_frey"`` as
    alternatives. A model with too few hits to be tested is kept.

    Parameters
    ----------
    returns : Series
        The portfolio's returns on the days of the forecasts.
    VaR, ES : DataFrame
        A row for each day and a column for each model. Tests of ES need both.
    alpha : float
        The forecasts' tail probability.
    test : str
        Any test of :func:`tailbook.backtest.rolling`.
    window : int or None
        The trailing days that are tested. None tests all days once and applies the verdict to
        every day, which looks ahead.
    size : float
        The p-value below which a model is rejected.
    seed : int
        Fixes the bootstrap of McNeil and Frey's test.
    published : bool
        Let conditional calibration reject every window without a hit, as the thesis's R package
        does. By default such a window is rejected only if it is less likely than ``size``.

    Returns
    -------
    DataFrame of bool
        A row for each day after the first ``window``, or for every day if ``window`` is None.
    """
    table, size = as_table(VaR, "VaR"), check_share(size, "size", 0.01)
    days = len(table) if window is None else check_window(window, len(table))
    pvalues = backtest.rolling(
        test, returns, VaR, alpha, ES=ES, window=days, seed=seed, published=published
    )
    passed = ~(np.asarray(pvalues).reshape(-1, table.shape[1]) < size)
    if window is None:
        return pd.DataFrame(passed.repeat(days, axis=0), table.index, table.columns)
    return pd.DataFrame(passed[:-1], table.index[days:], table.columns)


def confidence_set(
    losses: ArrayLike,
    keep: pd.DataFrame | None = None,
    *,
    window: int = 500,
    every: int = 20,
    size: float = 0.15,
    simulations: int = 1000,
    seed: int = 0,
    resume: bool = False,
) -> pd.DataFrame:
    """Mark the models in a rolling model confidence set (Hansen, Lunde and Nason 2011).

    The defaults are those of Fritzsch (2022, footnote 106), with the range statistic. Between
    updates, a model counts if it is in the latest set and ``keep`` still holds it.

    Parameters
    ----------
    losses : DataFrame
        Each model's daily score, from :func:`tailbook.backtest.tick_loss` for VaR or
        :func:`tailbook.backtest.joint_loss` for ES.
    keep : DataFrame of bool, optional
        The candidates on each day, as from :func:`select`. The default is all models.
    window : int
        The trailing days on which the models are compared.
    every : int
        Days between updates of the set.
    size : float
        One minus the confidence that the set holds the best models.
    simulations : int
        Bootstrap samples.
    seed : int
        Fixes the bootstrap.
    resume : bool
        Save each update, and continue from those that are saved.

    Returns
    -------
    DataFrame of bool
        A row for each day of ``keep`` that has ``window`` days of losses before it.
    """
    table = as_table(losses, "losses")
    window, every = check_window(window, len(table)), check_count(every, "every")
    size, seed = check_share(size, "size", 0.15), check_count(seed, "seed", at_least=0)
    mask = pd.DataFrame(True, table.index, table.columns) if keep is None else as_mask(keep, table)
    mask = mask[table.index.get_indexer(mask.index) >= window]
    rows, values, candidates = (
        table.index.get_indexer(mask.index),
        table.to_numpy(),
        mask.to_numpy(),
    )
    tasks = [
        (values[row - window : row], members, draw_seed(seed, int(row)))
        for row, members in zip(rows[::every], candidates[::every], strict=True)
    ]
    work = partial(_update, size, check_count(simulations, "simulations"))
    sets = parallel.run(work, tasks, label="Confidence sets", resume=resume)
    latest = np.array(sets, dtype=bool).reshape(-1, table.shape[1]).repeat(every, axis=0)
    return mask & latest[: len(mask)]


def _update(
    size: float, simulations: int, task: tuple[Floats, NDArray[np.bool_], int]
) -> NDArray[np.bool_]:
    losses, candidates, seed = task
    members = np.zeros(candidates.size, dtype=bool)
    if candidates.any():
        members[candidates] = backtest.model_confidence_set(
            losses[:, candidates], size, statistic="range", simulations=simulations, seed=seed
        )["included"]
    return members
