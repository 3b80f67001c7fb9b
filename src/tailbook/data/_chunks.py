"""Read a text or Parquet file that is too large for memory, a chunk of typed rows at a time."""

import codecs
import csv
import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.data._dates import parse_dates
from tailbook.data._files import _PADDING, _delimiter, _encoding, _reader, as_text
from tailbook.data._names import key
from tailbook.data._numbers import is_missing, marks_shown, parse_numbers
from tailbook.data._parquet import is_parquet, parquet_file
from tailbook.data._settings import Settings, listed, option, quoted
from tailbook.data._workbook import XLS_SIGNATURE

_HEAD_BYTES = 100_000


@dataclass(frozen=True)
class Layout:
    """A vendor's columns. Those that are neither dates nor text are numbers."""

    vendor: str
    required: tuple[str, ...]  # "a|b" asks for either
    optional: tuple[str, ...]
    dates: tuple[str, ...]
    text: tuple[str, ...]
    aliases: Mapping[str, str]
    missing: Mapping[str, tuple[str, ...]]  # the vendor's codes for a missing number


@dataclass(frozen=True)
class _Plan:
    encoding: str
    delimiter: str  # empty for Parquet
    header_line: int
    header: list[str]
    columns: dict[str, int]
    decimal: str | None  # None if the first rows show both marks


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        try:
            yield
        except UnicodeError:
            raise InputError(f"Its text is garbled. Try {option('encoding')}.") from None
        except (pd.errors.ParserError, pd.errors.ParserWarning, csv.Error) as error:
            cause = str(error).rpartition("error: ")[2].strip()
            raise InputError(
                f"Its rows do not fit its header ({cause}). Export it again."
            ) from None
        except (EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile):
            raise InputError("It is a damaged or locked archive. Download it again.") from None
        except OSError as error:
            raise InputError(f"It cannot be opened: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from None


@contextmanager
def _open(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, unpacking a .gz or a .zip of one file as it is read."""
    if not path.is_file():
        problem = "It is not a file" if path.exists() else "There is no such file"
        raise InputError(
            f"{problem}. Give the path of a Parquet file, or of a CSV file, which may be zipped."
        )
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        start = stream.peek(8)
        if start.startswith(b"\x1f\x8b"):
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        elif start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(stream))
            names = [n for n in archive.namelist() if n[-1] != "/" and "__MACOSX" not in n]
            if len(names) != 1:
                raise InputError("It is a workbook, or an archive of several files. Pass one CSV.")
            stream = stack.enter_context(archive.open(names[0]))
        elif start.startswith(XLS_SIGNATURE):
            raise InputError("It is a workbook. Save it as CSV.")
        yield stream


def _first_rows(path: Path, layout: Layout, settings: Settings) -> tuple[str, str, list[list[str]]]:
    """Return the encoding, the delimiter and the cells of the file's first lines."""
    with _open(path) as stream:
        head = stream.read(_HEAD_BYTES)
        if is_parquet(head):
            with parquet_file(stream) as file:
                return "", "", [file.schema_arrow.names]
    encoding = settings.encoding or _encoding(head)[0]
    text = codecs.getincrementaldecoder(encoding)(errors="replace").decode(head)
    lines = io.StringIO(text, newline=None).readlines()[:200]
    if "\x00" in text or not text.strip():
        raise InputError(f"It is empty or not text. Export it from {layout.vendor} as CSV.")
    delimiter = _delimiter("".join(lines))
    rows = [[c.strip(_PADDING) for c in next(_reader([line], delimiter), [])] for line in lines]
    return encoding, delimiter, rows


def _plan(path: Path, layout: Layout, settings: Settings) -> _Plan:
    """Find the header and the columns from the file's first lines."""
    encoding, delimiter, rows = _first_rows(path, layout, settings)
    names = [name for need in layout.required + layout.optional for name in need.split("|")]
    known = {key(name): name for name in names} | dict(layout.aliases)
    start = max(range(min(len(rows), 30)), key=lambda i: sum(key(c) in known for c in rows[i]))
    header, columns = rows[start], {}
    for place, label in enumerate(header):
        if name := known.get(key(label)):
            if name in columns:
                raise InputError(f"It has two columns for {name!r}. Remove one.")
            columns[name] = place
    lacking = [need.split("|") for need in layout.required]
    if lacking := [need for need in lacking if not columns.keys() & set(need)]:
        raise InputError(
            f"It lacks the {layout.vendor} column(s) "
            f"{', '.join(' or '.join(map(repr, need)) for need in lacking)}. Its columns are "
            f"{listed(header, 40)}. Export it again with those added."
        )
    numeric = [place for name, place in columns.items() if name not in layout.dates + layout.text]
    cells = {row[i] for row in rows[start + 1 :] for i in numeric if i < len(row)}
    marks = marks_shown(cells) or {"."}
    decimal = settings.decimal or (marks.pop() if len(marks) == 1 else None)
    return _Plan(encoding, delimiter, start + 1, header, columns, decimal)


def _text(cells: pd.Series) -> pd.Series:
    """Return trimmed text, empty where missing, at the cost of the distinct cells only."""
    codes, distinct = pd.factorize(cells)
    trimmed = np.array([*(str(cell).strip(_PADDING) for cell in distinct), ""], dtype=object)
    return pd.Series(trimmed[codes], index=cells.index, name=cells.name, dtype=object)


def require_filled(values: pd.Series, label: str) -> None:
    if (empty := values.isna()).any():
        raise InputError(
            f"Column {quoted(label)} is empty on line {empty.idxmax()}. Mend that row."
        )


def _typed(
    raw: pd.DataFrame, plan: _Plan, layout: Layout, settings: Settings
) -> tuple[pd.DataFrame, Settings]:
    """Convert a chunk. Once a chunk shows the order of day and month, that holds for the rest."""
    columns = {}
    for name, place in plan.columns.items():
        cells = raw[place].rename(plan.header[place])
        if name in layout.dates:
            times, how = parse_dates(
                _text(cells), dayfirst=settings.dayfirst, date_format=settings.date_format
            )
            require_filled(times, plan.header[place])
            if "day first" in how or "month first" in how:
                settings = replace(settings, dayfirst="day first" in how)
            columns[name] = times.dt.normalize()
        elif name in layout.text:
            text = _text(cells).astype("category")
            columns[name] = text.cat.remove_categories([*filter(is_missing, text.cat.categories)])
        elif cells.dtype.kind in "iuf" and not np.isinf(cells).any():
            columns[name] = cells.astype(float)
        else:
            columns[name] = parse_numbers(
                _text(cells), decimal=settings.decimal, hint=lambda: plan.decimal
            )
        if codes := [float(code) for code in layout.missing.get(name, ()) if not code.isalpha()]:
            columns[name] = columns[name].mask(columns[name].isin(codes))
    return pd.DataFrame(columns).rename_axis("line"), settings


def _text_chunks(
    stream: IO[bytes], plan: _Plan, layout: Layout, rows: int
) -> Iterator[pd.DataFrame]:
    # One spare column catches a row with too many cells, which would shift its numbers.
    width = len(plan.header)
    untyped = [
        place
        for name, place in plan.columns.items()
        if name in layout.dates + layout.text or plan.decimal != "."
    ]
    codes = {plan.columns[c]: list(v) for c, v in layout.missing.items() if c in plan.columns}
    text = io.TextIOWrapper(stream, encoding=plan.encoding, errors="replace")
    for _ in range(plan.header_line):
        text.readline()
    reader = pd.read_csv(
        text,
        sep=r"\s+" if plan.delimiter == " " else plan.delimiter,
        names=range(width + 1),
        index_col=False,
        dtype=dict.fromkeys(untyped, object),
        na_values=codes,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        chunksize=rows,
    )
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            raw = next(reader, None)
        if raw is None:
            return
        raw.index += plan.header_line + 1
        if (long := raw[width].notna()).any():
            raise InputError(f"Line {long.idxmax()} has more cells than the header. Mend it.")
        yield raw


def _parquet_chunks(
    stream: IO[bytes], plan: _Plan, layout: Layout, rows: int
) -> Iterator[pd.DataFrame]:
    """Number the rows as a CSV file of the same table would."""
    line = plan.header_line + 1
    with parquet_file(stream) as file:
        for batch in file.iter_batches(
            rows, columns=[plan.header[i] for i in plan.columns.values()]
        ):
            raw = {}
            for name, place in plan.columns.items():
                cells = batch.column(plan.header[place]).to_pandas()
                if name in layout.dates + layout.text or cells.dtype not in ("float64", "int64"):
                    cells = pd.Series(as_text(cells), dtype=object)
                    cells = cells.mask(cells.isin(["", *layout.missing.get(name, ())]))
                raw[place] = cells
            yield pd.DataFrame(raw).set_axis(pd.RangeIndex(line, line + len(batch)))
            line += len(batch)


def _stream(
    path: Path, plan: _Plan, layout: Layout, settings: Settings, rows: int
) -> Iterator[pd.DataFrame]:
    found = False
    with naming(path), _open(path) as stream:
        for raw in (_text_chunks if plan.delimiter else _parquet_chunks)(
            stream, plan, layout, rows
        ):
            filled = raw.dropna(how="all", subset=list(plan.columns.values()))
            if len(filled):
                chunk, settings = _typed(filled, plan, layout, settings)
                found = True
                yield chunk
        if not found:
            raise InputError("It has a header but no rows. Export it again.")


def read_chunks(
    path: str | PathLike[str], layout: Layout, settings: Settings, rows: int
) -> Iterator[pd.DataFrame]:
    """Check the header at once, and return the rows lazily, indexed by line number."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the path of a file, not {type(path).__name__}.")
    rows, file = check_count(rows, "chunk_rows"), Path(path).expanduser()
    with naming(file):
        plan = _plan(file, layout, settings)
    return _stream(file, plan, layout, settings, rows)
