"""Turn a text file, a workbook or a Parquet file into rows of text."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data._dates import NUMERIC, take_apart
from tailbook.data._names import KNOWN, key
from tailbook.data._numbers import is_missing, is_number
from tailbook.data._parquet import distinct_values, is_parquet, read_columns, unpacked_size
from tailbook.data._settings import Settings, listed, option
from tailbook.data._workbook import XLS_SIGNATURE, read_rows

MAX_BYTES = 200_000_000
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NO_DELIMITER = "\x1f"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp850", "mac_roman")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECIMAL = re.compile(r"-?[0-9]+\.(?:[1-9]|[0-9]{2,20})")  # the commonest cell, and no date
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_PADDING = _INVISIBLE + " \t\r\n\xa0\u202f\u3000"

Row = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, by line number, and how the file was written."""

    rows: dict[int, Row]
    delimiter: str  # empty unless the file is text
    description: str
    bare: bool = False  # line 1 is known to be the header, and every other line to be data


def kind(cell: str) -> str:
    """Class a cell as missing ("_"), a date ("D"), a number ("N") or text ("T")."""
    return "T" if len(cell) > 60 else "N" if _DECIMAL.fullmatch(cell) else _kind(cell)


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    if is_missing(cell):
        return "_"
    number, parts = is_number(cell), take_apart(cell)
    if parts and parts.spelling not in NUMERIC and (not number or 0 < parts.month <= 12):
        return "D" if not number or parts.day <= 31 else "N"
    return "N" if number else "T"


def read_grid(path: Path, settings: Settings) -> Grid:
    """Read a file without interpreting its cells."""
    content = _content(path)
    if content.startswith((XLS_SIGNATURE, b"PK\x03\x04")):
        return _workbook(content, settings.sheet)
    if is_parquet(content):
        return _parquet(content)
    encoding, guessed = settings.encoding, False
    if not encoding:
        encoding, guessed = _encoding(content)
    if guessed and encoding == "utf-8":
        content = content.decode(errors="replace").encode()
    try:
        head = "".join(islice(_lines(content, encoding), 1000))
        if (
            "\x00" in head
            or head.startswith("%PDF")
            or re.match(r"(?i)\s*<(!doc|html|\?xml)", head)
        ):
            raise InputError(
                "It is a web page, a PDF or a binary file, not a table. Save the table as CSV "
                "or as an Excel workbook."
            )
        delimiter = _delimiter(head)
        rows = _split(content, encoding, delimiter)
    except UnicodeError:
        raise InputError(
            f"It is not valid {encoding} text. Name its encoding with {option('encoding')}."
        ) from None
    name = f"{encoding}, a guess" if guessed else encoding.removesuffix("-sig")
    layout = (
        f"separated by {_DELIMITERS[delimiter]}" if delimiter in _DELIMITERS else "in one column"
    )
    return Grid(rows, delimiter, f"text ({name}) {layout}")


def _content(path: Path) -> bytes:
    """Return the file's bytes, unpacked if it is a .gz or a .zip of one file."""
    try:
        if not path.is_file():
            problem = "It is not a file" if path.exists() else "There is no such file"
            raise InputError(f"{problem}. Give the path of a CSV, Excel or Parquet file.")
        _check_size(path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from None
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
            _check_size(len(content))
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            files = [
                f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename
            ]
            _check_size(sum(file.file_size for file in files))
            if len(files) == 1 and not files[0].filename.lower().endswith((".xlsx", ".xlsm")):
                content = archive.read(files[0])
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError("It is a damaged or locked archive or workbook. Save it again.") from None
    return content


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"It holds more than the limit of {MAX_BYTES / 1e6:,.0f} MB. Export only the assets, "
            "columns and dates that you need."
        )


def _encoding(content: bytes) -> tuple[str, bool]:
    """Return the encoding, and whether it is a guess among code pages."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name, False
    head = content[:20_000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 4, 10 * min(even, odd)):
        return ("utf-16-le" if odd > even else "utf-16-be"), False
    text = content.decode("utf-8", errors="replace")
    faults = text.count("\ufffd")
    # A stray byte does not make a code page of text that is otherwise UTF-8.
    if not faults or len(text) - len(text.encode("ascii", errors="ignore")) > 10 * faults:
        return "utf-8", faults > 0

    # A table has too few words for statistical detection, so first count what makes sense:
    # known column names, and currency signs or hard spaces beside digits.
    sense = {}
    for name in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = content.decode(name)[:20_000]
            cells = [cell for cell in re.split(r"[,;\t|\r\n]", text) if not cell.isascii()]
            signs = re.findall(r"[£€¥] ?\d|\d\s?(?:€|zł|Kč)|\d[\xa0’]\d", text)
            sense[name] = sum(key(cell) in KNOWN for cell in cells) + len(signs)
    best = max(sense, key=sense.__getitem__)
    if not sense[best] and re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        if match := from_bytes(content, cp_isolation=list(sense)).best():
            best = match.encoding
    return best, True


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")
    yield stream.readline().lstrip(_INVISIBLE)
    yield from stream


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(head: str) -> str:
    """Choose the delimiter that cuts most lines alike, into most dates and numbers."""
    lines = re.findall(r"[^\r\n]+\n?", head)
    numbers = all(re.fullmatch(r"[+-]?\d{1,7}(,\d+)?\s*", line) for line in lines[1:])
    if not lines or (numbers and "," not in lines[0]):
        return _NO_DELIMITER  # one column, whose commas are decimal
    scores = {_NO_DELIMITER: 0.0}
    for delimiter in _DELIMITERS:
        try:
            rows = [row for row in _reader(lines, delimiter) if any(row)]
        except csv.Error:
            rows = [line.split(delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths.total() <= len(rows) / 10:
            continue
        width, count = max(widths.items(), key=lambda item: (item[1], item[0]))
        alike = [row for row in rows if len(row) == width][-20:]
        kinds = [kind(cell.strip(_PADDING)) for row in alike for cell in row[:30]]
        values = 1 - kinds.count("T") / len(kinds)
        # Spaces also occur inside dates, numbers and names, so they must do clearly better.
        if delimiter != " ":
            scores[delimiter] = count * (0.1 + values)
        elif values >= 0.6 and (
            "D" in kinds or (len(scores) == 1 and not is_number(lines[-1].strip()))
        ):
            scores[delimiter] = count * values * 0.8
    return max(scores, key=scores.__getitem__)


def _split(content: bytes, encoding: str, delimiter: str) -> dict[int, Row]:
    """Split text into rows. A quote that is never closed must not swallow the lines after it."""
    limit = csv.field_size_limit(MAX_BYTES)
    try:
        with suppress(csv.Error):
            return _rows(_reader(_lines(content, encoding), delimiter, strict=True), one_line=False)
        return _rows(_reader(_lines(content, encoding), delimiter), one_line=True)
    except csv.Error as error:
        raise InputError(f"It is not a readable table ({error}). Save it as CSV again.") from None
    finally:
        csv.field_size_limit(limit)


def _rows(reader: Any, *, one_line: bool) -> dict[int, Row]:
    rows, line = {}, 1
    seen: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    for row in reader:
        if one_line and reader.line_num > line:
            raise InputError(f"Line {line} opens a quote that it does not close. Remove the quote.")
        cells = [cell.strip(_PADDING).replace("\xa0", " ") for cell in row]
        if any(cells):
            rows[line] = tuple(map(seen.setdefault, cells, cells))
        line = reader.line_num + 1
    return rows


def _workbook(content: bytes, sheet: str | int | None) -> Grid:
    try:
        sheets = read_rows(content)
    except Exception:  # the Excel libraries raise errors of many kinds on a damaged file
        raise InputError(
            "It is not a readable Excel workbook. Unpack or unlock it, and save it as .xlsx or CSV."
        ) from None
    grids = {}
    for name, values in sheets.items():
        rows = ((line, tuple(map(_text, row))) for line, row in values.items())
        grids[name] = {line: row for line, row in rows if any(row)}
    if sheet is not None:
        chosen = [name for name in grids if name.strip().casefold() == str(sheet).casefold()]
        if not chosen:
            raise InputError(f"It has no sheet {sheet!r}. Its sheets are {listed(grids)}.")
    else:
        filled = [name for name, rows in grids.items() if rows]
        chosen = [name for name in filled if _holds_values(grids[name])] or filled
        if len(chosen) > 1:
            raise InputError(
                f"The sheets {listed(chosen)} each hold a table. Choose one with {option('sheet')}."
            )
    if not chosen:
        return Grid({}, "", "Excel workbook")
    return Grid(grids[chosen[0]], "", f"Excel workbook, sheet {chosen[0]!r}")


def _parquet(content: bytes) -> Grid:
    """Number the rows as a CSV file of the same table would: the names are line 1."""
    _check_size(unpacked_size(content))
    columns = [[_text(name), *as_text(values)] for name, values in read_columns(content)]
    rows = enumerate(zip(*columns, strict=True), 1)
    return Grid({line: row for line, row in rows if line == 1 or any(row)}, "", "Parquet", True)


def as_text(values: pd.Series) -> np.ndarray:
    """Spell typed values as the cells of a text file."""
    codes, distinct = distinct_values(values)
    return np.array([*map(_text, distinct)], dtype=object)[codes]


def _holds_values(rows: dict[int, Row]) -> bool:
    """Tell a table from a sheet of notes."""
    values = (sum(kind(cell) in "DN" for cell in row) for row in islice(rows.values(), 200))
    return sum(count > 1 for count in values) > 1


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        # A fourth decimal keeps a true 1.234 from looking like a thousand and more.
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value).strip(_PADDING).replace("\xa0", " ")
