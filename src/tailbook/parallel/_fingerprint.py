"""A digest of functions and data that is the same in every process.

A pickle will not do. That of a notebook's function holds the kernel's temporary file name, and
any pickle depends on the order of sets and on which equal objects happen to be shared.
"""

import copyreg
import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook._paths import PACKAGE, digest_content

_ATOMS = (type(None), type(...), bool, int, float, complex, str)
_BOOKKEEPING = {"_abc_impl", "__dict__", "__weakref__", "__doc__", "__firstlineno__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__slotnames__"}


def fingerprint(value: Any) -> str:
    """Return a SHA-256 that changes whenever what ``value`` holds or computes could."""
    return _digest(value, ()).hex()


def _digest(value: Any, parents: tuple[int, ...]) -> bytes:
    kind = type(value)
    digest = hashlib.sha256(f"{kind.__module__}.{kind.__qualname__}:".encode())
    if kind in _ATOMS:
        digest.update(repr(value).encode())
    elif kind in (bytes, bytearray):
        digest.update(value)
    elif id(value) in parents:
        digest.update(b"cycle %d" % parents.index(id(value)))
    else:
        inner = (*parents, id(value))
        parts = [_digest(part, inner) for part in _parts(value)]
        digest.update(b"".join(sorted(parts) if kind in (set, frozenset) else parts))
    return digest.digest()


def _parts(value: Any) -> list:
    """Return the simpler values that determine ``value``."""
    if type(value) in (tuple, list, set, frozenset):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if type(value) in (np.ndarray, np.memmap):
        plain = not value.dtype.hasobject and value.dtype.kind != "T"
        return [str(value.dtype), value.shape, value.tobytes() if plain else value.tolist()]
    if isinstance(value, pd.DataFrame):
        return [value.columns, value.index, *(_column(column) for _, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.name, value.index, _column(value)]
    if isinstance(value, pd.Index):
        return [list(value.names), _column(value)]
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        own = file is not None and not _is_installed(value.__name__) and Path(file).is_file()
        return [value.__name__, digest_content(Path(str(file))) if own else None]
    if isinstance(value, CodeType):
        signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        names = value.co_names, value.co_freevars
        return [value.co_code, value.co_exceptiontable, value.co_consts, names, signature]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        if _is_installed(value.__module__):
            return [value.__module__, value.__qualname__]
        body = {name: item for name, item in vars(value).items() if name not in _BOOKKEEPING}
        return [value.__qualname__, value.__bases__, body]
    if value is np.random.mtrand._rand:
        return []  # Every SciPy distribution refers to this generator, which starts at random.
    if isinstance(value, property):
        return [value.fget]
    if callable(value) and hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):
        return [value.__wrapped__, getattr(value, "__self__", None)]  # numba, functools.cache
    if isinstance(value, classmethod):
        return [value.__func__]
    return _pickled_parts(value)


def _column(values: pd.Series | pd.Index) -> tuple[str, np.ndarray]:
    return str(values.dtype), np.asarray(values)


def _function_parts(function: FunctionType) -> list:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A variable that has no value yet.
            cells.append(cell.cell_contents)
    scope = function.__globals__
    if _is_installed(scope.get("__name__")):
        if "<" not in function.__qualname__:
            return [function.__module__, function.__qualname__]
        used = {}
    else:
        used = {name: scope[name] for name in _global_names(function.__code__) if name in scope}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _pickled_parts(value: Any) -> list:
    reducer = copyreg.dispatch_table.get(type(value))
    try:
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except TypeError as error:
        raise InputError(
            f"resume=True cannot tell whether a {type(value).__name__} has changed ({error}). "
            "Let the function and its tasks refer to plain data only."
        ) from None
    if isinstance(reduced, str):
        return [getattr(value, "__module__", None), reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


@cache
def _is_installed(module: str | None) -> bool:
    """Tell whether a module is tailbook, Python or a library, whose code a version pins."""
    if module is None or module == "__main__":
        return False
    if module.partition(".")[0] in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None:
        return False
    homes = str(PACKAGE), sysconfig.get_path("purelib"), site.getusersitepackages()
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(h).resolve()) for h in (*homes, *site.getsitepackages()))
