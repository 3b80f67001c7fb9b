"""Saved machine code is used only while it is right, and is never needed."""

import gc
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys

import pytest
from numba.core.dispatcher import Dispatcher

import tailbook
from tailbook._compile import _Cache
from tailbook._paths import PACKAGE

HEAD = "import numpy as np\nfrom tailbook._compile import njit\n"
SHOP = {
    "__init__.py": "",
    "rates/__init__.py": "from shop.rates.tax import taxed\n",
    "rates/tax.py": HEAD
    + "from shop.rates.law import RATE\n@njit()\ndef taxed(x):\n    return x * RATE + 1\n",
    "rates/law.py": "from shop.base import UNIT\nRATE = 2 * UNIT\n",
    "base.py": "import numpy as np\nUNIT = 1\nFEES = np.array([100, 200])\n",
    "till.py": HEAD
    + "from shop import base\nfrom shop.rates import taxed\n"
    + "@njit()\ndef total(x):\n    return taxed(x) + base.FEES[1]\n"
    + "@njit()\ndef apply(function, x):\n    return function(x)\n",
    "sign.py": "TEXT = 'open'\n",
}


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A small package, and a function that imports it afresh as a new process would."""
    for name, text in SHOP.items():
        (tmp_path / "shop" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "shop" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    yield tmp_path / "shop"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
        del sys.modules[name]


def till():
    forget()
    return importlib.import_module("shop.till")


def total():
    """The total for 10, and whether its code came from the cache."""
    function = till().total
    return function(10), bool(function.stats.cache_hits)


def edit(file, old, new):
    """Change a file but not its size or time, as a checkout may."""
    before = file.stat()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("file", "old", "new", "right"),
    [
        ("till.py", "+ base", "- base", -179),
        ("rates/tax.py", "+ 1", "+ 5", 225),
        ("rates/law.py", "2 *", "3 *", 231),
        ("base.py", "UNIT = 1", "UNIT = 4", 281),
        ("base.py", "200", "700", 721),
    ],
)
def test_an_edit_to_anything_that_a_function_uses_is_seen(shop, file, old, new, right):
    assert total() == (221, False)
    assert total() == (221, True)
    edit(shop / file, old, new)
    assert total() == (right, False)
    assert total() == (right, True)
    assert len(list(shop.rglob("*.nbc"))) == 2


def test_an_option_of_a_callee_counts_but_other_edits_do_not(shop):
    total()
    edit(shop / "sign.py", "open", "shut")
    edit(shop / "base.py", "UNIT = 1", "OTHER = 5\nUNIT = 1")
    assert total() == (221, True)
    edit(shop / "rates/tax.py", "njit()", "njit(fastmath={'contract'})")
    assert total() == (221, False)


def test_a_process_that_started_before_an_edit_leaves_no_old_code(shop):
    running = till()
    edit(shop / "base.py", "UNIT = 1", "UNIT = 4")
    assert running.total(10) == 221
    assert total() == (281, False)


def test_a_reloaded_module_leaves_no_old_code(shop):
    running = till()
    assert running.taxed(10) == 21
    edit(shop / "rates/law.py", "2 *", "3 *")
    for name in ("shop.rates.law", "shop.rates.tax"):
        importlib.reload(sys.modules[name])
    assert running.total(10) == 221  # It still calls the function that it imported.
    assert total() == (231, False)


def test_a_function_passed_as_an_argument_is_not_saved_with_its_caller(shop):
    module = till()
    assert module.apply(module.taxed, 10) == 21
    assert not list(shop.rglob("*apply*"))


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:900] + bytes(99) + b[999:]]
)
def test_a_damaged_cache_is_rebuilt(shop, damage):
    total()
    for file in shop.rglob("*.nbc"):
        file.write_bytes(damage(file.read_bytes()))
    assert total() == (221, False)
    assert total() == (221, True)


def test_every_compiled_function_of_the_package_can_be_saved():
    for module in pkgutil.iter_modules(tailbook.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"tailbook.{module.name}")
    compiled = [item for item in gc.get_objects() if issubclass(type(item), Dispatcher)]
    ours = [item for item in compiled if item.py_func.__module__.startswith("tailbook.")]
    assert len(ours) > 50
    for function in ours:
        assert isinstance(function._cache, _Cache), function
        assert function._cache.stamp(), function


PROGRAM = """
import os, sys
from tailbook import garch
assert garch.__file__.startswith(sys.argv[1]) and not os.access(sys.argv[1], os.W_OK)
from shop.till import total
print(total(10), bool(total.stats.cache_hits))
"""


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions")
@pytest.mark.parametrize("home_mode", [0o755, 0o555])
def test_a_read_only_package_imports_and_computes(shop, tmp_path, home_mode):
    root, home = tmp_path / "lib", tmp_path / "home"
    command = [sys.executable, "-c", PROGRAM, str(root)]
    if os.getuid() == 0:  # Root obeys permissions only without its capabilities.
        if not shutil.which("setpriv"):
            pytest.skip("needs setpriv, or a user other than root")
        command = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *command]
    shutil.copytree(PACKAGE, root / "tailbook", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(shop, root / "shop")
    home.mkdir(home_mode)
    for path in (*root.rglob("*"), root):
        path.chmod(0o555)

    def run():
        environment = {"PYTHONPATH": str(root), "HOME": str(home), "PATH": os.environ["PATH"]}
        return subprocess.check_output(command, env=environment, cwd=home, text=True).strip()

    assert run() == "221 False"
    assert not list(root.rglob("*.nbc"))
    if home_mode == 0o755:
        assert run() == "221 True"
    else:
        assert not list(home.iterdir())
