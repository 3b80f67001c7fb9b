"""Read a folder of annual reports: plain text, web pages and PDF files."""

import codecs
import io
import logging
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from tailbook._errors import InputError
from tailbook.data._files import _content, _encoding
from tailbook.data._settings import settle
from tailbook.data._table import FilePath

_SUFFIXES = {".txt", ".text", ".md", ".htm", ".html", ".xhtml", ".pdf"}
_SYSTEM_FILES = {".ds_store", "thumbs.db", "desktop.ini", "__macosx", ".git", ".ipynb_checkpoints"}
_YEAR = re.compile(r"(?i)(?:(?<![a-z])fy ?)?(?<!\d)((?:19|20)\d\d)(?:-?[01]\d-?[0-3]\d)?(?!\d)")
_FORM = re.compile(
    r"(?i)(?<![a-z0-9])(?:(?:form[ _-]?)?(?:10-?k|20-?f)|annual[ _-]?report)(?![a-z])"
)
_MARKUP = re.compile(r"(?i)<(?:!doctype html|html|body|sec-document)[\s>]")
_BLOCK = re.compile(r"(?i)<(?=/?(?:p|div|br|hr|t[dhr]|table|li|h[1-6]|section|title|d[dt])\b)")
_ATTACHMENT = re.compile(r"(?ms)^begin 644 .*?^end\s*$")  # pictures inside an EDGAR filing
_MISREAD = re.compile("â€|Ã[\x80-\xbf]|Â\xa0")  # UTF-8 that was once opened as a code page
_WORD = re.compile(r"[A-Za-z]{2,}")
_ENGLISH = {"the", "of", "and", "to", "for", "is", "we", "our", "that", "with"}
_SAMPLE = 200_000  # characters on which a text is judged
_WORDS_A_PAGE = 5  # a scan often has a page number or a stamp as its only text
_FEW_WORDS = 100


def read_reports(
    folder: FilePath,
    *,
    dated: bool = True,
    skip_unreadable: bool = False,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read every report in a folder and its subfolders, and account for every file.

    Parameters
    ----------
    folder : str or path
        Holds text, HTML or PDF files in English, of at most 200 MB each. A file's path gives its
        firm and fiscal year, as in ``ACME_2015.pdf``, ``ACME/2015.txt`` or ``2015/ACME.html``.
        "10-K" and "annual report" in a name are ignored, and so is whatever follows both the
        firm and the year. A subfolder must be named for a firm or a year.
    dated : bool
        With False, names need no firm and year, and those two columns are left out.
    skip_unreadable : bool
        Go on without the files that are empty, scanned, garbled, locked, of another type, or
        without a firm and year of their own. By default they raise an error that names each.
    encoding : str, optional
        That of the text and HTML files which do not mark their own. By default it is detected.

    Returns
    -------
    pandas.DataFrame
        Columns ``firm``, ``year``, ``file`` and ``text``. ``frame.attrs["skipped"]`` maps each file
        left out to the reason. ``frame.attrs["notes"]`` holds sentences that name those files, and
        the ones that were read but are doubtful: a guessed encoding, pages without text, very
        few words, another language, or the same text twice.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "ACME_2015.txt").write_text("We sell online. " * 40)
    ...     pathlib.Path(folder, "ACME_2016.pdf").touch()
    ...     reports = read_reports(folder, skip_unreadable=True)
    >>> reports[["firm", "year"]]
       firm  year
    0  ACME  2015
    >>> reports.attrs["skipped"]
    {'ACME_2016.pdf': 'It is empty. Download or export it again.'}
    """
    encoding = settle(encoding=encoding).encoding
    root = Path(folder).expanduser() if isinstance(folder, str | os.PathLike) and folder else None
    if root is None or not root.is_dir():
        raise InputError(
            f"{str(folder)!r} is not a folder. Give the folder that holds the reports."
        )
    rows, skipped, doubts = [], {}, []
    owners: dict[tuple[str, int], str] = {}
    copies: dict[str, str] = {}
    for path in _files(root, set()):
        relative = path.relative_to(root)
        name = relative.as_posix().encode(errors="replace").decode()
        try:
            text, remarks = _read(path, encoding)
            firm, year = _firm_and_year(name) if dated else (name, 0)
            if (first := owners.setdefault((firm.casefold(), year), name)) != name:
                raise InputError(
                    f"Its path gives the same firm and year as {first!r}: {firm!r}, {year}. "
                    "Keep one of them, or name them like ACME_2015.pdf in the top folder."
                )
        except InputError as error:
            skipped[name] = str(error)
            continue
        if (first := copies.setdefault(text, name)) != name:
            remarks.append(f"has the same text as {first!r}")
        doubts += [f"{name!r} {remark}." for remark in remarks]
        rows.append((firm, year, name, text))
    listing = "".join(f"\n  {name!r}: {reason}" for name, reason in skipped.items())
    if not rows:
        raise InputError(f"{root.name!r} holds no readable text, HTML or PDF report.{listing}")
    if skipped and not skip_unreadable:
        raise InputError(
            f"{len(skipped)} file(s) in {root.name!r} cannot be used. Mend or remove them, or pass "
            f"skip_unreadable=True to go on with the other {len(rows)}.{listing}"
        )
    frame = pd.DataFrame(rows, columns=["firm", "year", "file", "text"])
    frame["firm"] = frame.groupby(frame["firm"].str.casefold())["firm"].transform("first")
    frame = frame.sort_values(["firm", "year"], ignore_index=True)
    frame = frame if dated else frame[["file", "text"]]
    left_out = [f"{name!r} was left out. {reason}" for name, reason in skipped.items()]
    summary = f"Read {len(rows):,} of {len(rows) + len(skipped):,} files."
    frame.attrs = {"skipped": skipped, "notes": (summary, *left_out, *doubts)}
    return frame


def _files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield the files in order of name, and any folder that cannot be listed."""
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        yield folder
        return
    for path in entries:
        if path.name.lower() in _SYSTEM_FILES or path.name.startswith("._"):
            continue
        if not os.path.isdir(path):
            yield path
        elif path.resolve() not in seen:
            yield from _files(path, seen)


def _firm_and_year(name: str) -> tuple[str, int]:
    *folders, file = unicodedata.normalize("NFC", name).split("/")
    parts = [*folders, Path(file.removesuffix(".gz")).stem]
    years = next((set(found) for part in parts[::-1] if (found := _YEAR.findall(part))), set())
    pieces = (piece for part in parts for piece in _YEAR.split(part)[::2])
    firms = [firm for piece in pieces if (firm := _FORM.sub("", piece).strip(" _-.,()[]"))]
    if len(years) != 1 or not firms:
        raise InputError(
            "Its path does not give one firm and one year. Name it like ACME_2015.pdf."
        )
    return firms[0], int(years.pop())


def _read(path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """Return a file's text, and what is doubtful about it."""
    if not os.path.isfile(path):
        raise InputError("It cannot be opened. Check its permissions, or where it links to.")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _SUFFIXES:
        raise InputError("It is not a .txt, .html or .pdf file. Save it as one, if it is a report.")
    content = _content(path)
    if not content.strip():
        raise InputError("It is empty. Download or export it again.")
    if b"%PDF-" in content[:1024]:
        text, remarks = _pdf(content)
    else:
        text, remarks = _decode(content, encoding)
        if "htm" in suffix or _MARKUP.search(text[:5000]):
            text = _html(text)
        if suffix == ".pdf":
            raise InputError(
                "It is named .pdf but is no PDF file. Download it again, or rename it."
            )
    return text, remarks + _judge(text)


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    from bs4.dammit import EncodingDetector

    detected, guessed = _encoding(content)
    unmarked = guessed or detected == "utf-8"
    if encoding and unmarked:
        try:
            return content.decode(encoding), []
        except UnicodeError:
            raise InputError(f"It is not valid {encoding} text. Save it as UTF-8.") from None
    if guessed and (declared := EncodingDetector.find_declared_encoding(content, is_html=True)):
        try:
            if not codecs.lookup(declared).name.startswith("utf"):
                return content.decode(declared), []
        except (LookupError, UnicodeError):
            pass  # a wrong declaration leaves the guess, which is reported
    text = content.decode(detected, errors="replace")
    if guessed or "\ufffd" in text:
        return text, [f"is not clean Unicode, and was read as {detected}, a guess"]
    return text, []


def _html(markup: str) -> str:
    from bs4 import BeautifulSoup, ParserRejectedMarkup

    # Blocks separate words. Inline tags must not, since filings put them inside words.
    markup = _BLOCK.sub("\n<", _ATTACHMENT.sub("", markup))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            page = BeautifulSoup(markup, "html.parser")
        except ParserRejectedMarkup:
            raise InputError("Its HTML is damaged. Save the page as text.") from None
    for hidden in page(["script", "style", "title", "ix:header", "sec-header"]):
        hidden.extract()
    return page.get_text()


def _pdf(content: bytes) -> tuple[str, list[str]]:
    from pypdf import PdfReader

    logger = logging.getLogger("pypdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        pages = [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]
    except Exception:  # pypdf raises errors of many kinds on a damaged file
        raise InputError("It is a damaged or locked PDF. Save an unlocked copy, or text.") from None
    finally:
        logger.setLevel(level)
    blank = sum(len(page.split()) < _WORDS_A_PAGE for page in pages)
    if blank == len(pages):
        raise InputError(
            "It has no text, so it is probably a scan. Run text recognition (OCR) on it."
        )
    remark = f"has no text on {blank} of its {len(pages)} pages, which may be scans"
    return "\n".join(pages), [remark] if blank else []


def _judge(text: str) -> list[str]:
    """Refuse what is not writing in the Latin alphabet, and remark on what is doubtful."""
    words = [match[0].lower() for match in islice(_WORD.finditer(text), _SAMPLE // 6)]
    sample = "".join(text[:_SAMPLE].split())
    letters = sum(map(str.isalpha, sample))
    broken = sum(c == "\ufffd" or unicodedata.category(c) in ("Cc", "Co") for c in sample)
    latin = sum(map(len, _WORD.findall(sample)))
    if broken > 0.05 * len(sample) + 1 or latin < letters / 2:
        raise InputError(
            "Its text is garbled or not in the Latin alphabet. Save it as UTF-8 text in English; "
            "a PDF with unusual fonts needs text recognition (OCR)."
        )
    if not words:
        raise InputError("It has no words: it is empty, or holds only numbers or pictures.")
    if len(words) < _FEW_WORDS:
        return [f"has only {len(words)} word(s)"]
    if sum(word in _ENGLISH for word in words) < 0.02 * len(words):
        return ["does not read like English: check its language and encoding"]
    if misread := _MISREAD.search(text, 0, _SAMPLE):
        return [f"has garbled characters such as {misread[0]!r}, from a wrong conversion"]
    return []
