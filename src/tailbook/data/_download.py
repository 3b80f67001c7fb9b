"""Fetch a public file into the cache, by pinned address and SHA-256."""

import hashlib
import logging
import os
import shutil
import warnings
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from tailbook._errors import InputError
from tailbook._paths import cache_folder

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


def fetch(file: str, sha256: str) -> Path:
    """Return the cached copy of ``file`` (``OWNER/REPO/COMMIT/PATH``), fetching it if need be.

    pooch writes to a temporary file and renames it once the checksum is right, so a failure
    leaves nothing behind and two processes can fetch the same file at once.
    """
    target = cache_folder() / "downloads" / file
    if _is_intact(target, sha256):
        return target

    with warnings.catch_warnings():
        # In a notebook, pooch's import asks for a progress widget that we never use.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch

    base = os.environ.get("TAILBOOK_MIRROR", "").strip() or HOST
    if urlsplit(base).scheme in ("http", "https"):
        address = f"{base.rstrip('/')}/{quote(file)}"
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    else:
        folder = url2pathname(urlsplit(base).path) if base.startswith("file:") else base
        address = str(Path(folder).expanduser() / file)
        downloader = _copy

    _check_writable(target.parent)
    log = pooch.get_logger()
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        pooch.retrieve(
            address,
            f"sha256:{sha256}",
            fname=target.name,
            path=target.parent,
            downloader=downloader,
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Could not fetch {target.name} from {address}: {_cause(error)}. Try again, set "
            "TAILBOOK_MIRROR to a folder or URL that holds a good copy, or save one as "
            f"{target}. `--data bundled` needs no download."
        ) from None
    finally:
        log.setLevel(level)
    return target


def _is_intact(path: Path, sha256: str) -> bool:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == sha256
    except OSError:
        return False


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        writable = os.access(folder, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise InputError(
            f"The cache {cache_folder()} is not writable. Set TAILBOOK_CACHE to another folder."
        )


def _copy(source: str, target: str, _pooch: object) -> None:
    shutil.copyfile(source, target)


def _cause(error: Exception) -> str:
    """Say in a few words why a fetch failed."""
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code} {response.reason}"
    if not isinstance(error, OSError):
        if "hash" in str(error):
            return "its SHA-256 checksum is not the catalog's, so the file was discarded"
        return str(error)
    return error.strerror or f"the connection failed ({type(error).__name__})"
