"""Install the package away from the checkout, from a wheel and from git, and use it there."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.site
ROOT = Path(__file__).parents[2]


def run(*arguments, **options):
    result = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_builds_reports_and_copies(source, tmp_path):
    target, work = tmp_path / "packages", tmp_path / "mes données"
    work.mkdir()
    if source == "wheel":
        run("-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run("-m", "pip", "install", "--no-deps", "--target", target, package)
    place = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert str(target) in run("-c", "import tailbook; print(tailbook.__file__)", **place)

    run("-m", "tailbook", "init", "my book", **place)
    assert (work / "my book" / "notebooks" / "backtesting.ipynb").is_file()

    run("-m", "tailbook", "init", "handout", "--student", **place)
    (work / "handed in").mkdir()
    for copy in ("my book", "handout"):
        notebook = work / copy / "notebooks" / "assignments" / "option_var.ipynb"
        text = notebook.read_text(encoding="utf-8").replace("number = 0", f"number = {len(copy)}")
        (work / "handed in" / f"{copy}.ipynb").write_text(text, encoding="utf-8")
    run("-m", "tailbook", "mark", "option_var", "handed in", **place)
    assert list(pd.read_csv(work / "marks.csv")["total"]) == [0, 20]

    run("-m", "tailbook", "build", "risk_measures", **place)
    ledger = pd.read_csv(work / "_build" / "ledger.csv")
    assert set(ledger.query("chapter == 'risk_measures'")["verdict"]) == {"regenerated"}

    days = pd.bdate_range("2020-01-01", periods=600, name="Date")
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum())
    pd.Series(prices, days, name="Close").to_csv(work / "prix d'été.csv")
    run("-m", "tailbook", "report", "prix d'été.csv", **place)
    assert "Risk report" in (work / "_report" / "report.html").read_text(encoding="utf-8")

    record = pd.DataFrame({"return": np.diff(np.log(prices)), "VaR": 0.0233}, days[1:])
    record.to_csv(work / "risk.csv")
    run("-m", "tailbook", "backtest", "risk.csv", "--out", "verdict", **place)
    assert "kupiec" in (work / "verdict" / "backtests.csv").read_text(encoding="utf-8")
