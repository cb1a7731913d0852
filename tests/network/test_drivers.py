from dataclasses import replace

import numpy as np
import pytest

from dlrisk.classical.registry import BASE_MODELS
from dlrisk.network.drivers import input_effects, next_day_change
from dlrisk.network.settings import NetworkSettings
from tests.network.studies import base_of, run
from tests.simulated import garch_market

MARKET = garch_market(700)
BASE = base_of(MARKET.returns, ("hs", "ewma-normal", "whs"))


@pytest.mark.parametrize("weights", ["dmlp", "dmlp-1"])
def test_the_causes_add_up_to_the_change_in_var(weights):
    base = base_of(MARKET.returns, BASE_MODELS, window=500, refit=100)
    made = run(replace(base, market=MARKET), NetworkSettings(name=weights))
    today, tomorrow = made.forecast.var[-2:, 0]
    changes = next_day_change(made.prediction, 0.975)["change"]
    assert changes.sum() == pytest.approx(np.log(tomorrow / today), abs=1e-5)


def test_bars_matter_only_where_there_are_some():
    def effect(market):
        table = input_effects(run(replace(BASE, market=market)).prediction, 400, 0.975)
        return table.set_index("group")["effect"]["bars"]

    assert effect(MARKET.without()) < 1e-6 < 0.02 < effect(MARKET)
