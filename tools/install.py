"""Install the package with its pinned versions into a virtual environment, or say why not.

Any Python from 3.6 on can run this file, so that one that is too old gets a message too.
"""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST, NEWEST = (3, 11), (3, 15)  # a newer one is tried too
UNFINISHED = ".unfinished"  # marks an environment whose first install has not ended
CHOOSE = """
It installs on Python {}.{} to {}.{} (on Intel Macs to 3.13), unless that is free-threaded.
Name such a Python, as in `make book PYTHON=python3.13`.
For Linux or Windows on Arm, and for old systems, see "Systems" in book/using.md.\
""".format(*OLDEST, *NEWEST)


class InstallError(Exception):
    """What went wrong, and what to do about it."""


def install(venv: Path, extras: "list[str]") -> None:
    """Install into ``venv``, and remove it again if it was made here and that fails."""
    if not is_disposable(venv):
        check_existing(venv)
        run_pip(venv, extras)
        return
    if sys.version_info < OLDEST:
        raise InstallError(f"{sys.executable} is Python {platform.python_version()}.{CHOOSE}")
    try:
        create(venv)
        run_pip(venv, extras)
    except BaseException:
        shutil.rmtree(venv, ignore_errors=True)
        raise
    (venv / UNFINISHED).unlink()


def is_disposable(venv: Path) -> bool:
    """Say whether the folder is absent, empty, or what a failed first install left."""
    if venv.is_symlink() or venv.is_file() or Path(sys.prefix).resolve() == venv.resolve():
        return False
    if not any(venv.glob("*")) or (venv / UNFINISHED).exists():
        return True
    packages = [*venv.glob("lib/*/site-packages/*-info"), *venv.glob("Lib/site-packages/*-info")]
    is_bare = {package.name.split("-")[0] for package in packages} <= {"pip", "setuptools"}
    usual = {"pyvenv.cfg", ".gitignore", "bin", "scripts", "include", "lib", "lib64"}
    names = {entry.name.lower() for entry in venv.iterdir()}
    return is_bare and "pyvenv.cfg" in names and names <= usual


def python_of(venv: Path) -> str:
    return str(venv.absolute() / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def check_existing(venv: Path) -> None:
    program = f"import sys, pip; sys.exit(sys.version_info < {OLDEST})"
    python = shutil.which(python_of(venv))
    if not python or subprocess.call([python, "-c", program], stderr=subprocess.DEVNULL):
        raise InstallError(
            f"{venv} holds no working Python with pip, of version {OLDEST[0]}.{OLDEST[1]} or "
            "later. Delete or rename it, and try again."
        )


def create(venv: Path) -> None:
    shutil.rmtree(venv, ignore_errors=True)
    venv.mkdir(parents=True, exist_ok=True)
    (venv / UNFINISHED).touch()
    if subprocess.call([sys.executable, "-m", "venv", str(venv)]):
        raise InstallError(
            f"{sys.executable} could not make a virtual environment. "
            "On Debian and Ubuntu, run `sudo apt install python3-venv` and try again."
        )


def run_pip(venv: Path, extras: "list[str]") -> None:
    """Install wheels only: compiling NumPy or LLVM takes long, and mostly fails in the end."""
    print(f"Installing into {venv}. The first time, this takes a few minutes.", flush=True)
    command = [python_of(venv), "-m", "pip", "install", "--disable-pip-version-check"]
    command += ["--only-binary", ":all:", "-c", "constraints.txt"]
    command += ["-e", f".[{','.join(extras)}]" if extras else "."]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    pip = subprocess.run(command, cwd=ROOT, errors="replace", check=False, **pipes)
    if pip.returncode:
        print(*pip.stdout.splitlines()[-20:], "", sep="\n", file=sys.stderr)
        raise InstallError(explain(pip.stdout, system_of(venv)))


def system_of(venv: Path) -> str:
    program = "import sys; print(sys.implementation.name, sys.version.split()[0], end='')"
    name = subprocess.check_output([python_of(venv), "-c", program]).decode()
    return f"{name.replace('cpython', 'Python')} on {platform.system()} {platform.machine()}"


def explain(output: str, system: str) -> str:
    """Name the cause of a failure from what pip printed."""
    if re.search(r"Retrying \(Retry\(total=0|Could not fetch URL", output):
        return "pip could not reach its package index. Check the network or proxy, and try again."
    missing = re.search(
        r"(?:\(constraint\)|No matching distribution found for) ([\w.-]+(?:==[\w.]+)?)", output
    )
    if missing:
        return f"pip found no usable wheel of {missing[1]} for {system}.{CHOOSE}"
    return "pip failed, for the reason above. Mend that and try again."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("extras", nargs="*", metavar="EXTRA", help="cluster, lab, lecturer or dev")
    parser.add_argument("--venv", type=Path, default=ROOT / ".venv", help="default: .venv")
    options = parser.parse_args()
    try:
        install(options.venv, options.extras)
    except (InstallError, OSError) as error:
        print(f"Cannot install tailbook: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
