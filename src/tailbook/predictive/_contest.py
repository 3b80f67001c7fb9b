"""Counting the cases in which one model beats another, and testing that count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError

_TIE = 1e-6  # relative; a kernel fit that does not bend equals the mean or the line this closely


@dataclass(frozen=True)
class Contest:
    """How often one side has the lower squared error, as returned by ``contest``.

    Attributes
    ----------
    wins, losses, ties : int
        The number of cases of each kind.
    pvalue : float
        Two-sided, for the hypothesis that neither side is better.
    """

    wins: int
    losses: int
    ties: int
    pvalue: float


def contest(
    errors: pd.DataFrame, rival: pd.DataFrame, *, simulations: int = 1999, seed: int = 0
) -> Contest:
    """Count the cases, such as predictors, in which ``errors`` has the lower sum of squares.

    Cases that forecast the same returns are not independent, which rules out a sign test. This
    test exchanges the two sides in randomly chosen periods, the same for every case, and counts
    wins less losses again. It takes the errors as given and as independent over time.

    Parameters
    ----------
    errors, rival : pandas.DataFrame
        A row a period and a column a case, with the same labels, and NaN where a case has no
        forecast. A side with several columns under one label plays the best of them, which is
        picked afresh in each draw, so that the test allows for the choice.
    simulations, seed : int
        The number of draws, and their seed.

    Returns
    -------
    Contest

    Examples
    --------
    >>> errors = pd.DataFrame({"a": [1, -1, 1], "b": [2, 2, -2], "c": [0, 1, 0]})
    >>> result = contest(errors, errors.assign(a=3, c=3))
    >>> result.wins, result.losses, result.ties
    (2, 0, 1)
    """
    simulations = check_count(simulations, "simulations", at_least=20)
    generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
    if not (
        all(isinstance(side, pd.DataFrame) and side.size for side in (errors, rival))
        and errors.index.equals(rival.index)
        and set(errors.columns) == set(rival.columns)
    ):
        raise InputError("errors and rival must be tables with the same periods and cases.")
    flips = generator.choice([-1.0, 1.0], (simulations + 1, len(errors)))
    flips[0] = 1
    signs = np.column_stack(
        [_signs(errors[[case]], rival[[case]], flips) for case in errors.columns.unique()]
    )
    leads = signs.sum(axis=1)
    as_extreme = np.mean(np.sign(leads[0]) * leads >= abs(leads[0]))
    wins, losses, ties = (int((signs[0] == sign).sum()) for sign in (1, -1, 0))
    return Contest(wins, losses, ties, float(min(2 * as_extreme, 1)))


def _signs(errors: pd.DataFrame, rival: pd.DataFrame, flips: Floats) -> Floats:
    """Return 1 for a win, -1 for a loss and 0 for a tie, for each row of flips."""
    try:
        sides = [side.to_numpy(float) ** 2 for side in (errors, rival)]
    except (TypeError, ValueError):
        raise InputError("errors and rival must hold numbers only.") from None
    shared = np.isfinite(np.hstack(sides)).all(axis=1)
    if not shared.any():
        raise InputError(f"The two sides share no period for {errors.columns[0]!r}. Drop it.")
    sides = [side[shared] for side in sides]
    middle = sum(side.mean(axis=1, keepdims=True) for side in sides) / 2
    ours, theirs = ((flips[:, shared] @ (side - middle)).min(axis=1) for side in sides)
    return np.where(abs(theirs - ours) > _TIE * np.sum(middle), np.sign(theirs - ours), 0)
