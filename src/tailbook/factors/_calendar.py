"""Place series of different frequencies on one grid of days, weeks or months."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailbook._checks import Floats, as_series, check_choice, check_dates, describe_label
from tailbook._errors import InputError

Indicators: TypeAlias = pd.DataFrame | Mapping[str, pd.Series]

_LEAST = 12  # observations of an indicator
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# The shortest and longest usual gap between two observations, in days.
_GAPS = {"D": (1, 4), "W": (5, 9), "M": (26, 35), "Q": (85, 95), "Y": (360, 370)}


@dataclass(frozen=True)
class Placed:
    """An indicator on the grid: its value ``j`` covers the rows ``first[j]`` to ``last[j]``.

    ``early`` marks the values whose period ends after the date of their last row, as a month does
    after its last Monday. ``length`` is the usual number of rows that a value covers, and
    ``centre`` and ``spread`` standardise the values.
    """

    values: Floats
    first: NDArray[np.intp]
    last: NDArray[np.intp]
    freq: str
    flow: bool
    early: NDArray[np.bool_]
    length: float
    centre: float
    spread: float

    @property
    def standardised(self) -> Floats:
        return (self.values - self.centre) / self.spread

    def gather(self, path: Floats) -> Floats:
        """Return what the indicator would see of a path: its sums, scaled to averages."""
        sums = np.r_[0, np.cumsum(path)]
        return (sums[self.last + 1] - sums[self.first]) / self.length


def place(
    indicators: Indicators, flows: Collection[str], *, daily: bool
) -> tuple[pd.DatetimeIndex, dict[str, Placed]]:
    """Return a grid of days, or of the shortest period among the indicators, and them on it."""
    if not isinstance(indicators, pd.DataFrame | Mapping) or len(indicators.keys()) < 2:
        raise InputError(
            "A common factor needs at least two indicators, as the columns of a DataFrame or as "
            "a dict of Series, each on its own dates."
        )
    names = [str(name) for name in indicators]
    if len(set(names)) < len(names):
        raise InputError("Two indicators have the same name. Rename or drop one.")
    flows = [flows] if isinstance(flows, str) else flows
    flows = {check_choice(str(name), names, "name in flows") for name in flows}
    series = {str(name): _by_period(values, str(name)) for name, values in indicators.items()}
    _check_overlap(series)

    ends = {name: values.index.end_time.normalize() for name, values in series.items()}
    kinds = list(_GAPS)
    freqs = {name: values.index.freqstr for name, values in series.items()}
    step = "D" if daily else min(freqs.values(), key=lambda freq: kinds.index(freq[0]))
    for name, values in series.items():
        if step[0] == freqs[name][0] == "W":  # weeks that end on other days move to the nearest
            series[name] = values.set_axis(_nearest_week(values.index.end_time, step))
            freqs[name] = step
    start = min(values.index[0].start_time for values in series.values())
    end = max(values.index[-1].end_time for values in series.values())
    grid = pd.period_range(start, end, freq=step).end_time.normalize().rename("date")

    placed = {}
    for name, values in series.items():
        owner = grid.to_period(freqs[name]).asi8  # a row belongs to the period in which it ends
        wanted = values.index.asi8
        first, last = np.searchsorted(owner, wanted), np.searchsorted(owner, wanted, "right") - 1
        flow = name in flows and bool((last > first).any())
        first, numbers = first if flow else last, values.to_numpy()
        scales = float(np.mean(last - first + 1)), numbers.mean(), numbers.std()
        early = np.asarray(grid[last] < ends[name])
        placed[name] = Placed(numbers, first, last, freqs[name], flow, early, *scales)
    rows = slice(
        min(one.first[0] for one in placed.values()),
        max(one.last[-1] for one in placed.values()) + 1,
    )
    return grid[rows], {
        name: replace(one, first=one.first - rows.start, last=one.last - rows.start)
        for name, one in placed.items()
    }


def dated(values: pd.Series, name: str, *, at_least: int = _LEAST) -> pd.Series:
    """Return the observed values of a series on plain dates, in order."""
    if not isinstance(getattr(values, "index", None), pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError(f"{name} needs dates. Pass a Series on a DatetimeIndex.")
    values = as_series(values.dropna(), name, at_least=at_least)
    dates = values.index
    dates = dates.end_time if isinstance(dates, pd.PeriodIndex) else dates.tz_localize(None)
    values = values.set_axis(dates.normalize())
    check_dates(values.index, name)
    if np.ptp(values) <= 1e-12 * values.abs().max():
        raise InputError(f"{name} is constant, so it says nothing about a factor. Drop it.")
    return values


def on_dates(values: pd.Series, dates: pd.DatetimeIndex, name: str) -> pd.Series:
    """Return the latest value on each of ``dates``, which the series must cover."""
    values = dated(values, name)
    slack = max(values.index.diff().median(), dates.diff().median())
    if values.index[0] > dates[0] + slack or values.index[-1] < dates[-1] - slack:
        spans = [describe_label(index[end]) for index in (values.index, dates) for end in (0, -1)]
        raise InputError(
            f"{name} runs from {spans[0]} to {spans[1]}, but is needed from {spans[2]} to "
            f"{spans[3]}. Cut the other series to the dates that it covers."
        )
    latest = values.index.searchsorted(dates, "right") - 1
    return dated(values.iloc[np.maximum(latest, 0)].set_axis(dates), name)


def _by_period(values: pd.Series, name: str) -> pd.Series:
    """Index a series by the calendar periods that its dates fall in."""
    values = dated(values, name)
    # A low quantile of the gaps finds the frequency even when most values are missing.
    gap = np.quantile(values.index.diff()[1:].days, 0.1, method="lower")
    freq = next((kind for kind, (low, high) in _GAPS.items() if low <= gap <= high), None)
    if freq is None:
        raise InputError(
            f"{name} has values about {gap} days apart, which is not daily, weekly, monthly, "
            "quarterly or annual. Resample it to one of these."
        )
    if freq == "W":
        weekday = _WEEKDAYS[np.bincount(values.index.day_of_week).argmax()]
        periods = _nearest_week(values.index, f"W-{weekday}")  # holidays move dates either way
    else:
        periods = values.index.to_period(freq)
    if periods.has_duplicates:
        raise InputError(
            f"{name} has two values in the period {periods[periods.duplicated()][0]}. "
            "Keep one value a period."
        )
    return values.set_axis(periods)


def _nearest_week(dates: pd.DatetimeIndex, freq: str) -> pd.PeriodIndex:
    return (dates - pd.Timedelta(days=3)).to_period(freq)


def _check_overlap(series: dict[str, pd.Series]) -> None:
    spans = {name: (s.index[0].start_time, s.index[-1].end_time) for name, s in series.items()}
    for name, (start, end) in spans.items():
        if not any(start < b and a < end for other, (a, b) in spans.items() if other != name):
            raise InputError(
                f"{name} ({start:%Y-%m-%d} to {end:%Y-%m-%d}) shares no dates with any other "
                "indicator. Drop it, or check its dates."
            )
