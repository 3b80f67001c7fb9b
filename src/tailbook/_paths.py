"""Where the book's sources and the cache are, and a fingerprint of the package's code."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_BLOCK = 1 << 20


def shipped_book() -> Path:
    """Return the sources that came with this code: the checkout, or the copy in the wheel."""
    checkout = PACKAGE.parents[1]
    if PACKAGE.parent.name == "src" and (checkout / "_toc.yml").is_file():
        return checkout
    return PACKAGE / "_book"


def cache_folder() -> Path:
    """Return the folder for downloads and saved chunks, which ``TAILBOOK_CACHE`` moves."""
    if folder := os.environ.get("TAILBOOK_CACHE"):
        return Path(folder).expanduser().resolve()
    import platformdirs

    return platformdirs.user_cache_path("tailbook")


def digest_content(file: Path) -> bytes:
    """Return a SHA-256 of a file, in which text has the same line ends on every system.

    As in Git, a file is text unless a NUL byte comes near its start.
    """
    with file.open("rb") as stream:
        if b"\0" in stream.read(8000):
            stream.seek(0)
            return hashlib.file_digest(stream, "sha256").digest()
        stream.seek(0)
        digest = hashlib.sha256()
        # Reading on to the line's end keeps a block from ending between CR and LF.
        while block := stream.read(_BLOCK) + stream.readline():
            digest.update(block.replace(b"\r\n", b"\n"))
    return digest.digest()


def digest_files(folder: Path, files: Iterable[Path]) -> str:
    """Return a SHA-256 of the files' contents and of their names relative to ``folder``."""
    digest = hashlib.sha256()
    # Windows sorts paths without regard to case, but not strings.
    for name in sorted(file.relative_to(folder).as_posix() for file in files):
        digest.update(name.encode(errors="replace"))
        digest.update(digest_content(folder / name))
    return digest.hexdigest()


@cache
def package_digest() -> str:
    """Return a fingerprint that changes whenever the package's code does."""
    code = (f for f in PACKAGE.rglob("*.py") if f.relative_to(PACKAGE).parts[0] != "_book")
    return digest_files(PACKAGE, code)
