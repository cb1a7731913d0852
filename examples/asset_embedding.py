"""An LSTM on raw returns with an embedding for each stock, trained on every day of its sequences.

python examples/asset_embedding.py
"""

import torch
from skfolio.datasets import load_sp500_dataset

import dlrisk


class EmbeddedLstm(torch.nn.Module):
    """`series` is the number of ids. Id 0 stands for a series that training did not see."""

    def __init__(self, features: int, series: int, width: int = 16) -> None:
        super().__init__()
        self.embedding = torch.nn.Embedding(series, 2, padding_idx=0)
        self.lstm = torch.nn.LSTM(features + 2, width, batch_first=True)

    def forward(self, inputs: torch.Tensor, context) -> torch.Tensor:
        asset = self.embedding(context.series)[:, None].expand(-1, inputs.shape[1], -1)
        return self.lstm(torch.cat([inputs, asset], dim=2))[0]  # (batch, days, width)


if __name__ == "__main__":  # the workers import this file
    prices = load_sp500_dataset().loc["2004":"2014", ["JPM", "KO", "XOM"]]
    keys = {"body": EmbeddedLstm, "inputs": ["raw"], "days": 100, "members": 2, "simulated": 0}
    network = dlrisk.train_network(prices, network=keys, cutoffs=[2011], mirror=False)
    forecasts = dlrisk.forecast(dlrisk.read_returns(prices["KO"]), [network], levels=[0.975])
    print(dlrisk.backtest(forecasts, tests=["kupiec"]))
