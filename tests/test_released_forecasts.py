"""Every model family and network forecasts as it did when it was released."""

from pathlib import Path

import pandas as pd
import pytest

import dlrisk
from tests.agreement import assert_same_forecasts
from tests.simulated import garch_market

FIXTURES = Path(__file__).parent / "fixtures"
LEVELS = (0.975, 0.995)
EVERY = 41  # days
CLASSICAL = [
    *("hs", "mhs", "bhs", "whs", "normal", "t", "sma", "ewma-normal", "ewma-t", "cornish-fisher"),
    *("normal-mc", "cornish-fisher-mc", "fhs", "hhs", "expar-hhs", "evt-hhs", "hill-hhs"),
    *("best-garch", "pot", "hill", "gev", "caviar", "gas", "garch-normal", "ar1-gjr-t"),
    *("egarch-skewt", "tarch-normal", "tarch-ged", "aparch-skewged", "igarch-fhs"),
    *("taylor-schwert-gpd", "mean", "median", "min-score"),
]
# A stored configuration names every key, so these are complete.
DMLP = {
    "weights": "auto",
    "target": "return",
    "holdout": 0.0,
    "correction": 0.002,
    "depth": 2,
    "width": 50,
    "activations": ["silu"],
    "dropout": 0.2,
    "noise": 0.3,
    "members": 6,
    "lookback": 90,
    "loss": "fz0",
    "optimizer": "adamw",
    "learning_rate": 0.003,
    "one_cycle": True,
    "weight_decay": 0.3,
    "gradient_clip": 1.0,
    "batch_size": None,
    "epochs": 5,
    "patience": 3,
    "validation": 0.2,
    "inputs": ["forecasts", "lookback", "feedback", "calendar"],
}
SMALL = {"base_models": ["hs", "ewma-normal"], "window": 250}
CASES = {
    "classical": {"models": CLASSICAL},
    "sqrt": {"models": ["hs", "gjr-t"], "horizon": 10, "scaling": "sqrt"},
    "pretrained": {"models": ["dmlp"], "network": DMLP},
    "pretrained-upper": {"models": ["dmlp"], "network": DMLP, "tail": "upper"},
    "scratch": {"models": ["dmlp"], "network": {**DMLP, "weights": "scratch"}, **SMALL},
    "gru": {"models": ["gru"], "network": {"lookback": 5, "epochs": 2}, **SMALL},
    "thesis": {"models": ["thesis"], "network": {"epochs": 3, "learning_rate": 0.003}, **SMALL},
}
DMLP_2 = {"models": ["dmlp"], "network": {"weights": "dmlp-2"}}
CASES |= {
    "dmlp-2": DMLP_2,
    "dmlp-2-bars": {**DMLP_2, "bars": True},
    "dmlp-2-ten-days": {**DMLP_2, "horizon": 10},
    "dmlp-2-upper": {**DMLP_2, "tail": "upper"},
    "dmlp-2-other-models": {**DMLP_2, "base_models": ["hs", "ewma-t", "gjr-t"], "window": 250},
}


def forecasts(bars=False, **settings):
    """The span holds the crash of 2008, and the day on which the pretrained weights change."""
    returns = dlrisk.read_returns(start="2006-09", end="2010-12")
    source = garch_market(len(returns), start="2006-09-01") if bars else returns
    table = dlrisk.forecast(source, levels=LEVELS, **settings)
    kept = table[table["date"].isin(returns.index[::EVERY])]
    return kept[["model", "level", "date", "var", "es"]].astype({"date": str})


def assert_as_released(case, table):
    released = pd.concat(map(pd.read_csv, FIXTURES.glob("*/forecasts.csv"))).query("case == @case")
    keys = ["model", "level", "date"]
    assert table[keys].to_numpy().tolist() == released[keys].to_numpy().tolist()
    for model, rows in table.groupby("model"):
        stored = released[released["model"] == model]
        assert_same_forecasts(rows[["var", "es"]], stored[["var", "es"]])


@pytest.mark.parametrize("case", CASES)
def test_forecasts_are_as_released(case):
    assert_as_released(case, forecasts(**CASES[case]))


@pytest.mark.parametrize("name", ["gru", "thesis"])
def test_a_stored_network_forecasts_as_released(name):
    network = dlrisk.load_network(FIXTURES / "v1" / f"{name}.pt")
    assert_as_released(f"{name}.pt", forecasts(models=[network], **SMALL))


def test_a_stored_network_with_a_users_parts_forecasts_as_released(monkeypatch):
    monkeypatch.syspath_prepend(FIXTURES / "v2")
    assert_as_released("own.pt", forecasts(models=[own_network()], **SMALL))


def own_network():
    from my_parts import Body, Head, drawdown, loss

    parts = {"body": Body, "head": Head, "loss": loss, "inputs": [drawdown]}
    return dlrisk.load_network(FIXTURES / "v2" / "own.pt", **parts)
