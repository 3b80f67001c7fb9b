import hashlib
import re

import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, data
from tailbook._paths import shipped_book

CATALOG = data.catalog()
BUNDLED, PUBLIC = (CATALOG.index[CATALOG["source"] == source] for source in ("bundled", "public"))


@pytest.fixture
def mirrored(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))


def check(name):
    """Load a set, and hold it to its entry in the catalog."""
    frame = data.load(name)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    dates = frame.index if dated else frame.get("date", frame.get("period_end"))
    ends = [] if dates is None else sorted({f"{dates.min():%F}", f"{dates.max():%F}"})
    assert CATALOG.loc[name, "span"] == (" to ".join(ends) or "undated")
    assert frame.index.is_unique
    assert frame.notna().any().drop("spot", errors="ignore").all()  # quotes may have no spot
    assert not dated or frame.index.is_monotonic_increasing
    return frame


def test_every_entry_is_described_and_pinned():
    assert (CATALOG.drop(columns="bytes").map(len) > 0).all().all()
    for name in PUBLIC:
        for address, sha256 in zip(*CATALOG.loc[name, ["files", "sha256"]], strict=True):
            assert re.fullmatch(r"https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/.+", address)
            assert re.fullmatch("[0-9a-f]{64}", sha256)


def test_bundled_files_match_their_checksums_and_stay_small():
    listed = {row.files[0]: row.sha256[0] for row in CATALOG.loc[BUNDLED].itertuples()}
    files = list((shipped_book() / "data" / "bundled").glob("*.csv.gz"))
    for file in files:
        assert hashlib.sha256(file.read_bytes()).hexdigest() == listed[f"data/bundled/{file.name}"]
    assert 1e6 < sum(file.stat().st_size for file in files) < 8e6


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_set_loads_without_a_download(name, monkeypatch, tmp_path):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(tmp_path))
    assert len(check(name)) > 400


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("mirrored")
@pytest.mark.parametrize("name", PUBLIC)
def test_public_set_loads(name):
    assert len(check(name)) > 100


def test_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'sp500'"):
        data.load("SP_500")


def agreement(first, second):
    """Return the correlation of two sources' log returns on the dates that they share."""
    return np.log(pd.concat([first, second], axis=1, join="inner")).diff().corr().iloc[0, 1]


def test_inferred_dates_of_bundled_sets_line_up_with_dated_sources():
    assert agreement(data.load("stocks452")["XOM"], data.load("stocks20")["XOM"]) > 0.99
    premium = data.load("fama_french")["market_excess"]
    assert data.load("dividend_yield")["excess_return"].corr(premium) > 0.98


def test_bundled_vix_skips_holidays_and_moves_against_the_index():
    vix, sp500 = data.load("vix_2018")["close"], data.load("sp500_2022").iloc[:, 0]
    assert vix.index.equals(sp500.loc[vix.index[0] : vix.index[-1]].index)
    assert agreement(vix, sp500) < -0.7


@pytest.mark.usefixtures("mirrored")
def test_inferred_dates_and_units_of_public_sets_line_up_with_other_sources():
    sp500 = data.load("sp500")["close"]
    assert agreement(data.load("lcare_indices")["S&P 500"], sp500) > 0.999
    assert agreement(data.load("fred_md")["PAYEMS"], data.load("macro")["PAYEMS"]) > 0.99
    for name in ("spx_panel", "spx_chains"):
        spot = data.load(name).groupby("date")["spot"].first()
        assert (spot - sp500).abs().median() < 0.01
    assert (data.load("vix") - data.load("vix_2018"))["close"].abs().median() < 0.01
    curve = data.load("treasury_curve")
    assert (data.load("term_spread")["spread"] - curve["10y"] + curve["3m"]).abs().median() < 1e-6
    assert (data.load("zero_curve")["2y"] - curve["2y"]).abs().median() < 1e-3
    oil = data.load("wti_chain").pivot(index="strike", columns="kind", values="price").loc[85:100]
    assert (oil["call"] - oil["put"] + oil.index).median() == pytest.approx(92.44, rel=0.01)
