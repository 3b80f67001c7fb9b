"""The three option studies on a reader's files, as far as their worked examples."""

from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).parent / "cases"
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def worked_example(study, **parameters):
    """Run a study's first cells, and return their variables."""
    names = {}
    for cell in jupytext.read(NOTEBOOKS / f"{study}.py").cells:
        if "## Does it work" in cell.source:
            break
        if cell.cell_type == "code":
            exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", []):
            names.update(parameters)
    plt.close("all")
    return names


@pytest.fixture(autouse=True)
def _one_process(monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "1")


@pytest.fixture
def prices_file(tmp_path):
    """Simulated prices with a volatility of 25%, which are 100 on the days of the quotes."""
    days = pd.bdate_range(end="2024-04-17", periods=400, name="Date")
    logs = pd.Series(np.random.default_rng(0).normal(0, 0.25 / 252**0.5, 400).cumsum(), days)
    logs -= logs[["2024-03-20", "2024-04-17"]].reindex(days).interpolate().bfill()
    (100 * np.exp(logs)).rename("Close").to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def test_the_implied_study_takes_the_spot_from_the_prices(prices_file):
    quotes = CASES / "optionmetrics_otm_only.csv"
    found = worked_example("option_implied_var", options_file=quotes, prices_file=prices_file)
    assert found["overview"]["VaR"].tolist() == pytest.approx([11.35, 11.35], abs=0.01)


def test_the_implied_study_takes_the_rate_from_the_file():
    found = worked_example("option_implied_var", options_file=CASES / "own_rate_column.csv")
    assert found["overview"]["VaR"].item() == pytest.approx(26.10, abs=0.01)


@pytest.mark.parametrize(("study", "name"), [("hybrid_var", "fit"), ("pricing_kernel", "priced")])
def test_the_calibrating_studies_take_both(study, name, prices_file, tmp_path):
    quotes = tmp_path / "quotes.csv"
    pd.read_csv(CASES / "own_rate_column.csv").drop(columns="spot").to_csv(quotes, index=False)
    fit = worked_example(study, options_file=quotes, prices_file=prices_file)[name]
    assert fit.converged
    facts = fit.quotes[["spot", "rate", "forward"]].iloc[0].tolist()
    assert facts == pytest.approx([100, 0.14, 100 * np.exp(0.14)])
