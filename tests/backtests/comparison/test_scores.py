import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.comparison import scores
from dlrisk.backtests.registry import BACKTESTS
from dlrisk.data.embedded import sp500

NORMAL = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hits", 2),
        ("pinball", (0.9 * 1 + 0.9 * 4 + 0.1 * 3 + 0) / 4),
        ("fz0", (10 / 4 + 40 / 4) / 4 + 2 / 4 + np.log(4) - 1),
        ("rmse", np.sqrt((1 + 16 + 9 + 0) / 4)),
        ("rmse_es", np.sqrt((1 + 4 + 25 + 4) / 4)),
        ("mape", (1 + 4 + 3 + 0) / 2 / 4),
        ("lopez", (2 + 17) / 4),
        ("blanco_ihle", (0.5 + 2) / 2),
        ("qps", 2 * (2 * 0.81 + 2 * 0.01) / 4),
        ("es_hits", 1),
        ("normalised_shortfall", (3 / 4 + 6 / 4) / 2),
        ("v1", (1 - 2) / 2),
        ("s", 1 - 2),
    ],
)
def test_four_days_of_which_the_last_only_touches_var(name, expected):
    returns = np.array([-3.0, -6, 1, -2])
    sample = Sample("m", 0.9, np.arange(4), returns, np.full(4, 2.0), np.full(4, 4.0))
    assert BACKTESTS[name](sample, Simulation()).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("level", "printed"), [(0.95, [0.914, 0.959, 1.023]), (0.975, [1.119, 1.164, 1.245])]
)
def test_fz0_of_historical_simulation_in_patton_ziegel_and_chen(level, printed):
    returns = 100 * np.log(sp500()).diff().dropna()
    returns = returns[returns != 0].loc[:"2016"]
    days = len(returns.loc["2000":])
    ours = []
    for window in (125, 250, 500):
        past = np.sort(sliding_window_view(returns.to_numpy()[:-1], window)[-days:])
        tail = -past[:, : int(np.ceil(round(window * (1 - level), 9)))]
        outcome = scores.fz0(returns.to_numpy()[-days:], tail[:, -1], tail.mean(axis=1), level)
        ours.append(round(outcome.statistic, 3))
    assert ours == printed


errors = st.sampled_from([-0.3, -0.05, 0, 0.05, 0.3])


@given(errors, errors)
def test_the_truth_minimises_the_consistent_scores(var_error, es_error):
    var, es = stats.norm.ppf(0.975), stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
    for losses, gain in [(scores.fz0_losses, 0), (scores.fissler_ziegel_losses, 5)]:
        truth = losses(NORMAL + gain, var - gain, es - gain, 0.975).mean()
        other = losses(NORMAL + gain, var - gain + var_error, es - gain + es_error, 0.975).mean()
        assert other > truth or var_error == es_error == 0


@given(st.floats(-50, 50), st.floats(1e-4, 1e4))
def test_fissler_ziegel_ignores_origin_and_unit(gain, unit):
    var, es = np.full(len(NORMAL), 1.5), np.full(len(NORMAL), 2.5)
    moved = unit * (NORMAL + gain), unit * (var - gain), unit * (es - gain)
    assert scores.fissler_ziegel(*moved, 0.975).statistic == pytest.approx(
        scores.fissler_ziegel(NORMAL, var, es, 0.975).statistic
    )


def test_an_elementary_score_of_es_is_its_definition():
    """At x = 2.5: the first day has 0 + 1.5, and the second (1 + 2 / 0.1 - 2.5) + 0."""
    returns, var, es = np.array([-1.0, -3.0]), np.array([2.0, 1.0]), np.array([3.0, 2.0])
    assert scores.es_scores(returns, var, es, 0.9, np.array([2.5])) == pytest.approx([10])
