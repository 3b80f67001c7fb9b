"""Implied volatilities."""

from collections.abc import Callable

import pandas as pd

from tailbook.data._public._formats import dated_csv, xts_close

READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "vix": xts_close,
    "implied_vols20": dated_csv,
}
