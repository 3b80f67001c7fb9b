"""The ``njit`` of all compiled code, with a cache that cannot serve old machine code.

numba's own cache watches only the file of a function, although the machine code holds copies of
the functions and constants that it uses from other files. Here saved code is sealed with all of
those as this process has loaded them, so an edit compiles again just the functions that it reaches.
"""

import dis
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import BuiltinFunctionType, CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from tailbook._paths import cache_folder
from tailbook._sealed import read_sealed, write_sealed

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, slice)
_LIBRARIES = {"builtins", "math", "numba", "numpy"}  # their code is fixed by these versions
_VERSIONS = (sys.version, numba.__version__, np.__version__)


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``numba.njit(**options)`` that keeps the machine code on disk."""

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(**options)(function)
        if compiled is not function:  # NUMBA_DISABLE_JIT leaves a plain function.
            compiled._cache = _Cache(compiled)
        return compiled

    return decorate


class _UntrackedError(Exception):
    """The machine code depends on something whose changes cannot be seen, so it is not saved."""


class _Cache(NullCache):
    """The machine code of one function, in a sealed file for each signature and processor."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._first_stamp = ""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(_UntrackedError):
            stamp = self.stamp()
            for file in self._files(sig, target_context.codegen()):
                if content := read_sealed(file, stamp + file.name):
                    return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:
            return  # The code holds addresses that are valid in this process only.
        with suppress(_UntrackedError):
            stamp, content = self.stamp(), dumps(cres._reduce())
            for file in self._files(sig, cres.codegen):
                with suppress(OSError):
                    file.parent.mkdir(parents=True, exist_ok=True)
                    write_sealed(file, stamp + file.name, content)
                    return

    def stamp(self, callers: tuple["_Cache", ...] = ()) -> str:
        """Return a digest of the function, its options, and all that it refers to."""
        if self in callers:
            raise _UntrackedError
        function = self._dispatcher.py_func
        names = sorted(set(_names(function.__code__)))
        scope = function.__globals__
        used = {name: scope[name] for name in _names(function.__code__, "GLOBAL") if name in scope}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        options = self._dispatcher.targetoptions, self._dispatcher.locals
        parts = _VERSIONS, options, function.__code__, function.__defaults__, cells, used
        stamp = hashlib.sha256(repr(_plain(parts, names, (*callers, self))).encode()).hexdigest()
        # After a reload of a module, the code in memory may mix old and new values.
        self._first_stamp = self._first_stamp or stamp
        if stamp != self._first_stamp:
            raise _UntrackedError
        return stamp

    def _files(self, sig: Any, codegen: Any) -> Iterator[Path]:
        """Yield the places for one signature's code, in the order of preference."""
        function = self._dispatcher.py_func
        source = Path(function.__code__.co_filename).absolute()
        kinds = [_kind(argument) for argument in getattr(sig, "args", sig)]
        machine = codegen.magic_tuple(), sys.implementation.cache_tag
        variant = _short((function.__qualname__, kinds, machine))
        name = f"{source.stem}.{function.__name__.strip('<>')}-{variant}.nbc"
        shared = Path(f"{source.parent.name}-{_short(str(source.parent))}", name)
        if folder := os.environ.get("NUMBA_CACHE_DIR"):
            yield folder / shared
            return
        yield source.parent / "__pycache__" / name
        with suppress(RuntimeError):  # A user without a home folder.
            if cache_folder().is_absolute():
                yield cache_folder() / "compiled" / shared


def _names(code: CodeType, operation: str = "") -> Iterator[str]:
    """Yield the names that the code uses, in the instructions whose title has ``operation``."""
    for instruction in dis.get_instructions(code):
        if instruction.opcode in dis.hasname and operation in instruction.opname:
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, operation)


def _plain(value: Any, names: list[str], path: tuple[Any, ...]) -> Any:
    """Turn a value into one whose ``repr`` is complete, and the same in every process.

    Of a module, only the attributes among ``names`` count. ``path`` is the way that led here.
    """
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return repr(type(value)), repr(value.dtype), value.shape, value.strides, value.tobytes()
    if type(value) in _ATOMS:
        return repr(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", ()), [_plain(item, names, path) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_plain(item, names, path)) for item in value)
    if isinstance(value, dict):
        return [(key, _plain(value[key], names, path)) for key in sorted(value)]
    if isinstance(value, CodeType):
        variables = value.co_argcount, value.co_varnames, value.co_freevars, value.co_names
        constants = _plain(value.co_consts, names, path)
        return value.co_code, value.co_exceptiontable, variables, constants
    if isinstance(cache := getattr(value, "_cache", None), _Cache):
        caches = tuple(step for step in path if isinstance(step, _Cache))
        return "itself" if cache is caches[-1] else cache.stamp(caches)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _LIBRARIES or any(value is step for step in path):
            return value.__name__
        used = {name: vars(value)[name] for name in names if name in vars(value)}
        return _plain(used, names, (*path, value))
    if isinstance(value, type | BuiltinFunctionType) and value.__module__ in _LIBRARIES:
        return value.__module__, value.__name__
    raise _UntrackedError


def _kind(argument: Any) -> Any:
    """Describe the type of an argument, unless it brings code of its own, as a function does."""
    types: Any = numba.types
    if isinstance(argument, types.BaseTuple):
        return getattr(argument, "fields", ()), [_kind(item) for item in argument]
    if isinstance(argument, types.Callable | types.FunctionType | types.ClassInstanceType):
        raise _UntrackedError
    return str(argument)


def _short(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
