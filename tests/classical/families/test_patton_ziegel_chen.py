"""Mean FZ0 on the S&P 500 over 2000-2016, as printed by Patton, Ziegel and Chen (2019)."""

import numpy as np
import pytest

from dlrisk.data.embedded import sp500
from tests.classical.helpers import forecast, fz0


@pytest.fixture(scope="module")
def study():
    returns = 100 * np.log(sp500()["1990":"2016"]).diff().dropna()
    returns = returns[returns != 0]
    return returns.to_numpy(), len(returns[:"1999"])


@pytest.mark.parametrize(
    ("window", "printed"), [(125, [0.914, 1.119]), (250, [0.959, 1.164]), (500, [1.023, 1.245])]
)
def test_rolling_windows(study, window, printed):
    returns, split = study
    result = forecast(returns, "hs", [0.95, 0.975], {"es": "mean"}, window=window).since(split)
    assert [round(fz0(result, returns, column), 3) for column in (0, 1)] == printed


@pytest.mark.parametrize(
    ("model", "printed"),
    [
        ("garch-normal", [0.876, 1.089]),
        ("garch-skewt", [0.865, 1.044]),
        ("garch-fhs", [0.862, 1.028]),
        ("gas", [0.850]),
    ],
)
def test_models_estimated_once_on_the_nineties(study, model, printed):
    returns, split = study
    params = {"window": split, "refit": len(returns)}
    result = forecast(returns, model, [0.95, 0.975], params, window=split)
    scores = [fz0(result, returns, column) for column in range(len(printed))]
    assert scores == pytest.approx(printed, abs=0.01)
