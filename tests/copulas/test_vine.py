"""Pair copulas and vines against pyvinecopulib, and against a known vine."""

from itertools import product

import numpy as np
import pytest
import pyvinecopulib as pv
from hypothesis import given
from hypothesis import strategies as st

from tailbook import InputError, copulas
from tailbook.copulas import Archimedean, Pair, Vine, _pairs
from tailbook.copulas._ranks import kendall

NAMES = ("gaussian", "t", "clayton", "gumbel", "frank", "joe")
PEER = {name: getattr(pv.BicopFamily, "student" if name == "t" else name) for name in NAMES}
BLOCKS = [("gaussian", (-0.6,), 0), ("t", (0.7, 4.0), 0), ("frank", (6.0,), 0)]
BLOCKS += [(f, (2.5,), r) for f, r in product(["clayton", "gumbel", "joe"], [0, 90, 180, 270])]
BLOCKS += [("frank", (6.0,), 90)]


def bicop(family, parameters, rotation):
    if family == "frank" and rotation:
        parameters, rotation = (-parameters[0],), 0
    return pv.Bicop(family=PEER[family], rotation=rotation, parameters=np.array([parameters]).T)


@pytest.mark.parametrize("block", BLOCKS, ids=str)
def test_pair_formulas_match_pyvinecopulib(block):
    points = np.random.default_rng(0).uniform(0.001, 0.999, (300, 2))
    (u, v), pair, peer = points.T, Pair(0, 1, (), *block), bicop(*block)
    for ours, theirs in [
        (np.exp(_pairs.logpdf(pair, u, v)), peer.pdf),
        (_pairs.condition(pair, 1, v, u), peer.hfunc1),
        (_pairs.condition(pair, 0, u, v), peer.hfunc2),
        (_pairs.condition(pair, 1, v, u, inverse=True), peer.hinv1),
        (_pairs.condition(pair, 0, u, v, inverse=True), peer.hinv2),
    ]:
        np.testing.assert_allclose(ours, theirs(points), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("family", copulas.ARCHIMEDEAN)
def test_archimedean_density_fit_and_tau_match_pyvinecopulib(family):
    model, peer = Archimedean(family, 2.5), bicop(family, (2.5,), 0)
    u = copulas.pseudo_observations(model.simulate(4000))
    np.testing.assert_allclose(model.logpdf(u), np.log(peer.pdf(u)), atol=1e-8)
    assert kendall(*u.T) == pytest.approx(peer.tau, abs=0.03)
    peer.fit(u)
    assert copulas.fit(u, family).theta == pytest.approx(peer.parameters.item(), rel=1e-3)


@given(st.sampled_from(copulas.ARCHIMEDEAN), st.floats(0.001, 20), st.integers(0, 99))
def test_the_inverse_undoes_the_conditional_distribution(family, excess, seed):
    pair = Pair(0, 1, (), family, ((family in ("gumbel", "joe")) + excess,))
    w, u = np.random.default_rng(seed).beta(0.5, 0.5, (2, 200)).clip(1e-5, 1 - 1e-5)
    v = _pairs.condition(pair, 1, w, u, inverse=True)
    np.testing.assert_allclose(_pairs.condition(pair, 1, v, u), w, atol=2e-5)


@pytest.fixture(scope="module")
def truth():
    """A ten-variable path with every family, and weaker dependence in the second tree."""
    first = [BLOCKS[i] for i in (0, 1, 2, 3, 4, 7, 9, 11, 14)]
    later = {2: ("gaussian", (0.2,), 0)}
    return Vine(
        [
            Pair(i, i + gap, tuple(range(i + 1, i + gap)), *block)
            for gap in range(1, 10)
            for i in range(10 - gap)
            for block in [first[i] if gap == 1 else later.get(gap, ("gaussian", (0.0,), 0))]
        ]
    )


def test_a_known_vine_is_recovered(truth):
    path = Vine([p if not p.given else _independent(p) for p in truth.pairs])
    fitted = copulas.fit(path.simulate(6000), "vine")
    found = {(p.first, p.second): p for p in fitted.pairs if not p.given}
    for pair in path.pairs[:9]:
        ours = found[pair.first, pair.second]
        chosen, true = (ours.family, ours.rotation), (pair.family, pair.rotation)
        if chosen == true:
            assert ours.parameters[0] == pytest.approx(pair.parameters[0], rel=0.06)
        else:  # Clayton and the mirrored Joe copula are all but the same distribution.
            assert {ours.family, pair.family} == {"clayton", "joe"}
            assert abs(ours.rotation - pair.rotation) == 180
    assert found[1, 2].parameters[1] == pytest.approx(4, abs=0.8)


def _independent(pair):
    return Pair(pair.first, pair.second, pair.given, "gaussian", (0.0,))


def test_selection_and_simulation_match_pyvinecopulib(truth):
    u = copulas.pseudo_observations(truth.simulate(500)[:, [3, 0, 5, 2, 1, 4]])
    controls = pv.FitControlsVinecop(
        family_set=list(PEER.values()), selection_criterion="aic", preselect_families=False
    )
    ours, theirs = copulas.fit(u, "vine"), pv.Vinecop.from_data(u, controls=controls)
    assert ours.logpdf(u).sum() == pytest.approx(theirs.loglik(u), abs=0.3)
    assert sum(len(pair.parameters) for pair in ours.pairs) == theirs.npars
    np.testing.assert_allclose(ours.logpdf(u), np.log(theirs.pdf(u)), atol=0.1)
    # Their Rosenblatt transform turns our points back into independent uniform numbers.
    independent = theirs.rosenblatt(ours.simulate(10_000))
    np.testing.assert_allclose(np.corrcoef(independent.T), np.eye(6), atol=0.04)
    assert np.abs(np.sort(independent, axis=0).T - np.linspace(0, 1, 10_000)).max() < 0.02


def test_a_gaussian_vine_makes_the_gaussian_copula_s_points_from_shared_draws():
    correlation = np.array([[1, 0.5, 0.1], [0.5, 1, -0.4], [0.1, -0.4, 1]])
    partial = (0.1 + 0.5 * 0.4) / np.sqrt((1 - 0.5**2) * (1 - 0.4**2))
    edges = [(0, 1, (), 0.5), (1, 2, (), -0.4), (0, 2, (1,), partial)]
    vine = Vine([Pair(*edge, "gaussian", (rho,)) for *edge, rho in edges], correlation)
    draws = copulas.shared_draws(500, 3)
    np.testing.assert_allclose(
        vine.transform(draws), copulas.Gaussian(correlation).transform(draws)
    )


def test_irregular_vines_and_bad_pairs_are_refused(truth):
    swapped = [*truth.pairs[:9], Pair(0, 2, (5,), "gaussian", (0.1,)), *truth.pairs[10:]]
    for pairs in [], truth.pairs[:-1], truth.pairs[:9], swapped:
        with pytest.raises(InputError, match="regular vine"):
            Vine(pairs)
    with pytest.raises(InputError, match="2 parameter"):
        Pair(0, 1, (), "t", (0.5,))
    with pytest.raises(InputError, match="rotation"):
        Pair(0, 1, (), "joe", (2.0,), 45)
