"""The negativity of texts, and its index over time."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.text._news_words import NewsWords, news_words
from tailbook.text._tone import ToneCounter

_PARTS = ("headline", "lead", "body")
# A full stop after an initial or a short capitalised abbreviation (U.S., Mr., Jan.) ends nothing.
_SENTENCE_END = re.compile(
    r"(?<!\b[A-Z]\.)(?<!\b[A-Z][a-z]\.)(?<!\b[A-Z][a-z]{2}\.)(?<=[.!?])\s+(?=[\"“A-Z])|\n\s*\n"
)


def negativity(texts: str | Iterable[str], *, words: NewsWords | None = None) -> pd.DataFrame:
    """Score each text as negative less positive words, over all words but the stop words.

    This is the measure of Khanom (2016), section 1.3.1. An economic keyword within five words of a
    word of increase or decrease, in the same clause, counts once, as good or bad news. A negation
    between them, or up to three words before a pair or a plain word, reverses it. The rules are
    for English, and see neither irony nor double negatives.

    Parameters
    ----------
    texts : str or iterable of str
        One text or several. A missing value is an empty text.
    words : NewsWords, optional
        By default the short model-written lists of ``news_words()``.

    Returns
    -------
    pandas.DataFrame
        A row a text, with the counts ``negative positive words``, and ``negativity``, which lies
        in [-1, 1] and is NaN for a text without words.

    Examples
    --------
    >>> negativity(["GDP is not growing", "Unemployment fell"])
       negative  positive  words  negativity
    0         1         0      3    0.333333
    1         0         1      2   -0.500000
    """
    if isinstance(texts, pd.DataFrame) or not isinstance(texts, Iterable):
        raise InputError("texts must be a text or a list of texts, such as articles['text'].")
    index = texts.index if isinstance(texts, pd.Series) else None
    strings = _strings([texts] if isinstance(texts, str | bytes) else texts, "texts")
    counts = _count(strings, _counter(words))
    counts["negativity"] = _ratio(counts)
    return counts if index is None else counts.set_axis(index)


def negativity_index(
    articles: pd.DataFrame,
    *,
    freq: str = "W-FRI",
    words: NewsWords | None = None,
    splits: int = 0,
    seed: int = 0,
) -> pd.DataFrame:
    """Return the negativity of each period's headlines, leads, bodies and whole articles.

    Counts are summed over the period before they are divided, as in Khanom (2016), section 1.3.1,
    so a long article weighs more than a short one.

    Parameters
    ----------
    articles : pandas.DataFrame
        A row an article, dated by a column ``date`` or by its index, in any order. The words are
        in any of the columns ``headline lead body``, or in ``text``. A ``text`` is cut into the
        parts that have no column: one sentence for the headline, two for the lead, and the rest.
    freq : str
        A pandas period: ``"D"``, ``"W-FRI"`` for weeks that end on Friday, ``"M"`` or ``"Q"``.
    words : NewsWords, optional
        By default the short model-written lists of ``news_words()``.
    splits, seed : int
        How often to split each period's articles into random halves, and the seed for it. The
        gap between the halves shows how much the index owes to the articles that were sampled.

    Returns
    -------
    pandas.DataFrame
        A row for every period, dated on its last day. ``headline lead body article`` hold the
        index, NaN where there were no words. ``articles`` counts the articles with words, and
        ``empty`` those without. With ``splits``, ``sampling_variance`` is that of ``article``, NaN
        for fewer than two articles. One less the ratio of its mean to the variance of ``article``
        is the *split-half reliability*. Drop repeated articles first, since they inflate it.

    Examples
    --------
    >>> news = pd.DataFrame({"date": ["2008-09-15"], "headline": "Stocks plunge", "body": "Panic."})
    >>> negativity_index(news).round(2)
                headline  lead  body  article  articles  empty
    date
    2008-09-19       0.5   NaN   1.0     0.67         1      0
    """
    if not isinstance(articles, pd.DataFrame) or articles.empty:
        raise InputError("articles must be a table with a row for each article, and not empty.")
    articles = articles.rename(columns=lambda name: str(name).strip().lower())
    if repeated := {"date", "text", *_PARTS} & set(articles.columns[articles.columns.duplicated()]):
        raise InputError(f"articles has two columns named {min(repeated)}. Drop one.")
    dates = _dates(articles)
    try:
        periods = dates.to_period({"ME": "M", "QE": "Q", "YE": "Y"}.get(freq, freq))
    except (ValueError, TypeError):
        periods = None
    if periods is None or not isinstance(freq, str) or periods.freq.n != 1:
        raise InputError(f"Unknown freq {freq!r}. Use 'D', 'W-FRI', 'M', 'Q' or 'Y'.")
    check_count(splits, "splits", at_least=0)
    generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
    counter = _counter(words)
    counts = {part: _count(texts, counter) for part, texts in _parts(articles).items()}
    counts["article"] = counts["headline"] + counts["lead"] + counts["body"]
    has_words = counts["article"]["words"] > 0
    if not has_words.any():
        raise InputError("No article has any words. Check that the right columns were read.")

    every = pd.period_range(periods.min(), periods.max())

    def totals(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.set_axis(periods).groupby(level=0).sum().reindex(every, fill_value=0)

    index = pd.DataFrame({part: _ratio(totals(frame)) for part, frame in counts.items()})
    index = index.join(totals(pd.DataFrame({"articles": has_words, "empty": ~has_words})))
    if splits:
        scored = counts["article"].set_axis(periods)[has_words.to_numpy()]
        index["sampling_variance"] = _sampling_variance(scored, splits, generator)
    return index.set_axis(every.end_time.normalize().rename("date"))


def _sampling_variance(
    counts: pd.DataFrame, splits: int, generator: np.random.Generator
) -> pd.Series:
    """Estimate the variance of each period's ratio from the gap between halves of its articles.

    If one article has variance v, the gap between halves of a and b articles has v/a + v/b, and
    the whole has v/(a + b).
    """
    codes, periods = counts.index.factorize()
    sizes = np.bincount(codes)
    net, words = (counts["negative"] - counts["positive"]).to_numpy(), counts["words"].to_numpy()
    squares = np.zeros(sizes.size)
    for _ in range(splits):
        half = np.empty_like(codes)
        half[np.lexsort((generator.random(codes.size), codes))] = np.arange(codes.size) % 2
        tops, bottoms = (np.bincount(2 * codes + half, x, 2 * sizes.size) for x in (net, words))
        ratios = tops / np.where(bottoms > 0, bottoms, np.nan)
        squares += (ratios[::2] - ratios[1::2]) ** 2
    return pd.Series(squares / splits * (sizes // 2) * (sizes - sizes // 2) / sizes**2, periods)


def _dates(articles: pd.DataFrame) -> pd.DatetimeIndex:
    given = pd.Index(articles["date"]) if "date" in articles else articles.index
    if isinstance(given, pd.PeriodIndex):
        given = given.end_time
    try:
        if given.dtype.kind in "biuf":
            raise ValueError
        dates = pd.DatetimeIndex(pd.to_datetime(given, format="ISO8601"))
    except (ValueError, TypeError):
        raise InputError(
            "articles needs dates such as 2008-09-15, in a column named date or as its index. "
            "data.read_table(path, dated=True) reads other formats."
        ) from None
    if dates.hasnans:
        raise InputError(
            f"{dates.isna().sum()} article(s) have no date, the first in row "
            f"{dates.isna().argmax()}. Drop them or fill in their dates."
        )
    return dates.tz_localize(None)


def _parts(articles: pd.DataFrame) -> dict[str, list[str]]:
    parts = {part: _strings(articles[part], part) for part in _PARTS if part in articles}
    if "text" in articles and "body" in parts:
        raise InputError("articles has both a text and a body column. Keep one of them.")
    if "text" in articles:
        cuts = [(part, size) for part, size in (("headline", 1), ("lead", 2)) if part not in parts]
        rests = [_SENTENCE_END.split(text.strip()) for text in _strings(articles["text"], "text")]
        for part, size in cuts:
            parts[part] = ["\n\n".join(sentences[:size]) for sentences in rests]
            rests = [sentences[size:] for sentences in rests]
        parts["body"] = ["\n\n".join(sentences) for sentences in rests]
    if not parts:
        raise InputError(
            "articles needs a column named text, headline, lead or body, but has only: "
            f"{', '.join(articles.columns)}. Rename the column with the words."
        )
    return {part: parts.get(part, [""] * len(articles)) for part in _PARTS}


def _strings(texts: Iterable[object], name: str) -> list[str]:
    strings = []
    for row, text in enumerate(texts):
        if not isinstance(text, str) and pd.isna(text) is not True:
            raise InputError(
                f"{name} must hold text, but row {row} holds {type(text).__name__}. "
                "Convert it to str, or pick another column."
            )
        strings.append(text if isinstance(text, str) else "")
    return strings


def _counter(words: NewsWords | None) -> ToneCounter:
    if words is not None and not isinstance(words, NewsWords):
        raise InputError("words must be a NewsWords. Make one with text.news_words().")
    return ToneCounter(words or news_words())


def _count(texts: list[str], counter: ToneCounter) -> pd.DataFrame:
    counts = np.array([counter(text) for text in texts], dtype=np.int64).reshape(-1, 3)
    return pd.DataFrame(counts, columns=["negative", "positive", "words"])


def _ratio(counts: pd.DataFrame) -> pd.Series:
    return (counts["negative"] - counts["positive"]) / counts["words"].where(counts["words"] > 0)
