"""Keep each public set as one small file, so that a rerun neither downloads nor parses it."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook._paths import cache_folder, digest_files
from tailbook._sealed import read_sealed, write_sealed


def compact(name: str, contents: str, read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Return the kept copy of a set, or else ``read()``, which is then kept.

    A copy is used only if it is whole, and was made from the same ``contents`` by the same code.
    """
    file = cache_folder() / "compact" / name
    key = f"{contents} {_readers()} {pd.__version__} {np.__version__}"
    if (stored := read_sealed(file, key)) is not None:
        with suppress(ImportError):  # The frame may need a library that has since been removed.
            return pickle.loads(zlib.decompress(stored))
    frame = read()
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_sealed(file, key, zlib.compress(pickle.dumps(frame), level=1))
    return frame


@cache
def _readers() -> str:
    folder = Path(__file__).parent
    return digest_files(folder, folder.rglob("*.py"))
