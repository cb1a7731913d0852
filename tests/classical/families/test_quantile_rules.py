import numpy as np
import pytest
from scipy.special import ndtr

from dlrisk.stats.empirical import sorted_var_es
from tests.classical.helpers import forecast


@pytest.mark.parametrize(("rule", "ratio"), [("inverted_cdf", 3 / 501 / 0.005), ("weibull", 0.96)])
def test_the_hits_of_hs_at_99_5_percent_are_as_documented(rule, ratio):
    windows = np.random.default_rng(0).standard_normal((10_000, 500))
    var, _ = sorted_var_es(np.sort(windows), [0.995], rule, "integral", None)
    assert forecast(windows[0], "hs", [0.995], {"quantile": rule}).var.item() == var[0, 0]
    assert ndtr(-var).mean() / 0.005 == pytest.approx(ratio, abs=0.02)
