"""Run tools/install.py and the real pip on a tiny project, whose dependency lies in a folder."""

import os
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """\
import shutil

def build_editable(folder, *arguments, **options):
    shutil.copy("tiny-1-py3-none-any.whl", folder)
    return "tiny-1-py3-none-any.whl"

build_wheel = build_editable
"""


def wheel(folder, name, needs=""):
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as archive:
        files = {
            "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n{needs}",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "RECORD": "",
        }
        for file, text in files.items():
            archive.writestr(f"{name}-1.dist-info/{file}", text)


@pytest.fixture
def project(tmp_path):
    """The dependency, `heavy`, is on offer as source only."""
    folder = tmp_path / "my copy"
    shutil.copytree(ROOT / "tools", folder / "tools")
    (folder / "pyproject.toml").write_text(PYPROJECT)
    (folder / "backend.py").write_text(BACKEND)
    (folder / "constraints.txt").write_text("heavy==1\n")
    wheel(folder, "tiny", "Requires-Dist: heavy\n")
    (tmp_path / "index").mkdir()
    with zipfile.ZipFile(tmp_path / "index" / "heavy-1.zip", "w") as archive:
        archive.writestr("heavy-1/pyproject.toml", PYPROJECT)
        archive.writestr("heavy-1/backend.py", f"open({str(tmp_path / 'compiled')!r}, 'w')")
    return folder


def install(project, prelude="", **settings):
    settings = settings or {
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": (project.parent / "index").as_uri(),
    }
    others = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    program = f"import runpy, sys; {prelude}\nrunpy.run_path('tools/install.py', None, '__main__')"
    return subprocess.run(
        [sys.executable, "-c", program],
        cwd=project,
        env=others | settings | {"PIP_CONFIG_FILE": os.devnull, "NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )


def verdict(result):
    assert result.returncode == 1
    return result.stderr.partition("Cannot install tailbook: ")[2]


def test_a_missing_wheel_is_named_and_nothing_is_compiled_or_left(project):
    message = verdict(install(project))
    assert "no usable wheel of heavy" in message
    assert sys.version.split()[0] in message
    assert "PYTHON=" in message
    assert not (project.parent / "compiled").exists()
    assert not (project / ".venv").exists()


def test_an_old_python_is_refused_before_anything_is_made(project):
    assert "installs on Python 3.11 to" in verdict(
        install(project, "sys.version_info = (3, 10, 13)")
    )
    assert not (project / ".venv").exists()


def test_a_dead_index_is_not_blamed_on_python(project):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert "network" in verdict(install(project, PIP_INDEX_URL=index, PIP_RETRIES="1"))


@pytest.mark.parametrize("killed", [False, True])
def test_what_a_failed_install_left_is_replaced(project, killed):
    venv = project / ".venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    if killed:
        (venv / ".unfinished").touch()
        (next(venv.rglob("site-packages")) / "half-1.dist-info").mkdir()
    wheel(project.parent / "index", "heavy")
    assert install(project).returncode == 0
    assert any(venv.rglob("heavy-1.dist-info"))
    assert not any(venv.rglob("half-1.dist-info"))


def test_a_working_environment_outlives_a_failed_update(project):
    wheel(project.parent / "index", "heavy")
    assert install(project).returncode == 0
    (project / "constraints.txt").write_text("heavy==2\n")
    # The environment has a Python of its own, so the age of the one that starts us is no matter.
    assert "heavy==2" in verdict(install(project, "sys.version_info = (3, 10, 13)"))
    assert any((project / ".venv").rglob("heavy-1.dist-info"))


@pytest.mark.parametrize("own", ["notes.txt", "lib/python3.9/site-packages/mine-1.dist-info"])
def test_a_broken_environment_with_other_content_is_left_to_its_owner(project, own):
    file = project / ".venv" / own
    file.parent.mkdir(parents=True)
    file.touch()
    (project / ".venv" / "pyvenv.cfg").touch()
    assert "Delete or rename it" in verdict(install(project))
    assert file.exists()
