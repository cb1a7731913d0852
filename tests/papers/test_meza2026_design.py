"""The five points of the design as printed, the network's law, and the hypotheses."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.network.settings import NetworkSettings
from dlrisk.papers.meza2026 import hypotheses, tables
from dlrisk.papers.meza2026.design import Design, MezaSettings
from dlrisk.papers.meza2026.forecasts import Forecasting, whole_sample_roll, with_normal_law
from dlrisk.papers.paper import Paper
from dlrisk.volatility.rolling import fit_window
from dlrisk.volatility.spec import GarchSpec
from tests.simulated import garch_returns

PAPER = Paper.load("meza2026")
RETURNS = garch_returns(996)
TWO_MODELS = ["hs", {"name": "garch-normal", "params": {"include_mean": False}}]


def forecasting(returns=RETURNS, **keys):
    settings = MezaSettings.parse(PAPER.config({"cache": False, "rivals": [], **keys}))
    return Forecasting(returns, Design.of(settings, settings.points), settings)


def test_one_switch_takes_all_five_points_as_printed():
    default, printed = forecasting().design, forecasting(as_printed=True).design
    for design, expected in (
        (default, (1, 500, False, "best", None, None)),
        (printed, (90, 250, True, "garch-t", 2, "hill")),
    ):
        evt = design.models[-1].params
        found = (design.thesis.lookback, design.training_window, design.whole_sample)
        assert (*found, evt["filter"], evt.get("q"), evt.get("estimator")) == expected
    assert "look-ahead" in printed.name
    assert forecasting(as_printed=True, thesis={"lookback": 30}).design.thesis.lookback == 30
    with pytest.raises(DlriskError, match="Did you mean 'lookback'"):
        forecasting(as_printed=["look-back"])


def test_the_networks_are_the_printed_one_and_the_first_shipped_whatever_the_defaults():
    settings = forecasting().settings
    printed = {
        "body": "mlp",
        "depth": 2,
        "width": 50,
        "activations": ("sigmoid", "tanh"),
        "inputs": ("forecasts",),
        "members": 1,
        "dropout": 0,
        "noise": 0,
        "correction": 0,
        "loss": "mse",
        "target": "return",
        "optimizer": "adam",
        "learning_rate": 0.1,
        "one_cycle": False,
        "scheduler": None,
        "weight_decay": 0,
        "gradient_clip": None,
        "batch_size": 32,
        "epochs": 500,
        "epoch_size": None,
        "patience": None,
        "span": 250,
        "validation": 0.2,
        "holdout": 0.1,
    }
    assert {key: getattr(settings.thesis, key) for key in printed} == printed
    assert settings.dmlp == NetworkSettings(name="dmlp-1", weights="auto")


def test_the_network_learns_from_short_windows_and_forecasts_from_long_ones():
    inputs = forecasting(as_printed="training-window", models=["hs"]).inputs["hs"]

    def var(day, window):
        return -np.quantile(RETURNS.iloc[day - window : day], 0.005, method="inverted_cdf")

    for day, window in ((501, 250), (750, 250), (751, 500), (995, 500)):
        assert inputs.var[day - inputs.start, 0] == var(day, window)


@pytest.mark.parametrize("whole_sample", [False, True])
def test_look_ahead_is_labelled_exactly_where_a_later_day_moves_a_forecast(whole_sample):
    keys = {"as_printed": ["whole-sample"] * whole_sample, "models": TWO_MODELS, "refit": 100}
    crashed = RETURNS.copy()
    crashed.iloc[-1] = -0.2
    plain, moved = forecasting(**keys), forecasting(crashed, **keys)
    sees = {
        model
        for model, each in plain.classical.items()
        if not np.allclose(each.var[:-1], moved.classical[model].var[:-1], rtol=1e-3)
    }
    assert sees == ({"garch-normal"} if whole_sample else set())
    assert set(plain.look_ahead) == sees | ({"thesis"} if whole_sample else set())


def test_the_whole_sample_volatility_is_archs():
    returns = 100 * RETURNS.to_numpy()
    theirs = arch_model(returns, mean="AR", lags=1, dist="t").fit(disp="off")
    ours = whole_sample_roll(returns, GarchSpec(mean="ar1", law="t"), 500)
    assert ours.sigma[:-1] == pytest.approx(theirs.conditional_volatility[500:], rel=0.01)
    assert ours.mean[:-1] == pytest.approx((returns - theirs.resid)[500:], abs=0.003)


@pytest.mark.parametrize(
    "spec", [GarchSpec(variance=name, law="skewged") for name in ("egarch", "tarch", "aparch")]
)
def test_the_whole_sample_recursion_ends_in_the_engines_own_forecast(spec):
    returns = RETURNS.to_numpy()
    last = whole_sample_roll(returns, spec, 500).sigma[-1]
    assert last == pytest.approx(fit_window(returns, spec).sigma[0], rel=1e-4)


def test_the_networks_law_has_its_var_and_es():
    var, es = np.array([[0.02], [-0.001], [0.01]]), np.array([[0.03], [0.004], [0.01]])
    law = with_normal_law(Forecast(7, (0.995,), var, es)).distribution
    shares = 0.005 * (np.arange(20_000) + 0.5) / 20_000
    for row in range(3):
        losses = -law.quantile(np.full(len(shares), 7 + row), shares)
        assert (losses.min(), losses.mean()) == pytest.approx((var[row, 0], es[row, 0]), abs=1e-6)
    assert law.cdf(np.array([9, 9]), np.array([-0.011, 0.0])).tolist() == [0, 1]


def test_table_8_is_scipys_fit_to_archs_residuals():
    model = arch_model(100 * RETURNS.to_numpy(), mean="AR", lags=1, p=1, q=2, dist="t")
    lowest = np.sort(model.fit(disp="off").std_resid[1:])[:51]
    shape, _, scale = stats.genpareto.fit(lowest[-1] - lowest[:-1], floc=0)
    expected = {"threshold": lowest[-1], "shape": shape, "scale": scale}
    assert tables.pareto_tail(RETURNS.to_numpy()) == pytest.approx(expected, abs=0.02)


def judged(returns, **network):
    columns = ["kupiec_p", "christoffersen_p", "dufour_kupiec_p", "dufour_christoffersen_p"]
    fine = dict.fromkeys([*columns, "berkowitz_bootstrap_p"], 0.5)
    ranked = {"H2": "holds", "rank": 1, "models": 9, "score_name": "fz0", "rival": "hs"}
    ranked = pd.Series(ranked | {"difference_adjusted_p": 0.01})
    table = hypotheses.design_claims(returns, pd.Series(fine | network), ranked, 0.05)
    return {row.hypothesis: row.verdict for row in table.itertuples() if row.verdict != "holds"}


def test_each_hypothesis_can_hold_and_fail_on_its_own():
    rng = np.random.default_rng(1)
    normal, skewed = rng.normal(size=1000), -rng.exponential(size=1001)
    dependent = skewed[1:] + skewed[:-1] / 2
    assert judged(dependent) == {}
    assert list(judged(normal)) == ["H1.1", "H1.2", "H1"]
    assert list(judged(skewed)) == ["H1.1", "H1"]
    assert list(judged(dependent, dufour_kupiec_p=0.01)) == ["H1.3", "H1"]
    assert list(judged(dependent, christoffersen_p=0.01)) == ["H1.4", "H1"]
    assert judged(dependent, berkowitz_bootstrap_p=0.01) == {"H1.5": "fails", "H1": "fails"}
    assert set(judged(dependent, berkowitz_bootstrap_p=np.nan).values()) == {"not tested"}
