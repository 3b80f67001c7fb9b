"""Let every one-asset method forecast the same days, and judge all by the same rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module

import numpy as np
import pandas as pd

from tailbook import backtest, var
from tailbook._checks import as_returns, check_alpha, check_count
from tailbook._errors import InputError
from tailbook._labels import next_label
from tailbook.desk._words import METHODS
from tailbook.var._request import DIRECT, Key

LEVEL = 0.05
_FEW_HITS = 5
_LEAST_TEST = 50  # days left to test on, or else the window is shortened
_LONGEST_HORIZON = 63  # a quarter of trading days; the cost of the backtests grows with its square


@dataclass(frozen=True, eq=False)
class Contest:
    """The methods' forecasts and their records, as :func:`contest` returns them.

    Tests and the ranking are computed when they are first asked for. To enter a forecast of your
    own, use ``dataclasses.replace(field, forecasts=field.forecasts | {"Mine": frame})``.

    Attributes
    ----------
    returns : Series
        The one-period returns or P&L.
    forecasts : dict
        Each method's past forecasts, on the dates whose outcome is known.
    tomorrow : DataFrame
        A row for each method: ``VaR``, ``ES``, ``converged``, ``fallback`` and the ``date`` on
        which the next horizon starts.
    unable : dict
        Why a method could not run, by method.
    alpha, window, horizon, seed, simulations
        The settings used.
    window_asked : int
        The window before it was shortened to suit the history.
    daily : Contest or None
        With a longer horizon, the record of the ``lead`` method over one period, which says more.
    """

    returns: pd.Series
    forecasts: Mapping[str, pd.DataFrame]
    tomorrow: pd.DataFrame
    unable: Mapping[str, str]
    alpha: float
    window: int
    horizon: int
    seed: int
    simulations: int
    window_asked: int
    daily: "Contest | None" = None

    @property
    def names(self) -> dict[str, str]:
        """Each method's name in prose."""
        return {m: METHODS.get(m, m) for m in (*self.forecasts, *self.unable)}

    @property
    def lead(self) -> str:
        """The method to quote: ``combined``, or if that cannot run, the one with the highest ES."""
        return "combined" if "combined" in self.forecasts else self.tomorrow["ES"].idxmax()

    @cached_property
    def outcomes(self) -> pd.Series:
        """What each forecast was for: the sum of ``horizon`` returns from its date on."""
        sums = sum(self.returns.shift(-day) for day in range(self.horizon))
        return pd.Series(sums).iloc[self.window :].dropna()

    @property
    def expected(self) -> float:
        """The number of hits that a right method expects."""
        return self.alpha * len(self.outcomes)

    @cached_property
    def hits(self) -> pd.DataFrame:
        """Whether the loss exceeded VaR, by date and method."""
        return self._column("VaR").lt(-self.outcomes, axis=0)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The rows of :func:`tailbook.backtest.run`, by method and test."""
        run = partial(backtest.run, simulations=self.simulations, horizon=self.horizon)
        tables = {
            method: run(self.returns, frame, self.alpha, self.seed)
            for method, frame in self.forecasts.items()
        }
        return pd.concat(tables, names=["method", "test"])

    @cached_property
    def faults(self) -> dict[str, dict[str, float]]:
        """What the main backtests find at the 5% level, by method, each with its p-value.

        They test the number of hits (Kupiec), their timing (independence and duration), and their
        size (McNeil and Frey, and Acerbi and Székely when hits are few).
        """
        return {method: self._faults(method) for method in self.forecasts}

    @cached_property
    def losses(self) -> pd.DataFrame:
        """The joint loss of VaR and ES, on the dates on which every ES is positive and finite."""
        VaR, ES = self._column("VaR"), self._column("ES")
        usable = ((ES > 0) & np.isfinite(ES)).all(axis=1)
        if not usable.any():
            return VaR.iloc[:0]
        return backtest.joint_loss(self.outcomes[usable], VaR[usable], ES[usable], self.alpha)

    @property
    def least_to_rank(self) -> int:
        """The number of scored dates that a ranking needs: enough to expect two separate hits."""
        return int(np.ceil(max(10, 2 / self.alpha))) * self.horizon

    @cached_property
    def ranking(self) -> pd.DataFrame | None:
        """The 90% model confidence set, best first, or None if there is too little evidence.

        Without hits the loss rewards the smallest forecast, so the winner must have had one.
        """
        if len(self.losses) < self.least_to_rank:
            return None
        if not self.hits[self.losses.mean().idxmin()].any():
            return None
        return self.compare(self.forecasts).sort_values("loss", kind="stable")

    @property
    def credible(self) -> list[str]:
        """The methods whose next forecast is worth a hearing.

        Each has a sound latest fit, a number of hits that passes Kupiec's test, and a better loss
        than every method outside the confidence set. The last rule keeps out a method that stays
        in the set only because its losses are erratic.
        """
        close = list(self.forecasts)
        if self.ranking is not None:
            close = list(self.ranking.index[self.ranking["included"].cummin()])
        sound = self.tomorrow["converged"] & ~self.tomorrow["fallback"]
        sound &= np.isfinite(self.tomorrow["ES"])
        off = self.tests["pvalue"].xs("kupiec", level="test") < LEVEL
        return [method for method in close if sound.get(method, False) and not off[method]]

    def compare(self, methods: Iterable[str]) -> pd.DataFrame:
        """Return the 90% model confidence set of some methods. For two, it is a test of the gap."""
        losses = self.losses[list(methods)]
        block = min(max(int(np.sqrt(len(losses))), 2 * self.horizon), len(losses))
        return backtest.model_confidence_set(
            losses, 0.1, simulations=self.simulations, block=block, seed=self.seed
        )

    def _column(self, name: str) -> pd.DataFrame:
        columns = {method: frame[name] for method, frame in self.forecasts.items()}
        return pd.DataFrame(columns).reindex(self.outcomes.index)

    def _faults(self, method: str) -> dict[str, float]:
        p, count = self.tests.loc[method, "pvalue"], self.hits[method].sum()
        return main_faults(p, count, self.expected, self.horizon)


def main_faults(p: pd.Series, count: int, expected: float, horizon: int) -> dict[str, float]:
    """Return what the main backtests find, from the p-values by test and the ``count`` of hits."""
    # McNeil and Frey's test has no power on a few hits, although one can be far beyond ES.
    few = count < _FEW_HITS * horizon or np.isnan(p["mcneil_frey"])
    found = {
        f"too {'many' if count > expected else 'few'} hits": p["kupiec"],
        "hits come in bunches": p[["duration", "independence"]].min(),
        "ES too low": p[["mcneil_frey", *["acerbi_szekely"] * bool(few)]].min(),
    }
    return {fault: float(pvalue) for fault, pvalue in found.items() if pvalue < LEVEL}


def contest(
    returns: pd.Series,
    alpha: float = 0.01,
    window: int = 250,
    seed: int = 0,
    *,
    horizon: int = 1,
    simulations: int = 1999,
) -> Contest:
    """Forecast every date after the first window, and the next horizon, by each method of ``var``.

    Parameters
    ----------
    returns : Series
        Log returns or P&L.
    alpha, window, seed, horizon
        As in :func:`tailbook.var.forecast`. Unless 50 dates are left to test on, the window is at
        most half of the history. Methods that need a longer one are left out. The horizon is at
        most 63.
    simulations : int
        The draws behind each p-value.
    """
    series, alpha = as_returns(returns, at_least=4), check_alpha(alpha)
    asked, horizon = check_count(window, "window", at_least=2), check_count(horizon, "horizon")
    window = asked if len(series) >= asked + _LEAST_TEST else min(asked, len(series) // 2)
    if horizon > _LONGEST_HORIZON:
        raise InputError(
            f"A report tests horizons of up to {_LONGEST_HORIZON} periods, not {horizon:,}. To "
            "look further ahead, give it weekly or monthly data."
        )
    if len(series) <= window + horizon:
        raise InputError(
            f"A horizon of {horizon} leaves nothing to test: there are {len(series):,} returns, "
            f"and the first {window:,} go into the first forecast. Use a shorter horizon."
        )
    results = _forecast(series, var.ALL_METHODS, alpha, window, horizon, seed)
    field = Contest(series, *results, alpha, window, horizon, seed, simulations, asked)
    if horizon == 1:
        return field
    forecasts, tomorrow, _ = _forecast(series, [field.lead], alpha, window, 1, seed)
    return replace(field, daily=replace(field, forecasts=forecasts, tomorrow=tomorrow, horizon=1))


def _forecast(
    returns: pd.Series, methods: Sequence[str], alpha: float, window: int, horizon: int, seed: int
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame, dict[str, str]]:
    """Return the past and next forecasts of the methods that can run, and why the others cannot."""
    # No forecast reads the return of its own day. With a placeholder for tomorrow's, one pass of
    # fits gives the past forecasts and the next one.
    values = np.append(returns, 0.0)
    run = partial(
        var.forecast_many, values, alphas=[alpha], window=window, seed=seed, horizon=horizon
    )
    unable = {}
    try:
        frames = _side_by_side(run, methods)
    except InputError:
        frames = run(["normal"])  # it runs on any window, so here the fault would be the input's
        for method in methods:
            try:
                frames |= run([method])
            except InputError as error:
                unable[method] = str(error)
    tested, forecasts = returns.index[window : len(returns) - horizon + 1], {}
    for (method, _), frame in frames.items():
        frame.attrs = {"horizon": horizon} if horizon > 1 else {}  # rows get dates, not positions
        forecasts[method] = frame.iloc[: len(tested)].set_axis(tested)
    rows = pd.concat(frame.iloc[-1:] for frame in frames.values())
    rows = rows.assign(date=next_label(returns.index)[0], method=list(forecasts)).set_index(
        "method"
    )
    return forecasts, rows[["VaR", "ES", "date", "converged", "fallback"]], unable


def _side_by_side(
    run: Callable[[Sequence[str]], dict[Key, pd.DataFrame]], methods: Sequence[str]
) -> dict[Key, pd.DataFrame]:
    """Run the expectile methods, whose compiled loops let go of the interpreter, in a thread."""
    direct, others = [m for m in methods if m in DIRECT], [m for m in methods if m not in DIRECT]
    if not (direct and others):
        return run(methods)
    import_module("tailbook.expectiles")  # Two threads must not import the same modules at once.
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(run, direct)
        frames = run(others) | later.result()
    return dict(sorted(frames.items(), key=lambda item: methods.index(item[0][0])))
