import numpy as np
import pytest

from tests.classical.helpers import forecast


def test_mbhs_is_the_mean_over_resamples_of_the_mirrored_window():
    rng = np.random.default_rng(0)
    window = rng.standard_t(4, 100) + 0.3
    worst = -np.sort(rng.choice(np.r_[window, -window], (20_000, 200)))[:, :5]
    found = forecast(window, "mbhs", (0.975,), window=100)
    assert found.var.item() == pytest.approx(worst[:, -1].mean(), rel=0.005)
    assert found.es.item() == pytest.approx(worst.mean(), rel=0.005)
