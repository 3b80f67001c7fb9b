"""What can be said of the pins without a network. `make check-pins` asks the index."""

import re
import runpy
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("python", ["3.11.0", "3.11.5", "3.14.0", "3.15.0"])
@pytest.mark.parametrize("system", ["linux x86_64", "win32 AMD64", "darwin x86_64", "darwin arm64"])
def test_each_package_has_one_pin_and_it_suits_pyproject(python, system):
    place = dict(zip(("sys_platform", "platform_machine"), system.split(), strict=True))
    place |= {"python_full_version": python, "python_version": python.rpartition(".")[0]}
    pins = {}
    for pin in map(Requirement, re.findall(r"(?m)^\w.*", read("constraints.txt"))):
        versions = pins.setdefault(canonicalize_name(pin.name), [])
        if pin.marker is None or pin.marker.evaluate(place):
            versions += [part.version for part in pin.specifier]
    assert {name: found for name, found in pins.items() if len(found) != 1} == {}

    project = tomllib.loads(read("pyproject.toml"))["project"]
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for need in map(Requirement, group):
            assert (
                need.name == "tailbook" or pins[canonicalize_name(need.name)][0] in need.specifier
            )


def test_the_installer_ci_and_the_manual_name_the_same_pythons():
    installer = runpy.run_path(str(ROOT / "tools" / "install.py"))
    oldest, newest = ("{}.{}".format(*installer[end]) for end in ("OLDEST", "NEWEST"))
    assert f'requires-python = ">={oldest}"' in read("pyproject.toml")
    assert f"set -- {oldest}.0 {newest}\n" in read(".ci/pythons")
    for page in ("README.md", "book/using.md"):
        assert f"Python {oldest} to {newest}" in read(page)
