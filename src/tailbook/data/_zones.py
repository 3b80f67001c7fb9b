"""Restore the dates of daily prices whose local midnights were converted to another time zone."""

import re

import pandas as pd

from tailbook.data._price_warnings import Finding
from tailbook.data._settings import quoted

_UTC = re.compile(r"(?i)(?:z|utc|gmt|\+00(?::?00)?)$")
_FIRST_MIDNIGHT = pd.Timedelta(hours=11)  # in UTC, that of New Zealand's summer
_DAY = pd.Timedelta(days=1)
_FRIDAY, _SUNDAY = 4, 6


def is_utc(sample: list[str], spelling: str) -> bool:
    return spelling == "Unix time" or all(map(_UTC.search, sample))


def local_dates(quotes: pd.DataFrame, *, utc: bool) -> tuple[pd.DataFrame, list[Finding]]:
    """Move an asset's evening stamps to the next day, if they can only be that day's midnight.

    Midnight in Berlin is 23:00 of the day before in UTC. The sign of it is a week that runs from
    Sunday to Thursday, or dates that meet the other assets' only when they are moved.
    """
    times = quotes["time"].reset_index(drop=True)
    days = times.dt.normalize()
    clock = times - days
    late = clock >= _FIRST_MIDNIGHT
    if not late.any():
        return quotes, []
    settled = pd.Index(days[~late].unique())
    findings = []
    for asset, rows in times.groupby(quotes["asset"].to_numpy(), sort=False).groups.items():
        own = rows[late[rows]]
        hours, dates = clock[own].drop_duplicates(), days[own]
        fixed = 0 < len(hours) <= 3 and (hours.dt.total_seconds() % 900 == 0).all()
        if not fixed or len(rows) < 5 or (times[rows].diff().abs() < _DAY * 0.9).mean() > 0.1:
            continue
        weekdays = dates.dt.day_of_week
        early_week = (weekdays == _FRIDAY).sum() < (weekdays == _SUNDAY).sum() / 10
        apart, moved = (~dates.isin(settled)).sum(), (~(dates + _DAY).isin(settled)).sum()
        meets = apart > max(2, 2 * moved)
        if (early_week and utc) or meets:
            times[own] = dates + _DAY
            first = days[own].min()
            stamp = first + clock[dates.idxmin()]
            detail = (
                f"{len(own):,} prices of {quoted(asset)} are stamped like a local midnight in "
                f"another time zone, and were moved to the next day: {stamp:%Y-%m-%d %H:%M} to "
                f"{first + _DAY:%Y-%m-%d}. Write dates without times to keep them as they are."
            )
            findings.append((str(asset), "time zone", first + _DAY, detail))
    return quotes.assign(time=times.to_numpy()), findings
