import numpy as np
import pytest
from scipy import stats

from dlrisk.classical.intervals import var_intervals
from dlrisk.core.errors import DlriskError
from tests.classical.helpers import forecast
from tests.simulated import garch_returns

WINDOW = garch_returns(500).to_numpy()


def test_the_three_intervals_surround_the_fhs_var():
    table = var_intervals(WINDOW, [0.95], draws=199).set_index("method")
    var = table["var"]["EP"]
    assert var == pytest.approx(forecast(WINDOW, "fhs", [0.95]).var.item(), rel=2e-3)
    assert ((table.lower < var) & (var < table.upper)).all()
    assert table.lower["EP"] + table.upper["RT"] == pytest.approx(2 * var)
    assert table.lower["SY"] + table.upper["SY"] == pytest.approx(2 * var)


def test_the_seed_fixes_them_and_the_confidence_widens_them():
    first, again = (var_intervals(WINDOW, [0.95], draws=99) for _ in range(2))
    assert first.equals(again)
    assert (var_intervals(WINDOW, [0.95], draws=99, confidence=0.99).upper > first.upper).all()


@pytest.mark.slow
def test_coverage_is_near_the_confidence():
    covered = []
    for seed in range(150):
        returns, variance = garch_returns(500, seed).to_numpy(), 1e-4
        for value in returns:
            variance = 2e-6 + (0.03 + 0.1 * (value < 0)) * value**2 + 0.9 * variance
        truth = np.sqrt(variance * 5 / 7) * stats.t.ppf(0.95, 7)
        table = var_intervals(returns, [0.95], draws=99, seed=seed)
        covered.append((table.lower <= truth) & (truth <= table.upper))
    assert np.mean(covered, axis=0) == pytest.approx(0.88, abs=0.08)


@pytest.mark.parametrize(
    ("returns", "options", "message"),
    [
        (WINDOW[:50], {}, "100 or more"),
        (WINDOW, {"filter": "gjr"}, "Did you mean 'gjr-t'"),
        (WINDOW, {"draws": 10}, "99 or more draws"),
        (WINDOW, {"confidence": 90}, "percentage"),
        (np.zeros(200), {}, "could not be fitted"),
    ],
)
def test_bad_input(returns, options, message):
    with pytest.raises(DlriskError, match=message):
        var_intervals(returns, **options)
