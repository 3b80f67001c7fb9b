import numpy as np
import pytest
import pyvinecopulib as pv

from tailbook import copulas, data

pytestmark = pytest.mark.benchmark


def test_vine_selection_against_pyvinecopulib(race):
    returns = data.load("stocks20").iloc[-501:, :10].pct_change().dropna()
    u = copulas.pseudo_observations(returns)
    names = ("gaussian", "student", "clayton", "gumbel", "frank", "joe")
    controls = pv.FitControlsVinecop(
        family_set=[getattr(pv.BicopFamily, name) for name in names],
        selection_criterion="aic",
        preselect_families=False,
    )
    ours, theirs = race(
        "Regular vine chosen by AIC, ten assets, 500 days",
        ours=lambda: copulas.fit(u, "vine"),
        peer=lambda: pv.Vinecop.from_data(u, controls=controls),
        peer_name="pyvinecopulib",
        target=10,
    )
    size = sum(len(pair.parameters) for pair in ours.pairs)
    assert np.isclose(2 * size - 2 * ours.logpdf(u).sum(), theirs.aic(u), rtol=0.002)
