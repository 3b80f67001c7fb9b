"""Saved results of finished tasks: one file each, whole or absent."""

import pickle
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from tailbook._errors import InputError
from tailbook._paths import cache_folder, package_digest
from tailbook._sealed import read_sealed, write_sealed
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


@cache
def _versions() -> tuple[str, ...]:
    return platform.python_version(), *(metadata.version(name) for name in _LIBRARIES)


class Chunks:
    """The files of one run, in a folder named after the function and the code behind it."""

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
                if content := read_sealed(self._folder / f"{key[:32]}.chunk", key):
                    results[number] = pickle.loads(content)
        return results

    def save(self, number: int, result: Any) -> None:
        """Save one result."""
        import cloudpickle

        key, content = self._keys[number], cloudpickle.dumps(result)
        try:
            write_sealed(self._folder / f"{key[:32]}.chunk", key, content)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot save results in {self._folder} ({error.strerror}). "
            "Set TAILBOOK_CACHE to a writable folder with free space."
        )
