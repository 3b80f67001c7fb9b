"""The catalog: ``data/catalog`` says what each set is (TOML) and lists its files (CSV)."""

import csv
import sys
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from tailbook._errors import InputError
from tailbook._paths import shipped_book
from tailbook.data import _bundled
from tailbook.data._compact import compact
from tailbook.data._download import HOST, DownloadError, fetch_all

_COLUMNS = ["source", "title", "span", "publisher", "copy", "terms", "notes", "files", "sha256"]


def catalog() -> pd.DataFrame:
    """Describe every data set that :func:`load` knows.

    Returns
    -------
    pandas.DataFrame
        A row for each name. ``source`` is ``"bundled"`` or ``"public"``; ``title``, ``span``,
        ``publisher``, ``copy``, ``terms`` and ``notes`` are text; ``files`` and ``sha256`` are
        tuples with the path or address and the checksum of each file; ``bytes`` is the size of the
        download, which is 0 for a bundled set.

    Examples
    --------
    >>> catalog().loc["sp500", "source"]
    'bundled'
    """
    table = pd.DataFrame.from_dict(_entries(), orient="index")[_COLUMNS].rename_axis("name")
    table["bytes"] = [sum(entry["bytes"]) for entry in _entries().values()]
    table["files"] = [
        tuple(f"{HOST}/{file}" for file in files) if source == "public" else files
        for source, files in zip(table["source"], table["files"], strict=True)
    ]
    return table


def load(name: str) -> pd.DataFrame:
    """Return one of the book's data sets.

    A bundled set needs no network. A public set is downloaded on first use, checked against
    its SHA-256, and kept as a compact copy. ``TAILBOOK_MIRROR`` (a folder or URL) replaces the
    download host, and ``TAILBOOK_CACHE`` moves the cache.

    Parameters
    ----------
    name : str
        A name from :func:`catalog`, whose ``notes`` give the columns and units.

    Returns
    -------
    pandas.DataFrame
        Time series have an ascending ``DatetimeIndex``; a month or a year is dated on its last
        day. Option sets have the columns of :func:`read_options`.

    Raises
    ------
    InputError
        If the name is unknown, or a download fails or has the wrong checksum.

    Examples
    --------
    >>> float(load("sp500").loc["1987-10-19", "close"])
    224.84
    """
    entry = _entry(name)
    if entry["source"] == "bundled":
        return _bundled.read(name, _locate(entry["files"][0]))
    read = import_module(f"tailbook.data._public.{entry['part']}").READERS[name]
    contents = f"{entry['files']} {entry['sha256']}"
    return compact(name, contents, lambda: read(*download([name])))


def download(names: Iterable[str] | str | None = None) -> list[Path]:
    """Fill the cache, so that public data can be loaded offline.

    A passing fault is tried again, and a file that was cut off is continued, also by a later
    call. Each set's size shows on stderr first, and progress after two seconds. If the host has
    lost a file, the other sets are fetched before the error names it.

    Parameters
    ----------
    names : list of str, optional
        The data sets to fetch; by default every public one. Bundled names are skipped.

    Returns
    -------
    list of pathlib.Path
        The cached files. One that was already there is fetched again only if it is damaged.
    """
    if isinstance(names, str):
        names = [names]
    public = [
        n for n in (_entries() if names is None else names) if _entry(n)["source"] == "public"
    ]
    paths, lost = [], []
    for name in public:
        entry = _entry(name)
        checksums = dict(zip(entry["files"], entry["sha256"], strict=True))
        try:
            paths += fetch_all(checksums, partial(_announce, name))
        except DownloadError as error:
            if not error.gone:  # The other sets would fail in the same way, and slowly.
                raise
            lost.append(f"The data set {name} is incomplete. {error}")
    if lost:
        raise DownloadError("\n".join(lost))
    return list(dict.fromkeys(paths))


def megabytes(size: int) -> str:
    """Return a size in bytes as a reader would say it."""
    return f"{size / 1e6:,.0f} MB" if size >= 1e7 else f"{max(size / 1e6, 0.1):.1f} MB"


def _announce(name: str, files: list[str]) -> None:
    sizes = dict(zip(_entry(name)["files"], _entry(name)["bytes"], strict=True))
    count = "1 file" if len(files) == 1 else f"{len(files)} files"
    size = megabytes(sum(sizes[file] for file in files))
    print(f"Downloading {name}: {count}, {size}.", file=sys.stderr, flush=True)


@cache
def _entries() -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for part in sorted((shipped_book() / "data" / "catalog").glob("*.toml")):
        empty = {"part": part.stem, "files": (), "sha256": (), "bytes": ()}
        for source, sets in tomllib.loads(part.read_text(encoding="utf-8")).items():
            entries |= {name: {**entry, "source": source, **empty} for name, entry in sets.items()}
        with part.with_suffix(".csv").open(encoding="utf-8", newline="") as stream:
            for row in csv.DictReader(stream):
                entry = entries[row["name"]]
                entry["files"] += (row["file"],)
                entry["sha256"] += (row["sha256"],)
                entry["bytes"] += (int(row.get("bytes", 0)),)
    return entries


def _entry(name: str) -> dict[str, Any]:
    if isinstance(name, str) and name in _entries():
        return _entries()[name]
    near = get_close_matches(str(name).lower(), _entries())
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    raise InputError(
        f"Unknown data set {name!r}.{hint} `tailbook data` and data.catalog() list them all; "
        "for a file of your own, use data.read_prices."
    )


def _locate(file: str) -> Path:
    """Find a bundled file: in the book, or inside arch, which is slow to import."""
    root = shipped_book()
    if file.startswith("arch/") and (spec := find_spec("arch")) and spec.origin:
        root = Path(spec.origin).parents[1]
    if not (root / file).is_file():
        raise InputError(f"The bundled file {root / file} is missing. Install tailbook again.")
    return root / file
