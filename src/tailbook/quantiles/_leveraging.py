"""The leveraging estimator, and the bootstrapped quantization estimator that it builds on."""

from collections.abc import Sequence
from functools import cache, partial
from math import ceil
from typing import Any

import numpy as np

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.quantiles import _base, _cells, _charlier
from tailbook.quantiles._base import LEVELS, Levels, Seed, Trial

_SHARES = (0.3, 0.35, 0.4, 0.45, 0.5)  # Fritzsch (2022), footnote 22
_OLVQ_DRAWS = 40  # for each quantizer: the default of R's class::olvq1, which the thesis calls
Sample = tuple[_cells.Singles, _cells.Ints, Floats]
Plan = tuple[int, int, int, int, float, int, bool]  # the settings that _cells.grow takes


def _sample(X: Floats, y: Floats) -> Sample:
    """Pack the covariates, and number the distinct points among them."""
    points = _cells.pack(X)
    order = np.lexsort(points)
    place = np.zeros(y.size, dtype=np.int32)
    place[order[1:]] = np.cumsum(np.diff(points[:, order]).any(axis=0))
    return points, place, np.array(y)


class _GridEnsemble(_base.QuantileRegressor):
    """A weighted mean of estimators that are constant on the cells of a grid."""

    n_quantizers: int | Sequence[int] | None
    n_draws: int
    cv: int
    published: bool

    def _plan(self, settings: dict[str, Any]) -> Plan:
        raise NotImplementedError

    def _counts(self, sample: Sample) -> list[int]:
        """Return the candidates for N that were given, none above the number of distinct rows."""
        if self.n_quantizers is None:
            return []
        counts = _base.counts_up_to(self.n_quantizers, "n_quantizers", sample[2].size)
        return sorted({min(count, int(sample[1].max()) + 1) for count in counts})

    def _search(
        self, X: Floats, y: Floats, rng: np.random.Generator, shares: list[dict[str, float]]
    ) -> Floats:
        """Choose N under the first of ``shares``, then among ``shares``; fit; return the losses."""
        check_count(self.n_draws, "n_draws")
        cv = check_count(self.cv, "cv", at_least=2)
        sample, seed = _sample(X, y), int(rng.integers(2**62))
        distinct, counts = int(sample[1].max()) + 1, self._counts(sample)

        folds = []
        if len(counts) != 1 or len(shares) > 1:
            for train, held in _base.split(y.size, cv, rng):
                # Refill the training rows, so that cells are as full as in the final fit.
                rows = np.sort(np.concatenate([train, rng.choice(train, held.size)]))
                folds.append((_sample(X[rows], y[rows]), _cells.pack(X[held]), y[held]))

        @cache  # with few cells, several shares round to the same plan
        def held_out_loss(plan: Plan, seed: int) -> Floats:
            loss = np.zeros(self._levels.size)
            for k, (training, points, outcomes) in enumerate(folds):
                ensemble = _cells.grow(*training, self._levels, *plan, seed + k + 1)[:4]
                predicted = _cells.blend(points, *ensemble).T
                loss += _base.level_losses(outcomes, predicted, self._levels)
            return loss / y.size

        def attempt(count: int, share: dict[str, float]) -> Trial:
            settings = {"n_quantizers": count, **share}
            own = int(rng.integers(2**62)) if self.published else seed
            return settings, held_out_loss(self._plan(settings), own)

        def first_stage(candidates: list[int]) -> list[Trial]:
            return [attempt(count, shares[0]) for count in candidates]

        trials: list[Trial] = []
        if not folds:
            settings = {"n_quantizers": counts[0], **shares[0]}
        else:
            most = min(distinct, y.size // 4)
            trials = (
                first_stage(counts) if counts else _base.climb(first_stage, surely=40, most=most)
            )
            # The loss can drop at once where each distinct point gets a cell, so do not smooth.
            count = _base.best(trials, smooth=not counts and most < distinct)["n_quantizers"]
            if self.published and len(shares) > 1:  # the winner's lucky loss does not carry over
                trials = [each for each in trials if each[0]["n_quantizers"] != count]
                trials.append(attempt(count, shares[0]))
            trials += [attempt(count, share) for share in shares[1:]]
            settings = _base.best([each for each in trials if each[0]["n_quantizers"] == count])
        *self._ensemble, losses = _cells.grow(*sample, self._levels, *self._plan(settings), seed)
        self._adopt(settings, trials)
        return losses

    def _predict(self, X: Floats) -> Floats:
        return _cells.blend(_cells.pack(X), *self._ensemble).T


class LeveragingRegressor(_GridEnsemble):
    """Conditional quantiles by leveraging optimal quantization (Fritzsch 2022, chapter 2).

    A grid of N points, learned from the covariates by competitive learning, cuts the sample into
    cells, and each cell predicts its sample quantiles. Each further step finds the share ``lam``
    of cells with the highest check loss, learns a new grid that spends the share ``gamma`` of its
    points on them, and blends the new estimate into the old. All levels share grids and weights,
    so their curves never cross. Beyond the range of the data the curves are flat.

    Each of ``n_quantizers``, ``lam`` and ``gamma`` may be a number, which fixes it, a sequence of
    candidates, or None. Cross-validation chooses N first, with ``lam`` and ``gamma`` as near to
    each other as allowed (both 0.5 by default), and then those two (section 2.4.2).

    Parameters
    ----------
    quantiles : float or sequence of float
        The levels, strictly between 0 and 1.
    random_state : int, Generator, RandomState or None
        Seeds the folds and the grids. None is the seed 0, so a fit can always be repeated.
    n_quantizers : int, sequence of int or None
        N, the number of cells: more cells give less smooth curves. None tries counts that rise
        by a fifth, all up to 40 and then on, to at most a quarter of the rows, until three in a
        row bring no gain; each one's loss is averaged with its neighbours' before the choice.
        No grid has more points than there are distinct rows of covariates.
    lam, gamma : float, sequence of float or None
        λ and γ, with ``0 < lam <= gamma < 1``. None tries 0.3, 0.35, 0.4, 0.45 and 0.5.
    cv : int
        The number of random folds.
    max_iter : int
        The most leveraging steps. With 0 the estimator is a single grid.
    tol : float
        Stop when five steps in a row each lower the training loss by less than this share.
    n_draws : int
        The random draws from which a grid is learned, for each of its points. The R routine that
        the thesis calls takes 40. Rougher grids differ more, and their blend is smoother.
    damped : bool
        The thesis leaves open the set from which the weight β of a new estimate is chosen. True
        allows 0, ¼, ½, ¾ or all of an equal share, 1 / (step + 1), which overfits less. False
        allows 0, 0.05, ..., 1.
    standardise : bool
        Measure distances in standard deviations of each covariate, and not in their own units.
    published : bool
        Follow the thesis where our defaults are more cautious: 40 draws and no damping, whatever
        ``n_draws`` and ``damped`` say, and fresh random grids for every setting that is tried.
        By default all settings share their random numbers, which steadies the choice.

    Attributes
    ----------
    n_quantizers_, lam_, gamma_ : int, float, float
        The settings in use.
    best_params_ : dict
        The same three. Pass them to a new estimator to fit it without a search.
    cv_results_ : DataFrame
        A row for each setting tried: its cross-validated ``loss``, and that of each level.
    train_loss_ : ndarray
        The training loss of the first grid, and after each step. It never rises.
    n_iter_ : int
        The number of steps taken.
    quantiles_ : ndarray
        The level of each predicted column.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-2, 2, (2000, 1))
    >>> y = X[:, 0] ** 2 + rng.normal(size=2000)
    >>> model = LeveragingRegressor(quantiles=(0.16, 0.5, 0.84)).fit(X, y)
    >>> model.predict([[1.0], [1.73]]).round().astype(int)
    array([[0, 1, 2],
           [2, 3, 4]])
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        n_quantizers: int | Sequence[int] | None = None,
        lam: float | Sequence[float] | None = None,
        gamma: float | Sequence[float] | None = None,
        cv: int = 5,
        max_iter: int = 30,
        tol: float = 1e-4,
        n_draws: int = 10,
        damped: bool = True,
        standardise: bool = True,
        published: bool = False,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.n_quantizers = n_quantizers
        self.lam = lam
        self.gamma = gamma
        self.cv = cv
        self.max_iter = max_iter
        self.tol = tol
        self.n_draws = n_draws
        self.damped = damped
        self.standardise = standardise
        self.published = published

    def _shares(self) -> list[dict[str, float]]:
        """List the allowed pairs, the one that leverages least first."""
        check = partial(_base.check_number, below=1)
        lams = _base.options(_SHARES if self.lam is None else self.lam, "lam", check)
        gammas = _base.options(_SHARES if self.gamma is None else self.gamma, "gamma", check)
        if lams[0] > gammas[-1] and self.gamma is None:
            gammas = lams
        elif lams[0] > gammas[-1] and self.lam is None:
            lams = gammas
        pairs = [(gamma / lam, -lam, gamma) for lam in lams for gamma in gammas if lam <= gamma]
        if not pairs:
            raise InputError(
                f"lam={self.lam!r} exceeds gamma={self.gamma!r}, which would take quantizers away "
                "from the cells that fit worst. Choose lam <= gamma."
            )
        return [{"lam": -minus_lam, "gamma": gamma} for _, minus_lam, gamma in sorted(pairs)]

    def _plan(self, settings: dict[str, Any]) -> Plan:
        count = settings["n_quantizers"]
        cells, quantizers = (
            max(min(ceil(count * settings[name] - 1e-9), count - 1), 1) for name in ("lam", "gamma")
        )
        steps, tol = int(self.max_iter) if count > 1 else 0, float(self.tol)
        if self.published:
            return count, cells, quantizers, steps, tol, _OLVQ_DRAWS, False
        return count, cells, quantizers, steps, tol, int(self.n_draws), bool(self.damped)

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        check_count(self.max_iter, "max_iter", at_least=0)
        if self.tol != 0:
            _base.check_number(self.tol, "tol")
        self.train_loss_ = self._search(X, y, rng, self._shares())
        self.n_iter_ = self.train_loss_.size - 1


class QuantizationRegressor(_GridEnsemble):
    """The bootstrapped quantization estimator of Charlier, Paindaveine and Saracco (2015).

    It is the plain mean of many estimators that are constant on the cells of a grid, each grid
    learned from its own resample of the covariates (as in Fritzsch 2022, section 2.5.1). N is
    chosen by cross-validated check loss, as for :class:`LeveragingRegressor`.

    Parameters
    ----------
    quantiles, random_state, n_quantizers, n_draws, cv, standardise
        As for :class:`LeveragingRegressor`.
    n_bootstraps : int
        The number of grids.
    published : bool
        Follow the authors' R package QuantifQuantile, as the thesis does. A grid is then learned
        from as many draws as there are rows, with the package's step sizes, which depend on the
        units of the covariates. N is the candidate (4, 6, ..., 50 if none are given) at which 20
        further grids differ least from the estimate, and ``cv_results_`` holds that mean squared
        gap. The rule does not see bias, so it can choose far too few cells. ``n_draws``, ``cv``
        and ``standardise`` are not used.

    Attributes
    ----------
    n_quantizers_, best_params_, cv_results_, quantiles_
        As for :class:`LeveragingRegressor`.
    """

    def __init__(
        self,
        quantiles: Levels = LEVELS,
        random_state: Seed = None,
        *,
        n_quantizers: int | Sequence[int] | None = None,
        n_bootstraps: int = 50,
        n_draws: int = 10,
        cv: int = 5,
        standardise: bool = True,
        published: bool = False,
    ) -> None:
        self.quantiles = quantiles
        self.random_state = random_state
        self.n_quantizers = n_quantizers
        self.n_bootstraps = n_bootstraps
        self.n_draws = n_draws
        self.cv = cv
        self.standardise = standardise
        self.published = published

    def _plan(self, settings: dict[str, Any]) -> Plan:
        count, steps = settings["n_quantizers"], int(self.n_bootstraps) - 1
        return count, 0, 0, steps, 0.0, int(self.n_draws), False

    def _fit(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        check_count(self.n_bootstraps, "n_bootstraps")
        if self.published:
            self._least_scatter(self._unscale(X), y, rng)
        else:
            self._search(X, y, rng, [{}])

    def _least_scatter(self, X: Floats, y: Floats, rng: np.random.Generator) -> None:
        sample, at = _sample(X, y), _cells.pack(_charlier.spread_over(X, rng))
        distinct = int(sample[1].max()) + 1
        counts = self._counts(sample) or sorted({min(count, distinct) for count in range(4, 51, 2)})

        def learn(count: int, size: int) -> _charlier.Ensemble:
            seed = int(rng.integers(2**62))
            return _charlier.ensemble(sample, self._levels, X.shape[1], count, size, seed)

        estimates = {count: learn(count, int(self.n_bootstraps)) for count in counts}
        settings, trials = {"n_quantizers": counts[0]}, list[Trial]()
        if len(counts) > 1:
            for count, estimate in estimates.items():
                further = learn(count, _charlier.FURTHER_GRIDS)
                trials.append(({"n_quantizers": count}, _charlier.scatter(at, estimate, further)))
            settings = _base.best(trials)
        self._ensemble = list(estimates[settings["n_quantizers"]])
        self._adopt(settings, trials)

    def _predict(self, X: Floats) -> Floats:
        return super()._predict(self._unscale(X) if self.published else X)
