"""The model confidence set.

It is written out here because ``arch.bootstrap.MCS`` takes a second to import, fails on identical
models, and holds an array of simulations x models x models that it searches at every step. The
tests hold the two to the same p-values.
"""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice, check_count, check_dates
from tailbook._errors import InputError
from tailbook.backtest._inputs import as_numbers
from tailbook.backtest._overlap import horizon_of
from tailbook.backtest._samples import generator

# Differences below this share of the losses' spread are rounding error.
_ROUNDING = 1e-10


def model_confidence_set(
    losses: pd.DataFrame | ArrayLike,
    size: float = 0.1,
    *,
    statistic: str = "range",
    simulations: int = 1000,
    block: int | None = None,
    seed: int = 0,
    horizon: int | None = None,
) -> pd.DataFrame:
    """Find the models that cannot be told from the best (Hansen, Lunde and Nason 2011).

    The worst model is dropped for as long as a test rejects that the rest are equally good. The
    survivors contain the best model with probability at least ``1 - size`` in large samples.

    Parameters
    ----------
    losses : DataFrame or array
        A row for each day and a column for each model, as from :func:`joint_loss`. Days on which
        any model has NaN are left out.
    size : float
        The level of each test, such as 0.1 for a 90% set.
    statistic : {"range", "max"}
        Compare every pair of models, or each model with the average.
    simulations : int
        Resamples of the stationary bootstrap.
    block : int, optional
        Their mean block length. The default is the root of the number of days, or twice the
        horizon if that is more.
    seed : int
        Seed of the bootstrap.
    horizon : int, optional
        The days that each loss covers. The default is ``losses.attrs["horizon"]``, or else 1.
        Overlap leaves few separate outcomes, so a short sample drops good models too often.

    Returns
    -------
    DataFrame
        A row for each model, in the order given, with its mean ``loss``, its ``pvalue``, and
        ``included``, which is ``pvalue >= size``. Identical models share one p-value.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(200, 2))
    >>> losses = pd.DataFrame({"good": noise[:, 0], "twin": noise[:, 0], "bad": noise[:, 1] + 1})
    >>> model_confidence_set(losses)["included"].to_dict()
    {'good': True, 'twin': True, 'bad': False}
    """
    check_choice(statistic, ("range", "max"), "statistic")
    simulations = check_count(simulations, "simulations", at_least=2)
    if not isinstance(size, Real) or not 0 < size <= 0.5:
        raise InputError(f"size must lie in (0, 0.5], such as 0.1 for a 90% set, not {size!r}.")
    horizon = horizon_of(horizon, *(losses.values() if isinstance(losses, Mapping) else [losses]))
    if isinstance(losses, Mapping):
        losses = pd.DataFrame(losses)
    if isinstance(losses, pd.Series | pd.DataFrame):
        check_dates(losses.index, "losses")
    table = as_numbers(losses, "losses", many=True)
    table = table.reshape(len(table), -1)
    if np.isinf(table).any():
        raise InputError("losses has infinite values. Drop that model, or set them to NaN.")
    table = table[~np.isnan(table).any(axis=1)]
    days = len(table)
    if days < 10 * horizon:
        raise InputError(
            f"Only {days} day(s) have a loss for every model, but at least {10 * horizon} are "
            "needed. Use a longer history, or drop the models with the most gaps."
        )
    if block is None:
        block = max(int(np.sqrt(days)), 2 * horizon)
    block = check_count(block, "block", at_least=horizon)
    if block > days:
        raise InputError(f"block={block} exceeds the {days} days. Use a shorter block.")

    relative = (table - table[:, :1]) / (np.ptp(table) or 1.0)
    distinct, twin_of = _distinct_models(relative)
    pvalues = np.ones(len(distinct))
    if len(distinct) > 1:
        relative = relative[:, distinct]
        errors = _bootstrap_errors(relative, block, simulations, seed)
        eliminate = _eliminate_by_range if statistic == "range" else _eliminate_by_max
        order, steps = eliminate(relative.mean(axis=0), errors)
        pvalues[order] = np.maximum.accumulate(steps)
    pvalues = pvalues[twin_of]
    return pd.DataFrame(
        {"loss": table.mean(axis=0), "pvalue": pvalues, "included": pvalues >= size},
        index=pd.Index(losses.columns) if isinstance(losses, pd.DataFrame) else None,
    )


def _distinct_models(losses: Floats) -> tuple[list[int], list[int]]:
    """Return one column from each group of identical ones, and every column's group."""
    means = losses.mean(axis=0)
    distinct: list[int] = []
    twin_of = []
    for model in range(means.size):
        for group in np.flatnonzero(np.abs(means[distinct] - means[model]) <= _ROUNDING):
            if np.abs(losses[:, distinct[group]] - losses[:, model]).max() <= _ROUNDING:
                twin_of.append(int(group))
                break
        else:
            twin_of.append(len(distinct))
            distinct.append(model)
    return distinct, twin_of


def _bootstrap_errors(losses: Floats, block: int, simulations: int, seed: int) -> Floats:
    """Return resampled less observed mean losses, a row for each model."""
    days, centred = len(losses), losses - losses.mean(axis=0)
    rng = generator(seed)
    sums = [
        np.bincount(_stationary_draw(days, block, rng), minlength=days) @ centred
        for _ in range(simulations)
    ]
    return np.ascontiguousarray(np.transpose(sums)) / days


def _stationary_draw(days: int, block: int, rng: np.random.Generator) -> np.ndarray:
    """Return positions in runs that wrap round, each day opening a new run with chance 1/block."""
    starts, opens = rng.integers(days, size=days), rng.random(days) <= 1 / block
    position = np.arange(days)
    opened = np.maximum.accumulate(position * opens)
    return (starts[opened] + position - opened) % days


def _spread(errors: Floats) -> Floats:
    """Return each row's root mean square, kept above zero for losses that differ by a constant."""
    squares = np.einsum("ij,ij->i", errors, errors)
    return np.maximum(np.sqrt(squares / errors.shape[1]), _ROUNDING**1.5)


def _eliminate_by_range(means: Floats, errors: Floats) -> tuple[list[int], list[float]]:
    """Return the models in the order dropped, and the p-value of each step."""
    spread = np.array([_spread(errors - row) for row in errors])
    scores = (means[:, None] - means) / spread
    np.fill_diagonal(scores, -np.inf)
    order, observed = [], []
    for _ in range(means.size - 1):
        worst = int(scores.max(axis=1).argmax())
        order.append(worst)
        observed.append(scores[worst].max())
        scores[worst] = scores[:, worst] = -np.inf
    # The order does not depend on the resamples. Adding the models back, last first, lets each
    # step extend the maximum of the one after it.
    inside = [model for model in range(means.size) if model not in order]
    largest, steps = np.zeros(errors.shape[1]), []
    for model, value in zip(order[::-1], observed[::-1], strict=True):
        gaps = np.abs(errors[inside] - errors[model]) / spread[model, inside][:, None]
        largest = np.maximum(largest, gaps.max(axis=0))
        steps.append(float(np.mean(largest >= value - _ROUNDING)))
        inside.append(model)
    return order, steps[::-1]


def _eliminate_by_max(means: Floats, errors: Floats) -> tuple[list[int], list[float]]:
    """Return the models in the order dropped, and the p-value of each step."""
    inside, order, steps = list(range(means.size)), [], []
    while len(inside) > 1:
        gaps = errors[inside] - errors[inside].mean(axis=0)
        spread = _spread(gaps)
        scores = (means[inside] - means[inside].mean()) / spread
        largest = (gaps / spread[:, None]).max(axis=0)
        steps.append(float(np.mean(largest >= scores.max() - _ROUNDING)))
        order.append(inside.pop(int(scores.argmax())))
    return order, steps
