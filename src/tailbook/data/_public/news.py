"""News, and the words and indices that go with it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook.data._public._formats import r_object, read_sheet
from tailbook.data._shape import as_dates, dated, month_ends


def _news(path: Path) -> pd.DataFrame:
    raw = r_object(path)
    news = pd.DataFrame(
        {
            "date": as_dates(raw["date"].astype(str)),
            "text": raw["texts"].astype(str).to_numpy(),
            "source": np.where(raw["wsj"] == 1, "Wall Street Journal", "Washington Post"),
            "economy": raw["economy"].to_numpy() == 1,
        }
    )
    return news.sort_values("date", kind="stable", ignore_index=True)


def _policy_uncertainty(path: Path) -> pd.DataFrame:
    raw = r_object(path)
    return dated(raw[["index"]], month_ends(pd.to_datetime(raw["date"], unit="D")))


def _harvard_words(path: Path) -> pd.DataFrame:
    raw = read_sheet(path)
    # A word with several senses has the entries WORD#1, WORD#2 and so on.
    words = pd.Index([str(entry).lower().partition("#")[0] for entry in raw.index], name="word")
    tagged = raw.drop(columns=["Source", "Othtags", "Defined"]).notna()
    share = tagged.groupby(words).mean().rename_axis(columns="category").stack()
    return share[share > 0].rename("share").reset_index()


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "news": _news,
    "policy_uncertainty": _policy_uncertainty,
    "harvard_words": _harvard_words,
}
