import os
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, parallel
from tailbook.parallel import _chunks
from tailbook.parallel._fingerprint import fingerprint


@pytest.fixture(autouse=True)
def chunks(_own_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path))
    monkeypatch.setenv("TAILBOOK_JOBS", "1")
    return lambda: sorted(tmp_path.glob("chunks/*/*"))


def stamped(task):
    """Return a different stamp every time, which shows whether a task ran again."""
    return task, os.urandom(8)


def test_only_new_tasks_run_and_only_with_resume(chunks):
    parallel.run(stamped, [1, 2])
    assert not chunks()
    first = parallel.run(stamped, [1, 2], resume=True)
    second = parallel.run(stamped, [3, 2, 1], resume=True)
    assert second[:0:-1] == first
    assert second[0][0] == 3
    assert [file.suffix for file in chunks()] == [".chunk"] * 3


@pytest.mark.parametrize("damage", ["empty", "cut off", "flipped", "swapped"])
def test_a_damaged_chunk_is_recomputed(chunks, damage):
    first = parallel.run(stamped, [1, 2], resume=True)
    file, other = chunks()
    content = file.read_bytes()
    flipped = content[:-6] + bytes([content[-6] ^ 1]) + content[-5:]
    damaged = {"empty": b"", "cut off": content[:-1], "flipped": flipped}
    file.write_bytes(damaged.get(damage, other.read_bytes()))
    second = parallel.run(stamped, [1, 2], resume=True)
    assert [task for task, _ in second] == [1, 2]
    assert sum(a == b for a, b in zip(first, second, strict=True)) == 1
    assert parallel.run(stamped, [1, 2], resume=True) == second


def test_a_change_of_the_package_makes_chunks_stale(monkeypatch):
    first = parallel.run(stamped, [1], resume=True)
    monkeypatch.setattr(_chunks, "package_digest", lambda: "another version")
    assert parallel.run(stamped, [1], resume=True) != first


def test_results_before_an_error_are_kept(chunks):
    with pytest.raises(ZeroDivisionError):
        parallel.run(lambda task: 1 / task, [2, 1, 0], resume=True)
    assert len(chunks()) == 2


NOTEBOOK = """
import dataclasses, functools
import numpy as np, pandas as pd
from scipy import stats

@dataclasses.dataclass(frozen=True)
class Settings:
    level: float = 0.01
    def quantile(self):
        return stats.norm.ppf(self.level)

prices = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]}, pd.date_range("2020", periods=2))
names = {"alpha", "beta", "gamma"}
unused = 1

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1

def work(task, shift=0):
    return sum(prices.a * len(names) for _ in range(2)) * Settings().quantile() + factorial(task)
"""


def notebook_key(source, file="cell"):
    scope = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), scope)
    return fingerprint(scope["work"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0]", "2.5]"),
        ('"2020"', '"2021"'),
        ('"gamma"', '"delta"'),
        ("= 0.01", "= 0.05"),
        ("norm.ppf", "norm.isf"),
        ("else 1", "else 2"),
        ("shift=0", "shift=1"),
        ("+ factorial(task)", "- factorial(task)"),
    ],
)
def test_the_key_follows_everything_that_a_notebook_function_uses(old, new):
    assert notebook_key(NOTEBOOK.replace(old, new)) != notebook_key(NOTEBOOK)


def test_the_key_ignores_file_names_line_numbers_and_other_variables():
    moved = "\n\n" + NOTEBOOK.replace("unused = 1", "unused = 2")
    assert notebook_key(moved, "another kernel") == notebook_key(NOTEBOOK)


def test_the_key_is_the_same_in_another_process():
    script = NOTEBOOK + (
        "from tailbook.parallel._fingerprint import fingerprint\n"
        "print(fingerprint(work), fingerprint(stats.t(4)))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    from scipy import stats

    assert run.stdout.split() == [notebook_key(NOTEBOOK), fingerprint(stats.t(4))]


def test_values_that_only_look_alike_have_different_keys():
    zeros = np.zeros(4)
    values = [1, 1.0, True, "1", (1,), [1], ((1,),), zeros, zeros.reshape(2, 2), zeros.view(int)]
    values += [pd.Series(zeros), pd.Series(zeros, name="a"), np.random.default_rng(0)]
    values += [np.random.default_rng(1), {1: 2}, {2: 1}, np.exp, np.log]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_what_cannot_be_saved_is_explained(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="plain data"):
        parallel.run(stamped, [threading.Lock()], resume=True)
    (tmp_path / "file").touch()
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path / "file"))
    with pytest.raises(InputError, match="TAILBOOK_CACHE"):
        parallel.run(stamped, [1], resume=True)
