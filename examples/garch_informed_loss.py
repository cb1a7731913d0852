"""A loss that draws the network's VaR towards a GARCH model's.

python examples/garch_informed_loss.py
"""

import torch

import dlrisk


def garch_informed(loss, var, es, p, context, weight: float = 1.0) -> torch.Tensor:
    """FZ0, and a penalty on the distance from GARCH. All amounts are in the reference scale."""
    fz0 = (var + (loss - var).relu() / p) / es + es.log() - 1
    return fz0 + weight * (var - context.var["garch-normal"]) ** 2


if __name__ == "__main__":
    returns = dlrisk.read_returns(start="2008")
    informed = {"loss": {"_target_": garch_informed, "params": {"weight": 0.5}}}
    models = [
        {"name": "dmlp", "label": "informed", "params": informed},
        {"name": "dmlp", "label": "plain"},
        "garch-normal",
    ]
    keys = {"base_models": ["hs", "garch-normal"], "levels": [0.975], "refit": 20}
    forecasts = dlrisk.forecast(returns, models, network={"weights": "scratch"}, **keys)
    print(dlrisk.backtest(forecasts, tests=["kupiec"]))
