"""Run a chapter's Colab copy in an environment that holds Colab's versions of what we use."""

import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from tailbook.publish import init
from tailbook.publish._book import SOURCES, Book
from tailbook.publish._launch import launch_files

pytestmark = pytest.mark.site
ROOT = Path(__file__).parents[2]
URL = "https://github.com/owner/name"
# From pip-freeze.txt in googlecolab/backend-info at 003ff57: the kernel's own packages, and the
# numerical ones, which a running kernel may have loaded already.
COLAB = {
    "ipykernel": "6.17.1",
    "ipython": "7.34.0",
    "jupyter_client": "7.4.9",
    "jupyter_core": "5.9.1",
    "matplotlib": "3.10.0",
    "nbclient": "0.10.4",
    "numba": "0.61.2",
    "numpy": "2.1.3",
    "pandas": "2.2.3",
    "pyarrow": "23.0.1",
    "pyzmq": "27.0.2",
    "requests": "2.32.4",
    "scikit-learn": "1.6.1",
    "scipy": "1.16.3",
    "tornado": "6.6",
    "traitlets": "5.7.1",
}


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="Colab's versions have no wheels for it")
def test_the_colab_copy_runs_and_leaves_colabs_packages_in_place(tmp_path):
    programs = tmp_path / "colab" / ("Scripts" if os.name == "nt" else "bin")
    repository = tmp_path / "repository"
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PIP_COMPILE": "false",
        "GIT_CONFIG_COUNT": "1",  # a local repository stands in for the published one
        "GIT_CONFIG_KEY_0": f"url.{repository.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": URL,
    }

    def run(*command, cwd=tmp_path):
        result = subprocess.run(command, cwd=cwd, env=settings, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    run("git", "init", "--bare", repository)
    git = ["git", "--git-dir", repository, "--work-tree", ROOT]
    run(*git, "add", *SOURCES, "src", "pyproject.toml", "README.md", "LICENSE", cwd=ROOT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All")

    config = init(tmp_path / "book") / "_config.yml"
    config.write_text(json.dumps({"repository": {"url": URL}}))
    copy = tmp_path / "copy.ipynb"
    copy.write_bytes(launch_files(Book(config.parent))["risk_measures.ipynb"])

    run(sys.executable, "-m", "venv", programs.parent)
    pip = [programs / "python", "-m", "pip"]
    run(*pip, "install", *(f"{name}=={version}" for name, version in COLAB.items()))
    run(programs / "jupyter-execute", "--inplace", copy)

    installed = {p["name"]: p["version"] for p in json.loads(run(*pip, "list", "--format=json"))}
    assert "tailbook" in installed
    assert {name: installed[name] for name in COLAB} == COLAB
    outputs = [out for cell in nbformat.read(copy, 4).cells for out in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
