"""Spare tailbook's own processes a slow import that they have no use for."""

import sys
from importlib import import_module

_GRAMMAR = "rfc3987_syntax"


def import_jsonschema() -> None:
    """Import jsonschema, which nbformat needs, without its optional check of web addresses.

    JupyterLab installs that check, whose grammar takes over two seconds to load. The format of
    notebooks does not use it.
    """
    if _GRAMMAR not in sys.modules:
        sys.modules[_GRAMMAR] = None  # type: ignore[assignment]
        try:
            import_module("jsonschema")
        finally:
            del sys.modules[_GRAMMAR]
