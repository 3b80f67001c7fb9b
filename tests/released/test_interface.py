"""What a release offered is still there. Additions are free."""

import argparse
import importlib
import json
import sys

import pytest

from . import interface


def test_the_released_interface_holds(record):
    released = json.loads(record.read_text(encoding="utf-8"))
    assert {"tailbook.var.forecast", "tailbook build --data"} <= set(released)
    faults = interface.breaks(released, interface.describe())
    assert not faults, "\n".join(faults)


MODULE = """\
from dataclasses import dataclass
from typing import NamedTuple

__all__ = ["METHODS", "Fit", "Refused", "fit", "risk"]
METHODS = ("normal", "kernel")
class Refused(ValueError): pass
class Risk(NamedTuple):
    VaR: float
    ES: float
@dataclass
class Fit:
    scale: float
    shape: float = 0.0
    @property
    def aic(self): pass
    def simulate(self, paths=10): self.last = paths
def fit(returns, window=250, *, seed=0, **options) -> Fit: pass
def risk(returns) -> Risk: pass
"""


@pytest.fixture
def faults_after(tmp_path, monkeypatch):
    """Edit a small module, and return what that breaks."""
    monkeypatch.syspath_prepend(tmp_path)

    def described(name, source, every_result):
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()
        entries = interface.describe_module(importlib.import_module(name), every_result)
        del sys.modules[name]
        return {key.partition(".")[2]: entry for key, entry in entries.items()}

    def faults(old, new):
        assert old in MODULE
        released = described("tailbook_before", MODULE, False)
        return interface.breaks(
            released, described("tailbook_after", MODULE.replace(old, new), True)
        )

    return faults


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"fit", ', "", "fit is gone"),
        ('"normal", "kernel"', '"normal",', "METHODS: items"),
        ('"normal", "kernel"', '"ewma", "normal", "kernel"', "METHODS: items"),
        ("window=250", "days=250", "window is gone"),
        ("window=250", "window=500", "default of window was 250"),
        ("window=250", "window", "default of window was 250 and is now absent"),
        ("window=250", "horizon=1, window=250", "window is no longer argument 2"),
        ("window=250, *", "*, window=250", "window is no longer argument 2"),
        ("returns, window", "returns, /, window", "returns can no longer be given by name"),
        ("seed=0", "seed=0, horizon", "horizon has no default"),
        (", **options", "", "any number of options"),
        ("(ValueError)", "(Exception)", "Refused: bases"),
        ("    ES: float", "    ES: float\n    hits: int = 0", "risk(): unpacks"),
        ("    shape: float = 0.0\n", "", "Fit.shape is gone"),
        ("    @property\n", "", "Fit.aic: is"),
        ("def simulate", "def draw", "Fit.simulate is gone"),
        ("self.last", "self._last", "Fit.last is gone"),
    ],
)
def test_a_break_in_a_module_is_found(faults_after, old, new, fault):
    assert fault in "\n".join(faults_after(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"risk"]', '"risk", "Risk"]'),
        ('"kernel")', '"kernel", "ewma")'),
        ("window=250, *, seed=0", "window=250, seed=0, *, published=False"),
        ("def risk(returns", "def risk(returns=None"),
        ("shape: float = 0.0", "shape: float = 0.0\n    note: str = ''\n    def bic(self): pass"),
    ],
)
def test_an_addition_to_a_module_is_allowed(faults_after, old, new):
    assert faults_after(old, new) == []


def command(flag="--data", extra=None, **changes):
    parser = argparse.ArgumentParser()
    build = parser.add_subparsers().add_parser("build")
    build.add_argument(flag, **{"choices": ["bundled", "public"], "default": "bundled"} | changes)
    if extra:
        build.add_argument(extra)
    return interface.describe_command("tailbook", parser)


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        ({"flag": "--source"}, True),
        ({"choices": ["bundled"]}, True),
        ({"default": "public"}, True),
        ({"nargs": 2}, True),
        ({"required": True}, True),
        ({"extra": "folder"}, True),
        ({"extra": "--pdf"}, False),
        ({"choices": ["own", "bundled", "public"]}, False),
    ],
)
def test_a_command_may_only_gain(changes, broken):
    assert bool(interface.breaks(command(), command(**changes))) == broken
