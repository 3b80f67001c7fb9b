"""Keep text from a reader's file as text, on a page and in a spreadsheet."""

import re

import pandas as pd

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
_NUMBER = re.compile(r"[-+]?[\d.,]*(e[-+]?\d+)?%?", re.IGNORECASE)


def plain(text: object) -> str:
    r"""Escape text so that Markdown shows it as it is, on one line.

    Examples
    --------
    >>> print(plain("<b>*AAPL*</b>"))
    \<b\>\*AAPL\*\<\/b\>
    """
    return _PUNCTUATION.sub(r"\\\g<0>", " ".join(str(text).split()))


def safe_csv(frame: pd.DataFrame, *, index: bool = True) -> str:
    """Return the frame as CSV, with an apostrophe before text that a spreadsheet would run."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_defuse))
    safe = safe.rename(index=_defuse, columns=_defuse)
    safe.index = safe.index.set_names([_defuse(name) for name in frame.index.names])
    safe.columns = safe.columns.set_names([_defuse(name) for name in frame.columns.names])
    return safe.to_csv(index=index, lineterminator="\n")


def _defuse(value: object) -> object:
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    text = value.replace("\r", " ")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
