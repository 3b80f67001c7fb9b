"""Models with known quantiles, and the Monte Carlo study that measures estimators on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import clone

from tailbook import parallel
from tailbook._checks import Floats, check_choice, check_count
from tailbook._errors import InputError
from tailbook.quantiles._base import LEVELS, Levels, as_levels

_NORMAL, _UNIFORM = stats.norm(), stats.uniform(-2, 4)


def _bumps(X: Floats) -> Floats:
    return 20 * stats.norm.pdf(10 * (X - [-0.5, 0, 0.5])) @ [0.5, 0.25, 0.125]


@dataclass(frozen=True)
class Design:
    """A model with known quantiles: ``Y = location(X) + scale(X) * noise``.

    Parameters
    ----------
    location, scale : callable
        Each maps covariates of shape (rows, dim) to a value for each row, or to one number.
    noise : frozen scipy.stats distribution
        Independent of X. The default is the standard normal.
    covariate : frozen scipy.stats distribution
        That of each of the independent covariates, on a bounded interval. The default is the
        uniform on [-2, 2].
    dim : int
        The number of covariates.

    Examples
    --------
    >>> design = Design(location=lambda X: X[:, 0], scale=lambda X: 2.0)
    >>> design.quantiles([[1.0]], (0.5, 0.975)).round(2)
    array([[1.  , 4.92]])
    """

    location: Callable[[Floats], ArrayLike]
    scale: Callable[[Floats], ArrayLike] = lambda X: 1.0
    noise: Any = _NORMAL
    covariate: Any = _UNIFORM
    dim: int = 1

    @classmethod
    def fritzsch(cls, name: str, *, dim: int = 1) -> "Design":
        """Return "M1", "M2" or "M3" of Fritzsch (2022, eq. 2.18); M1 takes any ``dim`` (2.19)."""
        check_choice(name, ("M1", "M2", "M3"), "model")
        if check_count(dim, "dim") > 1 and name != "M1":
            raise InputError(f"{name} has one covariate. Only M1 takes dim={dim}.")
        if name == "M1":
            return cls(lambda X: (X**2).sum(axis=1), dim=dim)
        if name == "M3":
            return cls(_bumps, noise=stats.chi2(1))
        return cls(
            lambda X: np.sin(X[:, 0]),
            lambda X: 0.5 + 1.5 * np.sin(np.pi / 2 * X[:, 0]) ** 2,
            covariate=stats.beta(2, 2, loc=-3, scale=6),
        )

    def sample(self, n: int, *, seed: int = 0) -> tuple[Floats, Floats]:
        """Draw ``n`` independent rows: X of shape (n, dim) and y of shape (n,)."""
        rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
        X = self.covariate.rvs((check_count(n, "n"), self.dim), random_state=rng)
        return X, self._respond(X, self.noise.rvs((n, 1), random_state=rng))[:, 0]

    def quantiles(self, X: ArrayLike, quantiles: Levels = LEVELS) -> Floats:
        """Return the true quantiles at the rows of ``X``, a column for each level."""
        table = np.asarray(X, dtype=float)
        if table.ndim != 2 or table.shape[1] != self.dim:
            raise InputError(f"X must have the shape (rows, {self.dim}), not {table.shape}.")
        return self._respond(table, self.noise.ppf(as_levels(quantiles)))

    def grid(self) -> Floats:
        """Return the evenly spaced points over which errors are averaged (footnote 24).

        They are the centres of equal boxes, so that their mean approximates an integral. One
        covariate gets 100 for each unit of its range, and at least 400. Several get 20 a side.
        """
        low, high = self.covariate.support()
        if not np.isfinite(high - low) or self.dim > 5:
            raise InputError("An even grid needs bounded covariates, and at most five of them.")
        side = int(np.clip(round(100 * (high - low)), 400, 10_000)) if self.dim == 1 else 20
        axes = np.meshgrid(*[low + (high - low) * (np.arange(side) + 0.5) / side] * self.dim)
        return np.column_stack([axis.ravel() for axis in axes])

    def _respond(self, X: Floats, noise: Floats) -> Floats:
        location, scale = (
            np.broadcast_to(np.ravel(part(X)), len(X))[:, None]
            for part in (self.location, self.scale)
        )
        if (scale < 0).any():
            raise InputError("The design's scale is negative at some X. Keep it at 0 or above.")
        return location + scale * noise


def _replicate(
    estimators: Mapping[str, Any],
    design: Design,
    n: int,
    points: int | None,
    seed: int,
    runs: range,
) -> list[dict[str, Any]]:
    """Tune on the first sample of ``runs``, and keep those settings for the others."""
    whole, rows = design.grid(), []
    settings: dict[str, dict[str, Any]] = {name: {} for name in estimators}
    for run in runs:
        rng = np.random.default_rng([seed, run])
        X, y = design.sample(n, seed=int(rng.integers(2**62)))
        state = int(rng.integers(2**31))
        grid = whole if points is None or points >= len(whole) else rng.choice(whole, points)
        for name, estimator in estimators.items():
            model = clone(estimator).set_params(random_state=state, **settings[name])
            start = process_time()
            model.fit(X, y)
            seconds = process_time() - start if run == runs[0] else np.nan
            settings[name] = getattr(model, "best_params_", {})
            truth = design.quantiles(grid, model.quantiles_)
            errors = (model.predict(grid).reshape(truth.shape) - truth) ** 2
            shared = {"estimator": name, "sample": run, "tuning": runs[0], "seconds": seconds}
            rows += [
                {**shared, "level": level, "ISE": ise, "median_error": median, **settings[name]}
                for level, ise, median in zip(
                    model.quantiles_, errors.mean(axis=0), np.median(errors, axis=0), strict=True
                )
            ]
    return rows


def simulate_errors(
    estimators: Mapping[str, Any],
    design: Design,
    n: int,
    *,
    samples: int = 100,
    tune_every: int = 1,
    points: int | None = None,
    seed: int = 0,
    resume: bool = False,
) -> pd.DataFrame:
    """Measure estimators against the true quantiles on the same simulated samples.

    Parameters
    ----------
    estimators : mapping of str to estimator
        Estimators of this module, by name. Each sample gets fresh copies, seeded anew.
    design : Design
        The model to draw from.
    n : int
        The rows in a sample.
    samples : int
        The number of samples.
    tune_every : int
        Tune on one sample in this many, and reuse its settings until the next.
    points : int, optional
        Average the errors over this many random points of the design's grid, and not all.
    seed : int
        Sample i depends on ``seed`` and i alone.
    resume : bool
        Save finished samples, and reuse them after an interruption.

    Returns
    -------
    DataFrame
        A row for each ``estimator``, ``sample`` and ``level``. ``ISE`` is the mean squared error
        over the grid (Fritzsch 2022, equation 2.16) and ``median_error`` its median. ``tuning`` is
        the sample that chose the settings, which have a column each, and ``seconds`` the
        processor time of a fit with its tuning, NaN where settings were reused.
    """
    samples, every = check_count(samples, "samples"), check_count(tune_every, "tune_every")
    points = None if points is None else check_count(points, "points")
    if not isinstance(estimators, Mapping) or not estimators:
        raise InputError('estimators must name each one, as in {"kNN": NeighboursRegressor()}.')
    work = partial(
        _replicate, dict(estimators), design, n, points, check_count(seed, "seed", at_least=0)
    )
    tasks = [range(first, min(first + every, samples)) for first in range(0, samples, every)]
    batches = parallel.run(work, tasks, label=f"quantiles, n = {n}", resume=resume)
    return pd.DataFrame([row for batch in batches for row in batch])


def summarise_errors(errors: pd.DataFrame) -> pd.DataFrame:
    """Reduce the result of :func:`simulate_errors` to the statistics of Fritzsch's Table 2.2.

    Parameters
    ----------
    errors : DataFrame
        As returned by :func:`simulate_errors`.

    Returns
    -------
    DataFrame
        A row for each estimator. ``MISE`` and ``ME`` are the means of ``ISE`` and
        ``median_error``; ``SD`` is each level's standard deviation of the ISE, averaged over the
        levels; ``CPU`` is the mean seconds of a tuned fit. ``MISE_se``, ``ME_se`` and ``SD_se``
        are Monte Carlo standard errors. Samples that share a tuning are not independent, so the
        first two are the larger of the plain standard error and the one clustered by tuning. The
        third is the rough figure for a single normal variable.
    """
    needed = ["estimator", "tuning", "sample", "level", "ISE", "median_error", "seconds"]
    if not isinstance(errors, pd.DataFrame) or not set(needed) <= set(errors.columns):
        raise InputError("errors must be the table that simulate_errors returns.")
    rows = {}
    for name, own in errors.groupby("estimator", sort=False):
        means = own.groupby(["tuning", "sample"])[needed[4:]].mean()
        count, tunings = len(means), own["tuning"].nunique()
        row = {"SD": own.groupby("level")["ISE"].std().mean(), "CPU": means["seconds"].mean()}
        row["SD_se"] = row["SD"] / np.sqrt(2 * max(count - 1, 1))
        for label, values in (("MISE", means["ISE"]), ("ME", means["median_error"])):
            sums = (values - values.mean()).groupby("tuning").sum()
            clustered = np.sqrt((sums**2).sum() * tunings / max(tunings - 1, 1)) / count
            row |= {label: values.mean(), f"{label}_se": np.maximum(values.sem(), clustered)}
        rows[name] = row
    columns = ["MISE", "MISE_se", "ME", "ME_se", "SD", "SD_se", "CPU"]
    return pd.DataFrame.from_dict(rows, orient="index")[columns].rename_axis("estimator")
