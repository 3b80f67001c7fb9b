import numpy as np
import pytest

from tailbook import data
from tailbook.data._public.energy import READERS


@pytest.fixture
def mirrored(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))


def test_a_negative_price_stays_and_a_holiday_goes(write):
    path = write("Date,Price\n2031-03-03,12.5\n2031-03-04,-7\n2031-03-05,\n2031-03-06,9\n")
    close = READERS["wti_2026"](path)["close"]
    assert close.tolist() == [12.5, -7, 9]
    assert close.index.day.tolist() == [3, 4, 6]


@pytest.mark.usefixtures("mirrored")
@pytest.mark.parametrize("name", ["wti", "brent"])
def test_long_oil_series_continues_the_shorter_copy(name):
    gap = (data.load(f"{name}_2026") - data.load(name))["close"].dropna()
    assert len(gap) > 7000
    assert (gap.abs() < 0.005).mean() > 0.99


@pytest.mark.usefixtures("mirrored")
def test_gas_spot_has_the_units_of_the_futures():
    ratio = (data.load("henry_hub_2026") / data.load("henry_hub"))["close"]
    assert ratio.median() == pytest.approx(1, abs=0.03)


@pytest.mark.usefixtures("mirrored")
def test_ovx_is_in_percent_and_moves_against_oil_on_the_same_day():
    ovx, oil = data.load("ovx")["close"], np.log(data.load("wti")["close"]).diff()
    assert (ovx / (100 * 252**0.5 * oil.rolling(63).std())).median() == pytest.approx(1.1, abs=0.2)
    moves = np.log(ovx).diff()
    assert min((-1, 0, 1), key=lambda lag: moves.corr(oil.shift(lag))) == 0
