"""What the estimators share: checks, scaling, cross-validation and the check loss."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tailbook._checks import Floats, as_series, check_count
from tailbook._errors import InputError

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
Levels = float | Sequence[float]
Seed = int | np.random.RandomState | np.random.Generator | None
Fold = tuple[NDArray[np.intp], NDArray[np.intp]]
Trial = tuple[dict[str, Any], Floats]  # settings, and their cross-validated loss at each level


def as_levels(quantiles: Levels) -> Floats:
    """Return distinct levels inside (0, 1), in the order given."""
    try:
        levels = np.atleast_1d(np.array(quantiles, dtype=float))
    except (TypeError, ValueError):
        levels = np.empty(0)
    if levels.ndim != 1 or levels.size == 0 or not ((levels > 0) & (levels < 1)).all():
        raise InputError(
            f"quantiles must lie strictly between 0 and 1, as in (0.05, 0.5), not {quantiles!r}."
        )
    if np.unique(levels).size < levels.size:
        raise InputError(f"quantiles names a level twice: {quantiles!r}. Give each once.")
    return levels


def level_losses(y: Floats, predicted: Floats, levels: Floats) -> Floats:
    """Return the check loss at each level, summed over the rows."""
    error = y[:, None] - predicted
    return (error * (levels - (error < 0))).sum(axis=0)


def check_loss(y: ArrayLike, predicted: ArrayLike, quantiles: Levels = LEVELS) -> float:
    """Return the mean check loss, which the true quantiles minimise (Fritzsch 2022, eq. 2.15).

    Parameters
    ----------
    y : array of shape (rows,)
        The outcomes.
    predicted : array of shape (rows, levels)
        The predicted quantiles; of shape (rows,) if there is one level.
    quantiles : float or sequence of float
        The level of each column of ``predicted``.

    Returns
    -------
    float
        The loss, averaged over rows and levels.

    Examples
    --------
    >>> check_loss([1.0, -1.0], [0.0, 0.0], quantiles=0.25)
    0.5
    """
    levels, outcomes = as_levels(quantiles), as_series(y, "y").to_numpy()
    table = np.asarray(predicted, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.shape != (outcomes.size, levels.size) or not np.isfinite(table).all():
        raise InputError(
            f"predicted must hold a finite number for each of {outcomes.size} outcomes and "
            f"{levels.size} levels. Its shape is {table.shape}."
        )
    return float(level_losses(outcomes, table, levels).mean() / outcomes.size)


def options(value: Any, name: str, check: Callable[[Any, str], Any]) -> list[Any]:
    """Return the ascending candidates of a parameter that is one number or several."""
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not values:
        raise InputError(f"{name} is empty. Give a number, some candidates, or None.")
    return sorted({check(each, name) for each in values})


def check_number(value: Any, name: str, *, below: float = np.inf) -> float:
    """Return a number above 0 and below ``below``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < below:
        bound = f"strictly between 0 and {below:g}" if np.isfinite(below) else "a positive number"
        raise InputError(f"{name} must be {bound}, not {value!r}.")
    return float(value)


def counts_up_to(value: Any, name: str, rows: int) -> list[int]:
    """Return the candidates for a count that a sample of ``rows`` can support."""
    counts = options(value, name, check_count)
    if counts[0] > rows:
        raise InputError(
            f"{name}={counts[0]} needs at least as many rows, but there are {rows}. "
            "Lower it, or leave it at None."
        )
    return [count for count in counts if count <= rows]


def climb(evaluate: Callable[[list[int]], list[Trial]], *, surely: int, most: int) -> list[Trial]:
    """Try counts that rise by a fifth: all up to ``surely``, then on while the loss falls."""
    rungs = sorted({min(round(1.2**power), max(most, 1)) for power in range(120)})
    trials = evaluate([rung for rung in rungs if rung <= surely])
    while len(trials) < len(rungs):
        ahead = int(np.argmin([loss.mean() for _, loss in trials])) + 4
        if ahead <= len(trials):
            break
        trials += evaluate(rungs[len(trials) : ahead])
    return trials


def best(trials: list[Trial], *, smooth: bool = False) -> dict[str, Any]:
    """Return the first of the settings with the least mean loss.

    On a fine ladder of candidates, ``smooth`` first averages each loss with those of its two
    neighbours, so that a chance dip does not win.
    """
    losses = np.array([loss.mean() for _, loss in trials])
    if smooth:
        losses = np.convolve(np.pad(losses, 1, mode="edge"), [1, 2, 1], mode="valid")
    return trials[int(losses.argmin())][0]


def split(rows: int, cv: int, rng: np.random.Generator) -> list[Fold]:
    """Return the ascending training rows and held-out rows of each of ``cv`` random folds."""
    if rows < cv:
        raise InputError(
            f"Cross-validation with cv={cv} needs at least {cv} rows, but there are {rows}. "
            "Use more data, or give every tuning parameter a value."
        )
    fold = rng.permutation(rows) % cv
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(cv)]


def _generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    if isinstance(random_state, np.random.Generator):
        return random_state
    seed = 0 if random_state is None else check_count(random_state, "random_state", at_least=0)
    return np.random.default_rng(seed)


@contextmanager
def _input_errors() -> Iterator[None]:
    """Raise scikit-learn's complaints about the data as InputError."""
    try:
        yield
    except ValueError as error:
        message = str(error)
        if "contains NaN" in message:
            message = f"{message.splitlines()[0]} Drop the rows with missing values, or fill them."
        elif "got 1D array" in message:
            message = (
                "Expected 2D array, got 1D array instead. Reshape your data: X has a row for "
                "each observation, so pass one covariate x as x.reshape(-1, 1)."
            )
        raise InputError(message) from None


def _as_table(X: Any) -> Any:
    return X.to_frame() if isinstance(X, pd.Series) else X


class QuantileRegressor(RegressorMixin, BaseEstimator):
    """An estimator of several conditional quantiles. Subclasses write ``_fit`` and ``_predict``.

    Those two see standardised covariates without the constant ones, ascending levels, and
    training rows sorted by ``y``, so no result depends on units or on the order of the rows.
    """

    quantiles: Levels
    random_state: Seed

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def _predict(self, X: Floats) -> Floats:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Choose the settings that are left open, and fit all levels.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, covariates), or Series
            The covariates. Ties and constant columns are allowed; missing values are not.
        y : array of shape (rows,)
            The response, matched to ``X`` by position.

        Returns
        -------
        self
        """
        if hasattr(self, "quantiles_"):
            delattr(self, "quantiles_")  # a fit that fails leaves the estimator unfitted
        levels, rng = as_levels(self.quantiles), _generator(self.random_state)
        with _input_errors():
            table, response = validate_data(
                self, _as_table(X), y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
            )
        response = as_series(response, "y").to_numpy()
        order = np.lexsort((*table.T, response))
        table, response = table[order], response[order]

        self._centre = np.median(table, axis=0)
        reach = np.abs(table - self._centre).max(axis=0)
        # With no varying covariate, one constant column stays: the fit is then unconditional.
        self._columns = np.flatnonzero(reach) if reach.any() else np.zeros(1, dtype=np.intp)
        reach[reach == 0] = np.inf
        spread = ((table - self._centre) / reach).std(axis=0)
        self._spread = reach * np.where(spread > 0, spread, 1)
        if not getattr(self, "standardise", True):
            self._spread[self._columns] = self._spread[self._columns].max()

        self._levels = np.sort(levels)
        self._fit(self._scale(table), response, rng)
        self._flat = np.ndim(self.quantiles) == 0
        self.quantiles_ = levels
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return the conditional quantiles.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, covariates), or Series
            Where to evaluate them.

        Returns
        -------
        ndarray of shape (rows, levels)
            A column for each level, in the order of ``quantiles``. If ``quantiles`` is one
            number and not a sequence, the shape is (rows,).
        """
        check_is_fitted(self, "quantiles_")
        with _input_errors():
            table = validate_data(self, _as_table(X), dtype=np.float64, reset=False)
        predicted = self._predict(self._scale(table))
        predicted = predicted[:, np.searchsorted(self._levels, self.quantiles_)]
        return predicted[:, 0] if self._flat else predicted

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return the share of the check loss that the covariates explain.

        This is R² for quantiles: 1 is perfect, 0 is no better than the sample quantiles of
        ``y``. Maximising it, as a grid search does, minimises the check loss.
        """
        loss = check_loss(y, self.predict(X), self.quantiles_.tolist())
        outcomes = as_series(y, "y").to_numpy()
        constant = np.quantile(outcomes, self._levels, method="inverted_cdf")
        baseline = level_losses(outcomes, constant, self._levels).mean() / outcomes.size
        return float(1 - loss / baseline) if baseline > 0 else float(loss == 0)

    def _scale(self, X: Floats) -> Floats:
        kept = self._columns
        return (X[:, kept] - self._centre[kept]) / self._spread[kept]

    def _unscale(self, X: Floats) -> Floats:
        """Return scaled covariates in their own units again, though still centred."""
        return X * np.nan_to_num(self._spread[self._columns], posinf=1.0)

    def _adopt(self, settings: dict[str, Any], trials: list[Trial]) -> None:
        """Record the settings in use and the search behind them."""
        self.best_params_ = settings
        for name, value in settings.items():
            setattr(self, f"{name}_", value)
        columns = [*settings, "loss", *(f"loss_{level:g}" for level in self._levels)]
        rows = [[*tried.values(), loss.mean(), *loss] for tried, loss in trials]
        self.cv_results_ = pd.DataFrame(rows, columns=columns)
