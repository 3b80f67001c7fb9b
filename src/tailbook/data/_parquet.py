"""Read the columns of a Parquet file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError

PARQUET_SIGNATURE = b"PAR1"
_BYTES_A_CELL = 8


def is_parquet(head: bytes) -> bool:
    """Tell Parquet from text whose first column happens to be called PAR1."""
    return head.startswith(PARQUET_SIGNATURE) and head[4:5] in (b"\x15", b"\x19", b"\x26")


@contextmanager
def parquet_file(source: Any) -> Iterator[Any]:
    """Open a stream as a :class:`pyarrow.parquet.ParquetFile`."""
    import pyarrow.parquet

    try:
        yield pyarrow.parquet.ParquetFile(source)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(
            "It is a damaged or encrypted Parquet file. Export it again, or save it as CSV."
        ) from None


def unpacked_size(content: bytes) -> int:
    """Return the bytes that the table takes up, from the file's own account of itself."""
    with parquet_file(io.BytesIO(content)) as file:
        about = file.metadata
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        return max(stored, about.num_rows * about.num_columns * _BYTES_A_CELL)


def read_columns(content: bytes) -> list[tuple[str, pd.Series]]:
    """Return each column with its name. An index that pandas saved comes first."""
    with parquet_file(io.BytesIO(content)) as file:
        frame = file.read().to_pandas(integer_object_nulls=True)
    index = frame.index
    numbered = isinstance(index, pd.RangeIndex) and index.name is None
    levels = [] if numbered else [index.get_level_values(i) for i in range(index.nlevels)]
    columns = [(level.name, level.to_series()) for level in levels] + list(frame.items())
    return [(_name(label), values) for label, values in columns]


def _name(label: object) -> str:
    """Join the levels of a name such as ("Close", "AAPL")."""
    parts = label if isinstance(label, tuple) else [label]
    return " ".join(str(part) for part in parts if part is not None).strip()


def distinct_values(column: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Return each cell's place in a list of plain values. A missing cell has -1, for None."""
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):  # lists and records
        codes, distinct = pd.factorize(column.astype(object).map(str, na_action="ignore"))
    values = distinct.tolist()
    if str(distinct.dtype).lower().startswith("float32"):
        values = [float(str(np.float32(value))) for value in values]  # 1.1, not 1.100000023
    return codes, [*map(_plain, values), None]


def _plain(value: object) -> object:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return float(value) if isinstance(value, Decimal) else value
