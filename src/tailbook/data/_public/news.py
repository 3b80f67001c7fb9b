"""News, and the words and indices that go with it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook.data._public._formats import r_object, read_sheet
from tailbook.data._shape import as_dates, dated, month_ends

_SUBJECTS = ("united states economy", "stocks and bonds", "economic conditions and trends")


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


def _headlines(*paths: Path) -> pd.DataFrame:
    items = pd.concat(map(_month_of_headlines, paths))
    return items.sort_values("date", kind="stable", ignore_index=True)


def _month_of_headlines(path: Path) -> pd.DataFrame:
    """Keep the items on the economy and the stock market, and count the rest by day."""
    columns = ["headline", "date", "material_type", "keywords"]
    raw = pd.read_csv(path, usecols=columns, dtype=str, keep_default_na=False)
    keywords = raw["keywords"].str.lower()  # a list as Python prints it, in varying case
    found = [keywords.str.contains(f"'{subject}'", regex=False) for subject in _SUBJECTS]
    items = pd.DataFrame(
        {
            "date": as_dates(raw["date"]),
            "subject": np.select([*found, keywords == "[]"], [*_SUBJECTS, "none"], "other"),
            "kind": raw["material_type"],
            "headline": raw["headline"].str.strip(),
            "items": 1,
        }
    )
    wanted = items["subject"].isin(_SUBJECTS)
    rest = items[~wanted].groupby(["date", "subject"], as_index=False)["items"].sum()
    return pd.concat([items[wanted], rest.assign(kind="", headline="")])


def _news_sentiment(path: Path) -> pd.DataFrame:
    raw = read_sheet(path, "Data")
    return dated(raw[["News Sentiment"]].set_axis(["sentiment"], axis=1), raw.index)


def _policy_uncertainty_daily(path: Path) -> pd.DataFrame:
    raw = pd.read_csv(path).drop_duplicates().rename(columns={"daily_policy_index": "index"})
    return dated(raw[["index"]], pd.to_datetime(raw[["year", "month", "day"]]))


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
    "nyt_headlines": _headlines,
    "news_sentiment": _news_sentiment,
    "policy_uncertainty_daily": _policy_uncertainty_daily,
    "policy_uncertainty": _policy_uncertainty,
    "harvard_words": _harvard_words,
}
