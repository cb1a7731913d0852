import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk.core.forecast import Forecast
from dlrisk.study.guard import bad_record
from tests.simulated import garch_returns, write_prices

NORMAL = np.random.default_rng(0).normal(size=1000)
BASE = ["hs", "ewma-t", "ewma-normal"]
# Weights that never met such a series, and stay as they are.
KEYS = {"levels": [0.99], "base_models": BASE, "network": {"weights": "dmlp-2"}}
MOVES = np.random.default_rng(1).standard_t(4, 2000) * 0.007
SHORT_PUT = pd.Series(0.00035 - np.maximum(-0.015 - MOVES, 0), garch_returns(2000).index)


def scaled(factor):
    var = np.ones((1001, 1)) * np.reshape(factor, (-1, 1)) * stats.norm.ppf(0.975)
    return Forecast(0, (0.975,), var, 1.2 * var)


def verdict(factor, other=1.0, horizon=1):
    return bad_record(
        "net", scaled(factor), {"a": scaled(9), "b": scaled(other)}, NORMAL, 0, horizon
    )


def test_the_sentence_counts_the_violations_and_names_the_better_model():
    hits = [np.sum(factor * stats.norm.ppf(0.975) < -NORMAL) for factor in (0.6, 1)]
    assert f"violated {hits[0]} times, where 25 were expected" in verdict(0.6)
    assert f"b did better, with {hits[1]} violations" in verdict(0.6)
    assert "None of a, b did better" in verdict(0.6, other=0.5)


def test_only_a_clearly_bad_record_is_named():
    assert [verdict(factor) for factor in (0.9, 1, 1.15)] == ["", "", ""]
    assert "violated 0 times" in verdict(2.5)
    assert "much less accurate" in verdict(np.where(np.arange(1001) % 7 > 4, 8, 1))
    assert verdict(0.7) and not verdict(0.7, horizon=10)


@pytest.mark.parametrize(
    ("function", "horizon"),
    [(dlrisk.forecast, 1), (dlrisk.forecast_next, 1), (dlrisk.forecast_next, 2)],
)
def test_a_short_put_is_warned_of(caplog, function, horizon):
    function(SHORT_PUT, ["dmlp"], horizon=horizon, kind="returns", **KEYS)
    assert "dmlp has a bad record" in caplog.text and " hs did better" in caplog.text


@pytest.mark.slow
def test_the_commands_warn_too_and_so_does_the_cache(cli, tmp_path):
    words = [write_prices(tmp_path / "put.csv", SHORT_PUT), f"models=[{','.join(BASE)}]"]
    words += ["network.weights=dmlp-2", "levels=[0.99]", "data.kind=prices"]
    for _ in range(2):
        assert cli("forecast", *words).err.count("has a bad record") == 1
    assert cli("run", *words, "backtests.tests=[kupiec]", "--out", "run").status == 0
    assert "has a bad record" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("end", ["2008-12-31", "2017-12-31", "2020-03-31"])
def test_an_ordinary_market_is_not_even_in_a_crisis(caplog, end):
    dlrisk.forecast_next(dlrisk.read_returns(start=2002, end=end), ["dmlp"], base_models=BASE)
    assert "bad record" not in caplog.text
