"""What counts as evidence: the book's one level of significance, and its least backtest sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailbook._checks import check_count
from tailbook._errors import InputError

LEVEL = 0.05
# From ten expected hits on, Kupiec's test finds a doubled hit rate about four times in five.
LEAST_HITS = 10
WORDS = {True: "holds", False: "does not hold", None: "cannot tell"}

Floats: TypeAlias = NDArray[np.float64]
Interval: TypeAlias = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Verdict:
    """Whether evidence bears a claim out beyond its sampling error, at 5% on both sides.

    Make one with the methods below and give it to a ``Claim``. A missing number never decides.

    Attributes
    ----------
    holds
        ``True``, ``False``, or ``None`` if the evidence cannot tell.
    detail
        The interval, test or shortage of data behind it, as the page shows it.

    Examples
    --------
    >>> Verdict.above(0.5, 0.1)
    Verdict(holds=True, detail='Gap: 0.5, 95% interval 0.304 to 0.696.')
    >>> print(Verdict.above(-0.1, 0.1).holds)
    None
    """

    holds: bool | None
    detail: str = ""

    def __bool__(self) -> bool:
        """Return whether the claim holds."""
        return bool(self.holds)

    @classmethod
    def above(
        cls,
        estimate: ArrayLike,
        error: ArrayLike | None = None,
        *,
        bound: float = 0,
        interval: Interval | None = None,
        df: float | None = None,
        of: str = "gap",
        format: str = ".3g",
    ) -> "Verdict":
        """Judge the claim that a quantity exceeds ``bound``.

        Parameters
        ----------
        estimate
            One estimate, or several that are all said to exceed it. Then each must do so, and one
            tells against the claim only after Bonferroni's correction.
        error, df
            The standard error, and its degrees of freedom if they are few.
        interval
            The two ends of a 95% interval, in place of ``error``.
        of, format
            The name of the quantity, and how its numbers are shown.
        """
        return cls.between(
            estimate, error, low=bound, high=np.inf, interval=interval, df=df, of=of, format=format
        )

    @classmethod
    def below(
        cls,
        estimate: ArrayLike,
        error: ArrayLike | None = None,
        *,
        bound: float = 0,
        interval: Interval | None = None,
        df: float | None = None,
        of: str = "gap",
        format: str = ".3g",
    ) -> "Verdict":
        """Judge the claim that a quantity is less than ``bound``. See ``above``."""
        return cls.between(
            estimate, error, low=-np.inf, high=bound, interval=interval, df=df, of=of, format=format
        )

    @classmethod
    def between(
        cls,
        estimate: ArrayLike,
        error: ArrayLike | None = None,
        *,
        low: float,
        high: float,
        interval: Interval | None = None,
        df: float | None = None,
        of: str = "gap",
        format: str = ".3g",
    ) -> "Verdict":
        """Judge the claim that a quantity lies in a range, as "about equal" does. See ``above``."""
        if not low < high:
            raise InputError(f"A range needs low < high, not {low} and {high}.")
        value, start, end = _intervals(estimate, error, interval, df)
        known = np.isfinite(value) & ~np.isnan(start) & ~np.isnan(end)
        if not known.any():
            return cls(None, f"The sample gives no estimate of the {of} with an error.")
        stretch = _critical(LEVEL / value.size, df) / _critical(LEVEL, df)
        inside = known & (low < start) & (end < high)
        outside = known & (
            (value + stretch * (end - value) < low) | (value + stretch * (start - value) > high)
        )
        holds = False if outside.any() else True if inside.all() else None
        name = of[:1].upper() + of[1:]
        if value.size == 1:
            ends = f"{start[0]:{format}} to {end[0]:{format}}"
            return cls(holds, f"{name}: {value[0]:{format}}, {1 - LEVEL:.0%} interval {ends}.")
        return cls(
            holds,
            f"{name}: {value[known].min():{format}} to {value[known].max():{format}}. Beyond "
            f"sampling error, {inside.sum()} of {value.size} cases are for the claim and "
            f"{outside.sum()} against.",
        )

    @classmethod
    def mean_above(
        cls,
        values: ArrayLike,
        *,
        bound: float = 0,
        lags: int = 0,
        of: str = "mean gap",
        format: str = ".3g",
    ) -> "Verdict":
        """Judge the claim that the mean of a sample, such as paired differences, exceeds ``bound``.

        Missing values are left out. With ``lags``, the values are in time order and the error is
        Newey and West's.
        """
        sample = _floats(values)
        sample = sample[~np.isnan(sample)]
        size = sample.size
        if size < 2 * (check_count(lags, "lags", at_least=0) + 1) or np.isinf(sample).any():
            return cls(None, f"The sample ({size}) gives no error for the {of}.")
        centred = sample - sample.mean()
        spread = centred @ centred + 2 * sum(
            (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
        )
        error = np.sqrt(max(spread, 0) / (size * (size - 1)))
        df = size / (lags + 1) - 1  # one for each stretch of values that the lags tie together
        return cls.above(sample.mean(), error, bound=bound, df=df, of=of, format=format)

    @classmethod
    def tested(cls, p_value: float, favours: bool) -> "Verdict":
        """Judge by a two-sided test, and by whether the estimate is on the claim's side."""
        if np.isnan(_p_values(p_value)).any():
            return cls(None, "The test is undefined on this sample.")
        return cls(bool(favours) if p_value < LEVEL else None, f"Test: {_p(p_value)}.")

    @classmethod
    def most(cls, wins: int, losses: int) -> "Verdict":
        """Judge the claim that most cases are wins, by a sign test. They must be independent."""
        from scipy.stats import binomtest

        if not wins + losses:
            return cls(None, "No case is decided.")
        p_value = binomtest(int(wins), int(wins + losses)).pvalue
        detail = f"Sign test on {wins} against {losses}: {_p(p_value)}."
        return cls(cls.tested(p_value, wins > losses).holds, detail)

    @classmethod
    def passes(cls, p_values: ArrayLike, expected_hits: ArrayLike) -> "Verdict":
        """Judge the claim that a forecast passes its backtests.

        A test counts only if it is defined and its sample should hold ten hits. The claim fails if
        one rejects after Bonferroni's correction. Otherwise it holds if at least half of the tests
        count, and no more of them reject than chance would have.
        """
        from scipy.stats import binom

        usable, total, detail = _backtests(p_values, expected_hits)
        if not usable.size:
            return cls(None, detail)
        if usable.min() < LEVEL / usable.size:
            return cls(False, detail)
        by_chance = (usable < LEVEL).sum() <= binom.ppf(1 - LEVEL, usable.size, LEVEL)
        return cls(True if by_chance and 2 * usable.size >= total else None, detail)

    @classmethod
    def fails(cls, p_values: ArrayLike, expected_hits: ArrayLike) -> "Verdict":
        """Judge the claim that backtests reject a forecast. Passing does not prove it right."""
        passes = cls.passes(p_values, expected_hits)
        return cls(True if passes.holds is False else None, passes.detail)

    @classmethod
    def exact(cls, holds: bool) -> "Verdict":
        """Judge by algebra or by a fact that has no sampling error."""
        return cls(bool(holds))

    @classmethod
    def open(cls, reason: str) -> "Verdict":
        """Leave a claim undecided, for the reason given."""
        return cls(None, reason)

    @classmethod
    def every(cls, *parts: "Verdict") -> "Verdict":
        """Judge a claim that has several parts, all of which must hold."""
        found = {part.holds for part in parts}
        holds = False if False in found else True if found == {True} else None
        return cls(holds, " ".join(dict.fromkeys(part.detail for part in parts if part.detail)))

    @classmethod
    def agreed(cls, readings: Mapping[str, "Verdict"]) -> "Verdict":
        """Give the verdict that all readings of a work share, with the detail of the first."""
        if not readings:
            raise InputError("Verdict.agreed needs at least one reading.")
        first = next(iter(readings.values()))
        if all(other.holds == first.holds for other in readings.values()):
            return cls(first.holds, f"{first.detail} Every reading gives this verdict.".lstrip())
        each = "; ".join(f"{name}, {WORDS[other.holds]}" for name, other in readings.items())
        return cls(None, f"{first.detail} It turns on the reading: {each}.".lstrip())

    def needs(self, expected_hits: float) -> "Verdict":
        """Withhold a verdict on hits or on ES whose sample should hold fewer than ten hits."""
        if _enough(_floats(expected_hits)).all():
            return self
        return Verdict(None, _too_few(float(np.min(expected_hits))))


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float).ravel()


def _critical(level: float, df: float | None) -> float:
    from scipy.stats import norm, t

    return float(norm.isf(level / 2) if df is None else t.isf(level / 2, df))


def _intervals(
    estimate: ArrayLike, error: ArrayLike | None, interval: Interval | None, df: float | None
) -> tuple[Floats, Floats, Floats]:
    value = _floats(estimate)
    if error is not None and interval is None:
        reach = _critical(LEVEL, df) * _floats(error)
        with np.errstate(invalid="ignore"):
            start, end = value - reach, value + reach
    elif interval is not None and error is None:
        start, end = (np.broadcast_to(_floats(side), value.shape) for side in interval)
    else:
        raise InputError("A comparison needs either its standard error or an interval.")
    if (start > end).any():
        raise InputError("A standard error is negative, or an interval ends before it starts.")
    return value, start, end


def _p_values(values: ArrayLike) -> Floats:
    p_values = _floats(values)
    if ((p_values < 0) | (p_values > 1 + 1e-9)).any():
        raise InputError("A p-value lies between 0 and 1. Was a test statistic passed instead?")
    return p_values


def _p(value: float) -> str:
    return (
        "p < 0.001" if value < 0.001 else f"p = {value:.3f}" if value < 0.1 else f"p = {value:.2f}"
    )


def _enough(expected_hits: Floats) -> NDArray[np.bool_]:
    return expected_hits >= LEAST_HITS - 1e-9  # 1 - 0.9 is a little under 0.1


def _too_few(expected_hits: float) -> str:
    return f"The sample should hold {expected_hits:.1f} hits, and a verdict needs {LEAST_HITS}."


def _backtests(p_values: ArrayLike, expected_hits: ArrayLike) -> tuple[Floats, int, str]:
    """Return the p-values that count, the number of all tests, and a sentence on both."""
    every = _p_values(p_values)
    try:
        hits = _floats(np.broadcast_to(np.asarray(expected_hits), np.shape(p_values)))
    except ValueError:
        raise InputError("Give one expected number of hits, or one for each p-value.") from None
    usable = every[_enough(hits) & ~np.isnan(every)]
    if not usable.size:
        short = hits.size and not _enough(hits).any()
        return usable, every.size, _too_few(hits.max()) if short else "No test is defined."
    if usable.size == 1:
        detail = f"Backtest: {_p(usable[0])}."
    else:
        detail = (
            f"Of {usable.size} backtests, {(usable < LEVEL).sum()} reject at {LEVEL:.0%}, and "
            f"{(usable < LEVEL / usable.size).sum()} after allowing for their number."
        )
    if left := every.size - usable.size:
        detail += f" Undefined or under {LEAST_HITS} expected hits: {left} more."
    return usable, every.size, detail
