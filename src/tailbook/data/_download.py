"""Fetch public files into the cache, by pinned address and SHA-256."""

import glob
import hashlib
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from tailbook._errors import InputError
from tailbook._paths import cache_folder

HOST = "https://raw.githubusercontent.com"
QUIET_SECONDS = 2.0
_BAR = "Downloading: {percentage:3.0f}%|{bar:10}| {desc}"


class DownloadError(InputError):
    """A file could not be fetched. It is ``gone`` if the host answered, but without a good copy."""

    gone = False


def fetch_all(
    checksums: Mapping[str, str], announce: Callable[[list[str]], None] = lambda files: None
) -> list[Path]:
    """Return the cached copy of each file (``OWNER/REPO/COMMIT/PATH``), fetching it if need be.

    ``announce`` hears of the files that are to be fetched, before the first is.
    """
    targets = {file: cache_folder() / "downloads" / file for file in checksums}
    missing = [file for file in checksums if not _is_intact(targets[file], checksums[file])]
    if missing:
        announce(missing)
        progress = _Progress(len(missing))
        with progress.bar:
            for file in missing:
                progress.start(targets[file].name)
                _fetch(file, checksums[file], targets[file], progress)
            progress.finish()
    return list(targets.values())


def fetch(file: str, sha256: str) -> Path:
    """Return the cached copy of one file."""
    return fetch_all({file: sha256})[0]


class _Progress:
    """One bar on stderr for all the files, which appears only if there is something to wait for."""

    def __init__(self, files: int) -> None:
        from tqdm import tqdm

        self._files, self._number, self._name = files, 0, ""
        self.bar = tqdm(
            total=files,
            file=sys.stderr,
            delay=QUIET_SECONDS,
            mininterval=min(1.0, QUIET_SECONDS),
            miniters=0,
            bar_format=_BAR,
        )

    def start(self, name: str) -> None:
        self._number, self._name = self._number + 1, name
        self.received(0, 0)

    def received(self, size: int, share: float) -> None:
        self._describe(f"{size / 1e6:.1f} MB")
        self.bar.update(self._number - 1 + min(share, 0.999) - self.bar.n)

    def waiting(self, cause: str, seconds: float) -> None:
        self._describe(f"{cause}; next try in {seconds:.0f} s")
        self.bar.delay = 0
        self.bar.refresh()

    def finish(self) -> None:
        self.bar.set_description_str("done", refresh=False)
        self.bar.n = self._files

    def _describe(self, state: str) -> None:
        text = f"file {self._number} of {self._files}, {self._name}: {state}"
        self.bar.set_description_str(text, refresh=False)


def _fetch(file: str, sha256: str, target: Path, progress: _Progress) -> None:
    """Fill a partial file, and give it the target's name once its checksum is right.

    Each process has a partial file of its own, so two can fetch the same file without a lock.
    """
    from tailbook.data._transfer import WRONG_CHECKSUM, TransferError, transfer

    _check_writable(target.parent)
    own = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.part")
    left = target.with_name(f"{target.name}.left.part")
    base = os.environ.get("TAILBOOK_MIRROR", "").strip() or HOST
    try:
        if urlsplit(base).scheme in ("http", "https"):
            address = f"{base.rstrip('/')}/{quote(file)}"
            with suppress(OSError, ValueError):  # There may be no earlier part to go on from.
                shutil.copyfile(max(_parts(target), key=lambda part: part.stat().st_size), own)
                left.unlink()
            with own.open("a+b") as part:
                transfer(address, part, sha256, progress)
        else:
            folder = url2pathname(urlsplit(base).path) if base.startswith("file:") else base
            address = str(Path(folder).expanduser() / file)
            shutil.copyfile(address, own)
            if not _is_intact(own, sha256):
                own.unlink()
                raise TransferError(WRONG_CHECKSUM, tries=1)
        own.replace(target)
    except (OSError, TransferError) as error:
        if not _is_intact(target, sha256):  # Another process may have finished it.
            cause = getattr(error, "strerror", None) or error
            failure = DownloadError(
                f"Could not fetch {target.name} from {address}: {cause}. Try again, set "
                "TAILBOOK_MIRROR to a folder or URL that holds a good copy, or save one as "
                f"{target}. `--data bundled` needs no download."
            )
            failure.gone = isinstance(error, FileNotFoundError) or getattr(error, "tries", 0) == 1
            raise failure from None
    finally:
        with suppress(OSError):
            if own.stat().st_size:
                own.replace(left)
            else:
                own.unlink()
    for leftover in _parts(target):
        with suppress(OSError):
            leftover.unlink()


def _parts(target: Path) -> list[Path]:
    return list(target.parent.glob(f"{glob.escape(target.name)}.*.part"))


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
