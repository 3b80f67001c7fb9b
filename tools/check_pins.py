"""Check that every package has a pin, and every pin a wheel, on each supported system and Python.

This asks the package index through uv, which can resolve for a system other than this one.
"""

import os
import re
import subprocess
import sys

from install import NEWEST, OLDEST, ROOT

# uv's name of each system, the oldest macOS, and the newest Python: the table in book/using.md.
SYSTEMS = [
    ("x86_64-manylinux_2_28", "", NEWEST),
    ("x86_64-pc-windows-msvc", "", NEWEST),
    ("aarch64-apple-darwin", "12.0", NEWEST),
    ("x86_64-apple-darwin", "12.0", (3, 13)),
]


def fault(system: str, macos: str, python: str) -> str:
    """Return what stands in the way of an install from pinned wheels, or an empty string."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--all-extras"]
    command += ["--constraints", "constraints.txt", "--only-binary", ":all:", "--no-annotate"]
    command += ["--python-platform", system, "--python-version", python]
    command += ["--python", sys.executable, "--no-python-downloads"]
    settings = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    result = subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)
    if result.returncode:
        return result.stderr[max(result.stderr.find("error:"), 0) :].strip()
    pinned = pins((ROOT / "constraints.txt").read_text(encoding="utf-8"))
    loose = sorted(pins(result.stdout) - pinned)
    return f"add to constraints.txt: {', '.join(loose)}" if loose else ""


def pins(text: str) -> set[str]:
    return set(re.findall(r"(?m)^[\w.-]+==[\w.]+", text.lower()))


def main() -> int:
    faults = 0
    for system, macos, newest in SYSTEMS:
        for minor in range(OLDEST[1], newest[1] + 1):
            found = fault(system, macos, f"3.{minor}.0")
            print(f"{system:24} Python 3.{minor}  {found or 'ok'}", flush=True)
            faults += bool(found)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
