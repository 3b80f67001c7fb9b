"""Oil and gas."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook.data._public._formats import dated_csv, r_object, read_sheet, xts_close
from tailbook.data._shape import dated, option_table


def _henry_hub(path: Path) -> pd.DataFrame:
    frame = read_sheet(path, "Data 1", skip=2)
    return dated(frame.set_axis(["close"], axis=1), frame.index)


def _wti_chain(path: Path) -> pd.DataFrame:
    raw = r_object(path)
    date = pd.Timestamp("2012-10-01")
    # The days to expiry and the close are from RND's help page. Strikes are in cents.
    quotes = pd.DataFrame(
        {
            "date": date,
            "expiry": date + pd.Timedelta(43, "D"),
            "kind": np.where(raw["type"] == "C", "call", "put"),
            "strike": raw["strike"] / 100,
            **dict.fromkeys(["bid", "ask", "price"], raw["settlement"]),
            "spot": 92.44,
            "volume": raw["volume"].astype(float),
            "open_interest": raw["openint"].astype(float),
            "implied_volatility": raw["impliedvolatility"],
        }
    )
    return option_table(quotes)


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "brent": xts_close,
    "henry_hub": _henry_hub,
    "wti_chain": _wti_chain,
    **dict.fromkeys(["wti_2026", "brent_2026", "henry_hub_2026", "ovx"], dated_csv),
}
