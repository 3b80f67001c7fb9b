"""Articles with a known tone, assembled from model-written phrases."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from tailbook._checks import as_series, check_count, check_dates
from tailbook._errors import InputError

_GOOD = ("GDP", "Output", "Investment", "Hiring", "Consumer confidence", "The stock market")
_BAD = ("Unemployment", "Inflation", "The deficit", "Volatility")
_UP = ("rose", "is growing", "climbed again", "jumped", "did not fall", "edged up")
_DOWN = ("fell", "is not growing", "slipped again", "dropped", "did not rise", "edged down")
_MOODS = {
    True: ("Traders are nervous", "The outlook is grim", "The figures are not encouraging"),
    False: ("Traders are upbeat", "The outlook is bright", "There is no sign of panic"),
}
# Tone that no word list catches, so that the index is as imperfect as on real news.
_FIGURATIVE = {
    True: ("Storm clouds are gathering", "Buyers ran for the exits"),
    False: ("The clouds are parting", "Buyers are back in force"),
}
_NEUTRAL = (
    "The figures were published on the usual day",
    "Officials will meet again next month",
    "Analysts are waiting for the next report",
    "A spokesman read a short statement",
)
_SENTENCES = {"headline": 1, "lead": 2, "body": 8}


def simulate_news(gloom: pd.Series, *, articles: int = 5, seed: int = 0) -> pd.DataFrame:
    """Write simulated articles whose tone follows a given series.

    A sentence is neutral with probability 0.3. Otherwise it is bad news with probability
    ``1 / (1 + exp(-gloom))``. Many sentences need keywords or negation to be read rightly, and a
    few are figures of speech that the index misses. The phrases are model-written.

    Parameters
    ----------
    gloom : pandas.Series
        The log odds of bad news, on the dates of publication.
    articles : int
        Articles on each date.
    seed : int
        Seeds the choice of sentences.

    Returns
    -------
    pandas.DataFrame
        Columns ``date headline lead body``, as ``negativity_index`` takes them.
    """
    gloom = as_series(gloom, "gloom")
    if not isinstance(gloom.index, pd.DatetimeIndex):
        raise InputError("gloom needs dates. Pass a Series on a DatetimeIndex.")
    check_dates(gloom.index, "gloom")
    gloom = gloom.repeat(check_count(articles, "articles"))
    generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
    news = pd.DataFrame({"date": gloom.index})
    for part, length in _SENTENCES.items():
        shape = (len(gloom), length)
        is_bad = generator.random(shape) < expit(gloom.to_numpy())[:, None]
        bad, good = (generator.choice(_sentences(kind), shape) for kind in (True, False))
        neutral = generator.choice(_NEUTRAL, shape)
        chosen = np.where(generator.random(shape) < 0.3, neutral, np.where(is_bad, bad, good))
        news[part] = [". ".join(row) + "." for row in chosen.tolist()]
    return news


def _sentences(bad: bool) -> list[str]:
    pairs = (*product(_GOOD, _DOWN if bad else _UP), *product(_BAD, _UP if bad else _DOWN))
    return [" ".join(pair) for pair in pairs] + 5 * [*_MOODS[bad], *_FIGURATIVE[bad]]
