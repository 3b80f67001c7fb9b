"""The checked settings of a study, which are all that a worker needs."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_returns, check_alpha, check_choice, check_count
from tailbook._errors import InputError
from tailbook.copulas import FAMILIES
from tailbook.model_risk._marginals import MARGINALS

UNIVARIATE = "univariate"
SHORTEST_WINDOW = 50


@dataclass(frozen=True)
class Design:
    returns: Floats
    weights: Floats
    alphas: tuple[float, ...]
    draws: int
    marginals: tuple[str, ...]
    copulas: tuple[str, ...]
    seed: int


def as_assets(returns: ArrayLike) -> pd.DataFrame:
    """Return finite returns in time order, a column for each of at least two assets."""
    try:
        frame = pd.DataFrame(returns)
    except (TypeError, ValueError):
        frame = pd.DataFrame()
    if frame.shape[1] < 2:
        raise InputError(
            "returns must be a table with a column for each of at least two assets. "
            "For one asset, use garch.rolling or var.forecast."
        )
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"returns has two columns named {name!r}. Rename or drop one.")
    checked = [as_returns(column, f"Column {name!r} of returns") for name, column in frame.items()]
    return pd.DataFrame(np.column_stack(checked), frame.index, frame.columns)


def make_design(
    assets: pd.DataFrame,
    window: int,
    weights: ArrayLike | None,
    alphas: Iterable[float] | float,
    draws: int,
    marginals: Iterable[str],
    copulas: Iterable[str],
    seed: int,
) -> Design:
    if window <= assets.shape[1]:
        raise InputError(f"window={window} is too short for {assets.shape[1]} assets. Lengthen it.")
    several = isinstance(alphas, Iterable) and not isinstance(alphas, str | Real)
    levels = tuple(dict.fromkeys(map(check_alpha, np.array(alphas if several else [alphas], "O"))))
    if not levels:
        raise InputError("alphas is empty. Give at least one tail probability, such as 0.01.")
    if check_count(draws, "draws") * min(levels) < 1:
        raise InputError(
            f"{draws} draws do not reach the tail at alpha={min(levels):g}. "
            f"Use at least {int(np.ceil(1 / min(levels)))}."
        )
    return Design(
        assets.to_numpy(),
        _as_weights(weights, assets.columns),
        levels,
        int(draws),
        _names(marginals, MARGINALS, "marginal"),
        _names(copulas, FAMILIES, "copula"),
        check_count(seed, "seed", at_least=0),
    )


def draw_seed(*labels: int) -> int:
    return int(np.random.SeedSequence(labels).generate_state(1, np.uint64)[0])


def _names(names: Iterable[str], choices: Collection[str], kind: str) -> tuple[str, ...]:
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    chosen = tuple(dict.fromkeys(check_choice(name, choices, kind) for name in listed))
    if not chosen:
        raise InputError(f"No {kind} was given. Choose from: {', '.join(choices)}.")
    return chosen


def _as_weights(weights: ArrayLike | None, assets: pd.Index) -> Floats:
    if weights is None:
        return np.full((1, len(assets)), 1 / len(assets))
    if isinstance(weights, dict):
        weights = pd.Series(weights)
    if isinstance(weights, pd.Series | pd.DataFrame):
        labelled = weights.to_frame().T if isinstance(weights, pd.Series) else weights
        if not isinstance(labelled.columns, pd.RangeIndex):
            if set(labelled.columns) != set(assets):
                raise InputError(
                    f"weights names {list(labelled.columns)}, but the assets are {list(assets)}. "
                    "Give every asset a weight, if only 0."
                )
            weights = labelled[assets]
    try:
        matrix = np.array(weights, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise InputError(f"weights must hold numbers only ({error}).") from None
    if matrix.ndim != 2 or matrix.shape[1] != len(assets) or not len(matrix):
        raise InputError(
            f"weights needs {len(assets)} numbers for each portfolio, one for each asset, "
            f"but its shape is {np.shape(weights)}."
        )
    if not np.isfinite(matrix).all() or not matrix.any(axis=1).all():
        raise InputError("weights must be finite, and no portfolio may be all zeros.")
    return matrix
