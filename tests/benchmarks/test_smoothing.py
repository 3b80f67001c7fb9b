import numpy as np
import pytest
from statsmodels.nonparametric.kernel_regression import KernelReg

from tailbook import smoothing

# KernelReg warns about a random generator that it does not use here.
pytestmark = [pytest.mark.benchmark, pytest.mark.filterwarnings("ignore:After 0.17:FutureWarning")]


@pytest.mark.parametrize(("kind", "peer_kind"), [("constant", "lc"), ("linear", "ll")])
def test_cross_validated_kernel_regression(race, kind, peer_kind):
    generator = np.random.default_rng(0)
    x = generator.normal(size=130)
    y = np.sin(2 * x) + 0.3 * generator.normal(size=130)
    ours, theirs = race(
        f"Local {kind} regression with a cross-validated bandwidth, n = 130",
        ours=lambda: smoothing.regress(x, y, kind=kind).fitted,
        peer=lambda: KernelReg(y, x, "c", peer_kind, bw="cv_ls").fit()[0],
        peer_name="statsmodels KernelReg",
        target=50,
    )
    # The two searches stop within about 1% of the same bandwidth.
    assert ours == pytest.approx(theirs, abs=0.005)
