"""A checkout with Windows line ends has the fingerprints of any other."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

from tailbook import _paths
from tailbook.parallel._fingerprint import fingerprint

ROOT = Path(__file__).parents[1]
PROGRAM = """
from tailbook._paths import PACKAGE, package_digest
from tailbook.publish._book import Book
from tailbook.publish._build import _keys
book = Book.find()
assert PACKAGE.is_relative_to(book.root)
name = book.chapters()[0]
print(package_digest(), _keys(book, {name: book.notebook(name)}, {name: {}}, None))
"""


def to_windows(file):
    file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))


def test_the_package_and_the_chapters_keep_their_fingerprints(tmp_path):
    for name in ("src", "data", "notebooks", "book"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("_toc.yml", "_config.yml"):
        shutil.copy(ROOT / name, tmp_path)

    def fingerprints():
        command = [sys.executable, "-B", "-c", f"import sys; sys.path.insert(0, 'src'){PROGRAM}"]
        return subprocess.check_output(command, cwd=tmp_path)

    before = fingerprints()
    for file in tmp_path.rglob("*"):
        if file.suffix in (".py", ".ipynb", ".csv", ".toml", ".yml", ".md"):
            to_windows(file)
    assert fingerprints() == before


def test_resume_sees_the_same_module(tmp_path, monkeypatch):
    file = tmp_path / "own_study.py"
    file.write_bytes(b"A = 1\nB = 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("own_study")
    before = fingerprint(module)
    to_windows(file)
    assert fingerprint(module) == before
    file.write_bytes(b"A = 1\r\nB = 3\r\n")
    assert fingerprint(module) != before


def test_line_ends_count_in_binary_files_only(tmp_path, monkeypatch):
    def digest(content):
        (tmp_path / "file").write_bytes(content)
        return _paths.digest_content(tmp_path / "file")

    monkeypatch.setattr(_paths, "_BLOCK", 2)  # so that a block ends between CR and LF
    assert digest(b"a\r\nb\r\n") == digest(b"a\nb\n") != digest(b"ab\n")
    assert digest(b"\0\r\n") != digest(b"\0\n")
