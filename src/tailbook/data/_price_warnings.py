"""Look over prices for what would distort a risk estimate."""

import numpy as np
import pandas as pd

from tailbook.data._splits import repair_splits

_STALE_RUN = 5
_JUMP = 0.35  # a log move of this size is a fall of 30% or a rise of 42%
# The longest median step in days of each frequency, and the longest step that is no gap.
_FREQUENCIES = {
    "daily": (3, 7),
    "weekly": (10, 14),
    "monthly": (45, 45),
    "quarterly": (135, 135),
    "yearly or sparser": (np.inf, 550),
}

Finding = tuple[str, str, pd.Timestamp, str]


def frequency(dates: pd.DatetimeIndex) -> str:
    step = np.median(np.diff(dates) / np.timedelta64(1, "D")) if len(dates) > 1 else 1
    return next(name for name, (longest, _) in _FREQUENCIES.items() if step <= longest)


def warnings_about(prices: pd.DataFrame, found: list[Finding]) -> pd.DataFrame:
    """Add likely splits, jumps, stale prices, gaps and future dates to the warnings ``found``."""
    changes = repair_splits(prices)[1]
    splits = {(asset, date): ratio for date, asset, _, ratio in changes.itertuples(index=False)}
    longest = _FREQUENCIES[frequency(prices.index)][1]
    for asset in prices:
        series = prices[asset].dropna()
        dates, moves = series.index, np.diff(np.log(series.to_numpy()))
        for i in np.flatnonzero(np.abs(moves) > _JUMP):
            kind, detail = "jump", f"The price moves by {np.expm1(moves[i]):+.0%}"
            if ratio := splits.get((asset, dates[i + 1])):
                shares = (
                    "3-for-2" if ratio == 1.5 else f"{max(ratio, 1):g}-for-{max(1 / ratio, 1):g}"
                )
                kind, detail = "likely split", f"{detail}, as in a {shares} split"
            found.append((asset, kind, dates[i + 1], f"{detail}."))
        edges = np.flatnonzero(np.diff(np.r_[False, moves == 0, False]))
        for start, end in edges.reshape(-1, 2):
            if (run := end - start + 1) >= _STALE_RUN:
                found.append((asset, "stale price", dates[start], f"{run} equal prices in a row."))
        steps = np.diff(dates) // np.timedelta64(1, "D")
        for i in np.flatnonzero(steps > longest):
            found.append((asset, "gap", dates[i], f"The next price comes {steps[i]} days later."))
        if len(dates) and dates[-1] > pd.Timestamp.now() + pd.Timedelta(366, "D"):
            found.append((asset, "future date", dates[-1], "Check how the years are written."))
    table = pd.DataFrame(found, columns=["asset", "kind", "date", "detail"])
    return table.sort_values("date", kind="stable", ignore_index=True)
