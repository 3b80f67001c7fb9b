"""Cached files that are whole or absent.

A file starts with a SHA-256 of its key and its content, so one that was cut off, damaged or
written for another key is recognised before it is unpickled.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

_SEAL_BYTES = 32


def read_sealed(file: Path, key: str) -> bytes | None:
    """Return what was saved under ``key``, or ``None`` if the file holds anything else."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    content = stored[_SEAL_BYTES:]
    return content if stored[:_SEAL_BYTES] == _seal(key, content) else None


def write_sealed(file: Path, key: str, content: bytes) -> None:
    """Write under a temporary name, then move the file into place."""
    partial = file.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(_seal(key, content) + content)
        os.replace(partial, file)
    finally:
        with suppress(OSError):
            partial.unlink()


def _seal(key: str, content: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()
