"""Mark one submission with Otter, in a process that ``publish._marking`` can stop.

Its folder holds ``submission.ipynb`` and gets ``marks.json``. Otter unpickles what the student's
kernel wrote, which is one more reason to keep it out of the process that holds the class's marks.
"""

import json
import os
from pathlib import Path

from tailbook._notebook_worker import use_own_kernel


def main(place: str, scheme: str) -> None:
    """Run the submission in the folder ``place``, and then the test file ``scheme`` on it."""
    from otter.execute import grade_notebook

    folder = Path(place)
    use_own_kernel(folder)
    (folder / "work").mkdir()
    os.chdir(folder / "work")
    results = grade_notebook(
        str(folder / "submission.ipynb"),
        tests_glob=[scheme],
        test_dir=Path(scheme).parent.as_posix(),
        cwd=str(Path(scheme).parent),
    )
    cases = [case for file in results.results.values() for case in file.test_case_results]
    parts = {
        case.test_case.name: [case.test_case.points, "" if case.passed else case.message]
        for case in cases
    }
    errors = [
        f"{output.ename}: {output.evalue}"
        for cell in results.notebook.cells
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]
    (folder / "marks.json").write_text(json.dumps([parts, errors]), encoding="utf-8")
