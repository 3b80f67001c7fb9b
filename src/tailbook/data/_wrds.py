"""Read exports of OptionMetrics' option prices and of CRSP's daily stock file, in chunks."""

import re
from collections.abc import Iterator
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from tailbook._errors import InputError
from tailbook.data._chunks import Layout, naming, read_chunks, require_filled
from tailbook.data._settings import quoted, settle

_COMPUTED = ("impl_volatility", "delta", "gamma", "vega")
_OPTIONMETRICS = Layout(
    "OptionMetrics",
    required=(
        "permno|cusip",
        "date",
        "exdate",
        "cp_flag",
        "strike_price",
        "best_bid",
        "best_offer",
        "volume",
        "open_interest",
        "impl_volatility",
        "delta",
    ),
    optional=("gamma", "vega", "cfadj", "ss_flag"),
    dates=("date", "exdate"),
    text=("cusip", "cp_flag", "ss_flag"),
    aliases={"expiration": "exdate", "callput": "cp_flag", "impliedvolatility": "impl_volatility"},
    missing=dict.fromkeys(_COMPUTED, ("-99.99",)),
)
_CRSP = Layout(
    "CRSP",
    required=("permno", "date", "prc", "ret", "cfacpr", "divamt|retx"),
    optional=("cusip", "ncusip", "bid", "ask"),
    dates=("date",),
    text=("cusip", "ncusip"),
    aliases={f"dly{name}": name for name in ("prc", "ret", "retx", "bid", "ask")}
    | {"dlycaldt": "date", "dlycumfacpr": "cfacpr", "dlyorddivamt": "divamt"},
    missing=dict.fromkeys(("ret", "retx"), (*"ABCDE", "-44", "-55", "-66", "-77", "-88", "-99")),
)
_KINDS = {"c": "C", "call": "C", "p": "P", "put": "P"}


def _cusip(code: str) -> str:
    """Drop the check digit, and restore the zeros that a spreadsheet takes off."""
    return re.sub(r"\.0$", "", code).upper().zfill(8)[:8]


def _finish(path: str | PathLike[str], chunk: pd.DataFrame) -> pd.DataFrame:
    for name in chunk.columns.intersection(["cusip", "ncusip"]):
        chunk[name] = chunk[name].map(_cusip, na_action="ignore").astype("category")
    if "ss_flag" in chunk:
        flag = chunk["ss_flag"]
        chunk["ss_flag"] = 1.0 * (flag.notna() & ~flag.isin(["0", "0.0", "0,0"]))
    with naming(Path(path)):
        if "cp_flag" not in chunk:
            require_filled(chunk["permno"], "permno")
            return chunk
        require_filled(chunk["cp_flag"], "cp_flag")
        kinds = chunk["cp_flag"].map(lambda flag: _KINDS.get(flag.lower()))
        if (unknown := kinds.isna()).any():
            line = unknown.idxmax()
            raise InputError(
                f"Column 'cp_flag' has {quoted(chunk.at[line, 'cp_flag'])} on line {line}. "
                "Write C for a call and P for a put."
            )
    chunk["cp_flag"] = pd.Categorical(kinds, ["C", "P"])
    return chunk


def read_optionmetrics(
    path: str | PathLike[str],
    *,
    chunk_rows: int = 100_000,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Iterator[pd.DataFrame]:
    """Read an export of OptionMetrics' option prices, of any size, a chunk at a time.

    For one underlying's chain in the book's own columns, use :func:`read_options`.

    Parameters
    ----------
    path : str or path
        Parquet, or delimited text, plain or packed as ``.gz`` or ``.zip``. In any order and letter
        case, it needs the columns ``date``, ``exdate``, ``cp_flag``, ``strike_price`` (the strike
        times 1000), ``best_bid``, ``best_offer``, ``volume``, ``open_interest``,
        ``impl_volatility``, ``delta``, and ``cusip`` or CRSP's ``permno``. It may have ``gamma``,
        ``vega``, ``cfadj`` and ``ss_flag``. Other columns are ignored.
    chunk_rows : int
        The most rows in a chunk.
    dayfirst, decimal, encoding
        As for :func:`read_prices`.

    Returns
    -------
    iterator of pandas.DataFrame
        Those columns under OptionMetrics' names and units, indexed by line number. CUSIPs have
        eight characters, ``ss_flag`` is 1 for any special settlement, and the code -99.99 is NaN.
        No quote is dropped. ``pd.concat`` joins the chunks of a small file.

    Raises
    ------
    InputError
        At once if columns are missing, naming them all. A bad cell is reported, with its line,
        when its chunk is read.
    """
    settings = settle(dayfirst=dayfirst, decimal=decimal, encoding=encoding, date_format=None)
    return map(partial(_finish, path), read_chunks(path, _OPTIONMETRICS, settings, chunk_rows))


def read_crsp(
    path: str | PathLike[str],
    *,
    chunk_rows: int = 250_000,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Iterator[pd.DataFrame]:
    """Read an export of CRSP's daily stock file, of any size, a chunk at a time.

    For a table of prices with a column for each stock, use :func:`read_prices`.

    Parameters
    ----------
    path : str or path
        Parquet, or delimited text, plain or packed as ``.gz`` or ``.zip``. In any order and letter
        case, it needs the columns ``permno``, ``date``, ``prc``, ``ret``, ``cfacpr``, and
        ``divamt`` or ``retx``. It may have ``cusip`` and ``ncusip``, the link to OptionMetrics, and
        closing ``bid`` and ``ask``. The newer names ``DlyCalDt``, ``DlyPrc``, ``DlyRet``,
        ``DlyRetx``, ``DlyCumFacPr``, ``DlyOrdDivAmt``, ``DlyBid`` and ``DlyAsk`` serve as well.
    chunk_rows, dayfirst, decimal, encoding
        As for :func:`read_optionmetrics`.

    Returns
    -------
    iterator of pandas.DataFrame
        Those columns under the older names, indexed by line number. CRSP's codes for a missing
        return, such as ``C`` and -99, are NaN. A negative ``prc``, which marks the midpoint of bid
        and ask, keeps its sign.

    Raises
    ------
    InputError
        As for :func:`read_optionmetrics`.
    """
    settings = settle(dayfirst=dayfirst, decimal=decimal, encoding=encoding, date_format=None)
    return map(partial(_finish, path), read_chunks(path, _CRSP, settings, chunk_rows))
