"""Read the kinds of file that several public sets come in."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailbook.data._shape import dated
from tailbook.data._workbook import read_sheets


def r_object(path: Path) -> Any:
    """Return the one object in an R data file, with ``xts`` series as dated frames."""
    import rdata

    def xts(values: Any, attributes: dict[str, Any]) -> pd.DataFrame:
        frame = pd.DataFrame(np.asarray(values), columns=attributes["dimnames"][1])
        return dated(frame, pd.to_datetime(attributes["index"], unit="s").normalize())

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "xts": xts, "Date": lambda days, _: days}
    with warnings.catch_warnings():
        # rdata warns of each R class that it reads as the plain type underneath.
        warnings.filterwarnings("ignore", "Missing constructor")
        (value,) = rdata.read_rda(path, constructor_dict=classes, default_encoding="utf8").values()
    return value.rename(columns=str) if isinstance(value, pd.DataFrame) else value


def read_sheet(path: Path, name: str | None = None, skip: int = 0) -> pd.DataFrame:
    """Return a sheet, by default the first, with its first column as the index."""
    sheets = read_sheets(path.read_bytes())
    header, *rows = sheets[name or next(iter(sheets))][skip:]
    frame = pd.DataFrame(rows, columns=[str(cell).strip() for cell in header], dtype=object)
    return frame.dropna(how="all").set_index(frame.columns[0])


def xts_close(path: Path) -> pd.DataFrame:
    return r_object(path).set_axis(["close"], axis=1)


def dated_csv(path: Path, columns: dict[str, str] | None = None, divisor: int = 1) -> pd.DataFrame:
    """Read a table with dates in its first column. A lone series is named ``close``."""
    frame = pd.read_csv(path, index_col=0, na_values=".")
    if columns:
        frame = frame[list(columns)].rename(columns=columns)
    elif frame.shape[1] == 1:
        frame.columns = ["close"]
    return dated(frame / divisor, frame.index)
