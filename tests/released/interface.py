"""Describe the package's public interface, and say where one description breaks another.

Run at a release, this writes the record that the tests then hold every later version to::

    python tests/released/interface.py tests/released/COMMIT.json
"""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
import re
import sys
import textwrap
from pathlib import Path

import tailbook
from tailbook import cli
from tailbook._paths import shipped_book
from tailbook.publish._book import Book, defaults

BY_PLACE = ("positional_only", "positional_or_keyword")
BY_NAME = ("positional_or_keyword", "keyword_only")
VARIADIC = ("var_positional", "var_keyword")


def describe(every_result=True):
    """Return an entry for each public name, command, flag and notebook parameter.

    What a function returns is described under ``function()``. A record leaves that out where the
    class has a public name, and so an entry, of its own.
    """
    entries = {}
    names = [found.name for found in pkgutil.iter_modules(tailbook.__path__)]
    for name in ["tailbook", *(f"tailbook.{name}" for name in names if name[0] != "_")]:
        entries |= describe_module(importlib.import_module(name), every_result)
    entries |= describe_command("tailbook", cli._parser())
    book = Book(shipped_book())
    for chapter in book.chapters():
        for name, value in defaults(book.notebook(chapter)).items():
            entries[f"notebooks/{chapter} -p {name}"] = {"default": repr(value)}
    return entries


def describe_module(module, every_result=True):
    """Return the entries of the names in ``__all__``, and of those passed on for a notebook."""
    entries, private = {}, f"{module.__name__}._"
    homes = {name: getattr(value, "__module__", "") for name, value in vars(module).items()}
    passed_on = [name for name in homes if name[0] != "_" and homes[name].startswith(private)]
    for name in dict.fromkeys([*module.__all__, *passed_on]):
        key, value = f"{module.__name__}.{name}", getattr(module, name)
        if inspect.isclass(value):
            bases = [base.__name__ for base in value.__mro__[1:-1] if _is_public(base)]
            made = {} if issubclass(value, Exception) else {"parameters": _parameters(value)}
            entries |= _members(key, value, made | {"bases": bases}, every_result)
        elif callable(value):
            entries |= _function(key, value, every_result)
        else:
            entries[key] = {"items": list(value)} if type(value) is tuple else {"is": repr(value)}
    return entries


def _is_ours(cls):
    return cls.__module__.startswith("tailbook")


def _is_public(cls):
    package = sys.modules[".".join(cls.__module__.split(".")[:2])]
    return cls.__module__ == "builtins" or (_is_ours(cls) and cls.__name__ in package.__all__)


def _parameters(function):
    """Return each parameter's name and kind, and its default if it has one."""
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [_show(p.default)])]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def _show(value):
    return "an object" if " at 0x" in repr(value) else repr(value)


def _function(key, function, every_result, inside=()):
    """Describe a function, and the class of ours that it returns."""
    entries = {key: {"parameters": _parameters(function)}}
    scope = getattr(inspect.unwrap(function), "__globals__", {})
    for word in re.findall(r"\w+", str(inspect.signature(function).return_annotation)):
        cls = scope.get(word)
        ours = inspect.isclass(cls) and _is_ours(cls) and cls not in inside
        if ours and (every_result or not _is_public(cls)):
            entries |= _members(f"{key}()", cls, {}, every_result, inside)
    return entries


def _members(key, cls, entry, every_result, inside=()):
    """Describe methods and attributes. A field may become a property, and the reverse."""
    entries = {key: entry | ({"unpacks": list(cls._fields)} if issubclass(cls, tuple) else {})}
    names = set()
    for base in filter(_is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base), *_set_on_self(base)}
    for name in sorted(name for name in names if name[0] != "_"):
        member = inspect.getattr_static(cls, name, None)
        on_class = isinstance(member, classmethod | staticmethod)
        if on_class or (inspect.isfunction(member) and name not in inspect.get_annotations(cls)):
            entries |= _function(f"{key}.{name}", getattr(cls, name), every_result, (*inside, cls))
            entries[f"{key}.{name}"] |= {"on the class": True} if on_class else {}
        else:
            entries[f"{key}.{name}"] = {"is": "an attribute"}
    return entries


def _set_on_self(cls):
    methods = filter(inspect.isfunction, vars(cls).values())
    written = [m for m in methods if Path(inspect.unwrap(m).__code__.co_filename).is_file()]
    nodes = ast.walk(ast.parse("\n".join(textwrap.dedent(inspect.getsource(m)) for m in written)))
    stores = (n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
    return {node.attr for node in stores if ast.unparse(node.value) == "self"}


def describe_command(key, parser):
    """Return the entries of a command, its arguments and its subcommands."""
    entries, needed, place = {}, [], 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                entries |= describe_command(f"{key} {name}", subparser)
            continue
        place += not action.option_strings
        names = action.option_strings or [f"argument {place}"]
        entry = {
            "action": type(action).__name__.strip("_"),
            "values": action.nargs,
            "type": getattr(action.type, "__name__", "str"),
            "constant": action.const,
            "default": repr(action.default),
            "choices": action.choices and list(action.choices),
        }
        entries |= {f"{key} {name}": entry for name in names}
        needed += names[:1] * (action.required and action.nargs != "*")
    return {key: {"needs": needed}} | entries


def breaks(released, present):
    """Return a line for each use of the ``released`` interface that ``present`` does not serve."""
    faults = []
    for key, entry in released.items():
        if key not in present:
            faults.append(f"{key} is gone")
            continue
        for aspect, old in entry.items():
            new = present[key].get(aspect, "absent")
            if aspect == "parameters" and new != "absent":
                faults += [f"{key}: {fault}" for fault in _broken_calls(old, new)]
            elif new == "absent" or not _serves(aspect, old, new):
                faults.append(f"{key}: {aspect} was {old} and is now {new}")
    return faults


def _serves(aspect, old, new):
    if aspect == "items":  # a program may have counted on their places
        return new[: len(old)] == old
    if aspect == "needs":
        return set(new) <= set(old)
    if aspect in ("bases", "choices") and old is not None:
        return new is None or set(old) <= set(new)
    return new == old


def _broken_calls(old, new):
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind in VARIADIC:
            places = [at for at, new_kind, _ in now.values() if new_kind == kind]
            if not places or (kind == "var_positional" and places != [place]):
                yield f"no longer takes any number of {name}"
            continue
        if name not in now:
            yield f"the parameter {name} is gone"
            continue
        new_place, new_kind, new_default = now[name]
        if kind in BY_PLACE and (new_kind not in BY_PLACE or new_place != place):
            yield f"{name} is no longer argument {place + 1}"
        if kind in BY_NAME and new_kind not in BY_NAME:
            yield f"{name} can no longer be given by name"
        if default and new_default != default:
            yield f"the default of {name} was {default[0]} and is now {[*new_default, 'absent'][0]}"
    known = {name for name, *_ in old}
    for name, (_, kind, default) in now.items():
        if name not in known and kind not in VARIADIC and not default:
            yield f"the new parameter {name} has no default"


if __name__ == "__main__":
    record = describe(every_result=False)
    lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in record.items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
