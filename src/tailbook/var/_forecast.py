"""Rolling forecasts: checking the request, sharing fits, and falling back where a method fails."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from tailbook import smoothing
from tailbook._checks import (
    Floats,
    as_returns,
    check_alpha,
    check_choice,
    check_count,
    check_window,
)
from tailbook._errors import InputError
from tailbook._fallback import History, histories
from tailbook._labels import next_label, note_positions
from tailbook.var import _windows
from tailbook.var._windows import RECIPES, Columns

_DIRECT = ("caviar", "care", "lcare")
#: The names that ``forecast`` accepts.
METHODS: tuple[str, ...] = (*RECIPES, *_DIRECT)

_SHORTEST_WINDOW = dict.fromkeys(METHODS, 30) | dict.fromkeys(_DIRECT, 40)
_SHORTEST_WINDOW |= dict.fromkeys(("normal", "historical", "kernel"), 2)
_BLOCK = 64_000  # returns in a block of windows: it stays in the processor's cache

Key = tuple[str, float]


def forecast(
    returns: ArrayLike,
    method: str,
    alpha: float,
    window: int = 250,
    seed: int = 0,
    *,
    smoother: str = "constant",
    bandwidth: str | float = "rule",
    bandwidth_every: int = 1,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast each day's VaR and ES from the ``window`` returns before it.

    The formulas of the first seven methods are in Khanom (2016), section 2.2.

    Parameters
    ----------
    returns : array_like
        Log returns in time order, in any unit.
    method : str
        One of ``METHODS``.
    alpha : float
        The tail probability, such as 0.01.
    window : int
        Returns in each estimate: at least 30 for a volatility model, and 40 for ``caviar``,
        ``care`` and ``lcare``.
    seed : int
        For the methods that simulate, such as ``lcare`` for its critical values.
    smoother : {"constant", "linear", "exponential"}
        The local fit of the variance in ``nonparametric`` and ``semiparametric``.
    bandwidth : {"rule", "cv"} or float
        That fit's bandwidth: the rule of thumb, cross-validation (slow), or a multiple of the rule
        of thumb.
    bandwidth_every : int
        Days between cross-validations. In between, the chosen multiple of the rule is held.
    published : bool
        Use the works' own equations, for replication, where the default improves on them; the
        module's description lists the differences.

    Returns
    -------
    pandas.DataFrame
        A row for each day after the first ``window``, with these columns.

        ``VaR``, ``ES``
            Losses are positive, and ``ES`` is never below ``VaR``.
        ``sigma``
            The method's volatility, or the window's standard deviation if it has none.
        ``converged``
            False where a fit failed and the last good parameters were kept, or the forecast
            exploded, vanished or turned negative.
        ``fallback``
            True where the row is historical simulation instead, for the second of those reasons
            or because the window was flat. ``historical`` itself never falls back.
        ``ES_smoothed``
            Only with a kernel tail: the shortfall of the smoothed distribution. It equals ``ES``
            unless ``published`` is true.
        ``ES_unbounded``
            Only with ``published`` and a kernel tail: ``ES`` before it is raised to ``VaR``.
        ``mean``
            Only with ``published``, for methods that forecast a mean and a volatility.
        ``tau``, ``length``
            Only for expectile methods: the level used, and the interval that ``lcare`` chose.

    Examples
    --------
    >>> returns = [-0.04, 0.01, -0.02, 0.03, 0.02, -0.05, 0.01]
    >>> forecast(returns, "historical", alpha=0.25, window=5)[["VaR", "ES"]]
        VaR     ES
    5  0.02  0.030
    6  0.02  0.035
    """
    (frame,) = forecast_many(
        returns,
        [method],
        [alpha],
        window,
        seed,
        smoother=smoother,
        bandwidth=bandwidth,
        bandwidth_every=bandwidth_every,
        published=published,
    ).values()
    return frame


def forecast_many(
    returns: ArrayLike,
    methods: Iterable[str],
    alphas: Iterable[float],
    window: int = 250,
    seed: int = 0,
    *,
    smoother: str = "constant",
    bandwidth: str | float = "rule",
    bandwidth_every: int = 1,
    published: bool = False,
) -> dict[tuple[str, float], pd.DataFrame]:
    """Forecast with several methods at several levels, fitting each volatility model once.

    Parameters
    ----------
    returns, window, seed, smoother, bandwidth, bandwidth_every, published
        As in ``forecast``.
    methods : iterable of str
        Names from ``METHODS``.
    alphas : iterable of float
        Tail probabilities.

    Returns
    -------
    dict
        For each ``(method, alpha)``, the frame that ``forecast`` gives.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 300)
    >>> forecasts = forecast_many(returns, ["normal", "kernel"], [0.05, 0.01])
    >>> len(forecasts), len(forecasts["kernel", 0.01])
    (4, 50)
    """
    series = as_returns(returns)
    request = _Request.check(
        methods,
        alphas,
        window,
        series.size,
        1,
        seed,
        smoother,
        bandwidth,
        bandwidth_every,
        published,
    )
    frames = request.run(series.to_numpy(), series.index[request.window :])
    return {key: note_positions(frame, returns) for key, frame in frames.items()}


def next_day(
    returns: ArrayLike,
    method: str,
    alpha: float,
    window: int = 250,
    seed: int = 0,
    *,
    smoother: str = "constant",
    bandwidth: str | float = "rule",
    bandwidth_every: int = 1,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast VaR and ES for the day after the data ends.

    Parameters
    ----------
    returns, method, alpha, window, seed, smoother, bandwidth, bandwidth_every, published
        As in ``forecast``; ``window`` may be the whole history.

    Returns
    -------
    pandas.DataFrame
        The one row that ``forecast`` will give for that day. With daily dates its label is the
        next weekday (holidays are not known), or the next day if the asset trades at weekends.

    Examples
    --------
    >>> next_day([-0.04, 0.01, -0.02, 0.03, 0.02], "historical", alpha=0.25, window=5).VaR.item()
    0.02
    """
    series = as_returns(returns)
    request = _Request.check(
        [method],
        [alpha],
        window,
        series.size,
        0,
        seed,
        smoother,
        bandwidth,
        bandwidth_every,
        published,
    )
    # No forecast reads the return of its own day, so any value can stand in for tomorrow's.
    (frame,) = request.run(np.append(series, 0.0), next_label(series.index)).values()
    return frame


@dataclass(frozen=True)
class _Request:
    methods: list[str]
    alphas: list[float]
    window: int
    seed: int
    smoother: str
    bandwidth: str | float
    bandwidth_every: int
    published: bool

    @classmethod
    def check(
        cls,
        methods: Iterable[str],
        alphas: Iterable[float],
        window: int,
        size: int,
        spare: int,
        seed: int,
        smoother: str,
        bandwidth: str | float,
        bandwidth_every: int,
        published: bool,
    ) -> "_Request":
        """Return the request, or refuse it before any slow work starts."""
        names = [check_choice(name, METHODS, "method") for name in _as_list(methods, "methods")]
        levels = [check_alpha(alpha) for alpha in _as_list(alphas, "alphas")]
        shortest = max(_SHORTEST_WINDOW[name] for name in names)
        if (smoother, bandwidth) != ("constant", "rule"):
            check_choice(smoother, ("constant", "linear", "exponential"), "smoother")
            smoothing.local_variance(np.arange(4.0), bandwidth=bandwidth)  # it owns this check
        return cls(
            list(dict.fromkeys(names)),
            list(dict.fromkeys(levels)),
            check_window(window, size, at_least=shortest, spare=spare),
            check_count(seed, "seed", at_least=0),
            smoother,
            bandwidth,
            check_count(bandwidth_every, "bandwidth_every"),
            bool(published),
        )

    def run(self, values: Floats, days: pd.Index) -> dict[Key, pd.DataFrame]:
        """Forecast the last ``len(days)`` of ``values``."""
        columns = self._location_scale(values, len(days))
        pasts = histories(values[:-1], self.window, len(days), self.alphas)
        frames = {}
        for method in self.methods:
            for alpha, past in zip(self.alphas, pasts, strict=True):
                if method in _DIRECT:
                    own = self._direct(values, method, alpha, len(days)) | {"sigma": past.sigma}
                else:
                    own = columns[method, alpha]
                frames[method, alpha] = _assemble(own, past, *self._judge(method, own, past), days)
        return frames

    def _judge(self, method: str, own: Columns, past: History) -> tuple[np.ndarray, np.ndarray]:
        """Mark the days whose forecast has gone astray, and those that must fall back."""
        doubtful = past.doubts(own["VaR"], own["ES"]) | own.get("fallback", False)
        flat = past.sigma == 0
        if method == "historical":
            return doubtful, np.zeros_like(flat)
        if method == "normal":  # on a flat window it is historical simulation already
            return doubtful, doubtful & ~flat & (not self.published)
        unusable = flat | ~np.isfinite(own["VaR"] + own["ES"])
        if method in _DIRECT:
            unusable |= own["VaR"] <= 0
        return doubtful, unusable | (doubtful & (not self.published))

    def _location_scale(self, values: Floats, count: int) -> dict[Key, Columns]:
        """Run the requested location-scale methods."""
        recipes = {method: RECIPES[method] for method in self.methods if method in RECIPES}
        history = {model: self._fit(values, model) for model in {r[0] for r in recipes.values()}}
        fits = {model: fit if fit is None else fit.iloc[-count:] for model, fit in history.items()}
        multiples = {
            model: self._multiples(values, history[model], count)
            for model, corrected, _ in recipes.values()
            if corrected and self.bandwidth == "cv"
        }
        every_window = sliding_window_view(values[:-1], self.window)[-count:]
        blocks: dict[Key, list[Columns]] = defaultdict(list)
        step = max(1, _BLOCK // self.window)
        for first in range(0, count, step):
            rows = slice(first, first + step)
            windows = every_window[rows]
            paths = {
                model: _windows.parametric(windows, None if fit is None else fit.iloc[rows])
                for model, fit in fits.items()
            }
            for method, (model, corrected, tail) in recipes.items():
                mean, sigma = paths[model]
                if corrected:
                    held = multiples[model][rows] if multiples else None
                    state = _windows.correct(
                        windows, mean, sigma, self.smoother, self.bandwidth, self.published, held
                    )
                elif model:
                    state = _windows.standardise(windows, mean, sigma)
                else:
                    state = _windows.Volatility(mean, sigma[:, -1], windows)
                # An unconditional tail comes straight from the returns, so that ties stay exact.
                direct = state.residuals is windows and method != "normal"
                for alpha, risk in zip(
                    self.alphas, tail(state.residuals, self.alphas), strict=True
                ):
                    if not direct:
                        risk = {name: state.sigma * loss - mean for name, loss in risk.items()}
                    if self.published and tail is _windows.smoothed_tail:
                        risk["ES"] = _windows.scaillet_shortfall(windows, risk["VaR"], alpha)
                        risk["ES_unbounded"] = risk["ES"]
                    if self.published and not direct:
                        risk["mean"] = mean
                    # A view would keep every window's volatility path in memory.
                    blocks[method, alpha].append(risk | {"sigma": state.sigma.copy()})
        columns = {}
        for (method, alpha), parts in blocks.items():
            joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            if (fit := fits[recipes[method][0]]) is not None:
                joined["converged"] = fit["converged"].to_numpy()
            columns[method, alpha] = joined
        return columns

    def _multiples(self, values: Floats, fit: pd.DataFrame | None, count: int) -> Floats:
        """Return each day's bandwidth, from the latest window on which it was cross-validated."""
        windows = sliding_window_view(values[:-1], self.window)
        days = np.arange(len(windows) - count, len(windows))
        chosen, latest = np.unique(days - days % self.bandwidth_every, return_inverse=True)
        multiples = []
        for rows in np.array_split(
            chosen, min(len(chosen), 1 + len(chosen) * self.window // _BLOCK)
        ):
            path = _windows.parametric(windows[rows], None if fit is None else fit.iloc[rows])
            multiples.append(
                _windows.choose_multiples(windows[rows], *path, self.smoother, self.published)
            )
        return np.concatenate(multiples)[latest]

    def _fit(self, values: Floats, model: str | None) -> pd.DataFrame | None:
        """Fit every window, also for one forecast: each fit starts from the one before."""
        return None if model is None else _rolling_fits(values.tobytes(), self.window, model)

    def _direct(self, values: Floats, method: str, alpha: float, count: int) -> Columns:
        """Run a method that models the tail itself, with no volatility."""
        from tailbook import expectiles

        function = {
            "care": expectiles.forecast_care,
            "lcare": expectiles.forecast_lcare,
            "caviar": expectiles.forecast_caviar,
        }[method]
        frame = function(
            values[:-1],
            alpha,
            self.window,
            self.seed,
            last_only=count == 1,
            published=self.published,
        )
        return {name: column.to_numpy() for name, column in frame.items()}


@lru_cache(maxsize=2)
def _rolling_fits(returns: bytes, window: int, model: str) -> pd.DataFrame:
    """Fit every window. The last two results are kept, so other settings need not refit."""
    from tailbook import garch

    # Only the parameters are used, and they do not depend on the tail probability.
    return garch.rolling(np.frombuffer(returns), window, 0.05, model=model, fallback=False)


def _assemble(
    own: Columns, past: History, doubtful: np.ndarray, replaced: np.ndarray, days: pd.Index
) -> pd.DataFrame:
    """Return a method's frame, with historical simulation on the days that are ``replaced``."""
    columns = {
        name: np.where(replaced, getattr(past, name), own[name]) for name in ("VaR", "ES", "sigma")
    }
    columns["ES"] = np.maximum(columns["ES"], columns["VaR"])
    columns["converged"] = own.get("converged", True) & ~doubtful
    columns["fallback"] = replaced
    columns |= {name: column for name, column in own.items() if name not in columns}
    for name in columns.keys() & {"ES_smoothed", "ES_unbounded"}:
        columns[name] = np.where(replaced, columns["ES"], own[name])
    return pd.DataFrame(columns, index=days)


def _as_list(items: Iterable, name: str) -> list:
    listed = [items] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)
    if not listed:
        raise InputError(f"{name} is empty. Give at least one.")
    return listed
