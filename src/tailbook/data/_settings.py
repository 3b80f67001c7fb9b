"""The options that settle what a file leaves open, and how a message names them."""

import codecs
import json
import os
from dataclasses import dataclass, fields
from typing import Any

from tailbook._checks import check_choice
from tailbook._errors import InputError

# `tailbook build` passes its flags to the chapters' readers in this variable, as JSON.
VARIABLE = "TAILBOOK_READING"


@dataclass(frozen=True)
class Settings:
    """How to read a file. None means: work it out, or refuse if the file does not say."""

    dayfirst: bool | None = None
    date_format: str | None = None
    date_column: str | int | None = None
    decimal: str | None = None
    duplicates: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None


def preset(name: str, value: Any) -> Any:
    """Return ``value``, or if it is not given, what the command line set for ``name``."""
    if value is not None and not (isinstance(value, str) and not value):
        return value
    try:
        return json.loads(os.environ.get(VARIABLE) or "{}").get(name)
    except (ValueError, AttributeError):
        raise InputError(f'{VARIABLE} must be JSON, such as {{"dayfirst": true}}.') from None


def settle(**given: Any) -> Settings:
    """Check the options of a reader."""
    given |= {field.name: preset(field.name, given.get(field.name)) for field in fields(Settings)}
    if given.get("dayfirst") not in (None, True, False):
        raise InputError(f"dayfirst must be True, False or None, not {given['dayfirst']!r}.")
    if given.get("decimal") is not None:
        mark = {"point": ".", "comma": ","}.get(given["decimal"], given["decimal"])
        given["decimal"] = check_choice(mark, (".", ","), "decimal mark")
    if given.get("duplicates") is not None:
        check_choice(given["duplicates"], ("first", "last"), "rule for duplicates")
    if given.get("encoding") is not None:
        try:
            b"a".decode(codecs.lookup(given["encoding"]).name, errors="ignore")
        except (LookupError, TypeError):
            raise InputError(
                f"Unknown encoding {given['encoding']!r}. Name one such as 'utf-8' or 'cp1252'."
            ) from None
    return Settings(**given)


def option(name: str, value: str = "NAME") -> str:
    """Spell an option both ways: for Python, and for the command line."""
    return f"{name}={value!r} (--{name.replace('_', '-')} {value})"


def quoted(text: object, limit: int = 40) -> str:
    """Quote a cell or a name in a message, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listed(names: Any, limit: int = 12) -> str:
    """Quote the first few names, and count the rest."""
    names = list(names)
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(map(quoted, names[:limit])) + more
