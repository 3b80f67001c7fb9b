"""Saved results of finished tasks: one file each, whole or absent."""

import hashlib
import os
import pickle
import platform
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from tailbook._errors import InputError
from tailbook._paths import cache_folder, package_digest
from tailbook.parallel._fingerprint import fingerprint

_LIBRARIES = (
    "arch",
    "numba",
    "numpy",
    "pandas",
    "pyvinecopulib",
    "scikit-learn",
    "scipy",
    "statsmodels",
)
_SEAL_BYTES = 32


@cache
def _versions() -> tuple[str, ...]:
    return platform.python_version(), *(metadata.version(name) for name in _LIBRARIES)


class Chunks:
    """The files of one run, in a folder named after the function and the code behind it.

    A file starts with a SHA-256 of its key and its content, so one that was cut off, damaged or
    copied from another run is recognised before it is unpickled.
    """

    def __init__(self, function: Callable, tasks: dict[int, Any]) -> None:
        study = fingerprint((function, package_digest(), _versions()))
        self._folder = cache_folder() / "chunks" / study[:24]
        self._keys = {number: fingerprint((study, task)) for number, task in tasks.items()}
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error) from None

    def load(self) -> dict[int, Any]:
        """Return the results that are saved and intact, by task number."""
        results = {}
        for number, key in self._keys.items():
            with suppress(OSError, pickle.UnpicklingError, ImportError, AttributeError):
                stored = (self._folder / f"{key[:32]}.chunk").read_bytes()
                content = stored[_SEAL_BYTES:]
                if stored[:_SEAL_BYTES] == _seal(key, content):
                    results[number] = pickle.loads(content)
        return results

    def save(self, number: int, result: Any) -> None:
        """Write one result under a temporary name, then move it into place."""
        import cloudpickle

        key, content = self._keys[number], cloudpickle.dumps(result)
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(_seal(key, content) + content)
            os.replace(partial, self._folder / f"{key[:32]}.chunk")
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot save results in {self._folder} ({error.strerror}). "
            "Set TAILBOOK_CACHE to a writable folder with free space."
        )


def _seal(key: str, content: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()
