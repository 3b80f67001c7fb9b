"""From documents to counts of word stems, and to sentiment."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.text._report_words import NEGATIVE, POSITIVE, STOP

Texts: TypeAlias = pd.Series | Mapping[str, str] | Iterable[str]

_ADDRESS = re.compile(r"\w@\w|://|^\W*www\.")
_DROPPED = re.compile("[\u0300-\u036f\xad]|['’](?:s|re|ve|ll|d)\\b|n['’]t\\b")
_BROKEN = re.compile(r"-(?<=[a-z]-)\r?\n\s*(?=[a-z])")
_WORD = re.compile(r"[a-z]{2,}")


def count_stems(
    texts: Texts, *, min_count: int = 25, stop_words: Iterable[str] | None = None
) -> pd.DataFrame:
    """Turn English documents into a document-term matrix (Fritzsch 2022, section 5.2.1).

    The text is lower-cased. Numbers, special characters, e-mail and web addresses, single letters
    and stop words go, and Porter's (1980) algorithm cuts each remaining word to its stem. It is
    his revised version (Snowball English), which gives the stems that the thesis prints.

    Parameters
    ----------
    texts : pandas.Series, dict or list of str
        The documents.
    min_count : int
        Keep the stems that occur at least this often in all documents together.
    stop_words : list of str, optional
        Words to remove, in place of a short model-written list.

    Returns
    -------
    pandas.DataFrame
        Counts, with a row for every document and a column for each stem, in alphabetical order.

    Examples
    --------
    >>> count_stems(["Technology: 3 new technologies.", "A technological firm"], min_count=1)
       firm  new  technolog
    0     0    1          2
    1     1    0          1
    """
    documents = _as_texts(texts)
    min_count = check_count(min_count, "min_count")
    stop = STOP if stop_words is None else _as_words(stop_words, "stop_words")
    places: dict[str, int] = {}
    token_places: dict[str, list[int]] = {}
    rows = []
    for text in documents:
        columns, numbers = [], []
        for token, number in _tokens(text).items():
            if token not in token_places:
                stems = [_stem(word) for word in _words(token) if word not in stop]
                token_places[token] = [places.setdefault(stem, len(places)) for stem in stems]
            for place in token_places[token]:
                columns.append(place)
                numbers.append(number)
        rows.append((np.array(columns, dtype=np.int32), np.array(numbers, dtype=np.int32)))
    totals = np.zeros(len(places))
    for row in rows:
        np.add.at(totals, *row)
    kept = sorted(stem for stem, place in places.items() if totals[place] >= min_count)
    if not kept:
        raise InputError(
            f"No word stem occurs {min_count} time(s) or more in the {len(documents)} "
            "document(s). Pass more English text, or lower min_count."
        )
    order = np.array([places[stem] for stem in kept])
    counts = np.empty((len(rows), len(kept)), dtype=np.int32)
    for line, row in zip(counts, rows, strict=True):
        line[:] = np.bincount(*row, minlength=len(places))[order]
    return pd.DataFrame(counts, index=documents.index, columns=kept)


def sentiment(
    texts: Texts, *, positive: Iterable[str] | None = None, negative: Iterable[str] | None = None
) -> pd.Series:
    """Return positive less negative words, as a share of all words (Fritzsch 2022, 5.2.7).

    Words are matched whole and unstemmed, in any letter case. Negation is ignored.

    Parameters
    ----------
    texts : pandas.Series, dict or list of str
        The documents. One without words gets NaN.
    positive, negative : list of str, optional
        The word lists, such as those of Loughran and McDonald (2011) in the data set
        ``loughran_mcdonald``. The defaults are short model-written lists.

    Examples
    --------
    >>> sentiment(["Strong gains offset the losses"]).item()
    0.2
    """
    documents = _as_texts(texts)
    good = POSITIVE if positive is None else _as_words(positive, "positive")
    bad = NEGATIVE if negative is None else _as_words(negative, "negative")
    scores: dict[str, tuple[int, int]] = {}
    tones = []
    for text in documents:
        net = total = 0
        for token, number in _tokens(text).items():
            if token not in scores:
                words = _words(token)
                scores[token] = sum((word in good) - (word in bad) for word in words), len(words)
            sign, size = scores[token]
            net += sign * number
            total += size * number
        tones.append(net / total if total else np.nan)
    return pd.Series(tones, index=documents.index, name="sentiment")


def _tokens(text: str) -> Counter[str]:
    """Count what stands between spaces, so that each distinct token is cleaned only once."""
    return Counter(_BROKEN.sub("", text).lower().split())


def _words(token: str) -> list[str]:
    if _ADDRESS.search(token):
        return []
    return _WORD.findall(_DROPPED.sub("", unicodedata.normalize("NFKD", token)))


@lru_cache(maxsize=2**16)
def _stem(word: str) -> str:
    import snowballstemmer

    return str(snowballstemmer.stemmer("english").stemWord(word))


def _as_texts(texts: Texts) -> pd.Series:
    if isinstance(texts, str | bytes | pd.DataFrame) or not isinstance(texts, Iterable):
        raise InputError(
            "texts must be a list or a Series of documents. Put a single text in a list, "
            "or pick a table's column, as in reports['text']."
        )
    labelled = isinstance(texts, pd.Series | Mapping)
    documents = pd.Series(texts if labelled else list(texts), dtype=object)
    if documents.empty:
        raise InputError("texts holds no document. Pass at least one.")
    for label, text in documents.items():
        if not isinstance(text, str):
            raise InputError(
                f"Document {label!r} is {type(text).__name__}, not text. Drop it or decode it."
            )
    return documents


def _as_words(words: Iterable[str], name: str) -> frozenset[str]:
    if isinstance(words, str | pd.DataFrame) or not isinstance(words, Iterable):
        raise InputError(f"{name} must be a list of words, such as ['gain', 'loss'].")
    return frozenset(str(word).strip().lower() for word in words)
