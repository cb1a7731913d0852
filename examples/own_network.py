"""Write a network body, and benchmark it against the default one on three stocks.

python examples/own_network.py
"""

import torch
from skfolio.datasets import load_sp500_dataset

import dlrisk


class Attention(torch.nn.Module):
    """Weighs the last days by how much each seems to matter, and sums them up."""

    def __init__(self, features: int, width: int = 8) -> None:
        super().__init__()
        self.summary = torch.nn.Linear(features, width)
        self.weight = torch.nn.Linear(width, 1)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        days = self.summary(inputs).tanh()  # (batch, days, width)
        return (self.weight(days).softmax(dim=1) * days).sum(dim=1)


if __name__ == "__main__":  # the workers import this file
    prices = load_sp500_dataset().loc["2004":"2014", ["JPM", "KO", "XOM"]]
    quick = {"members": 2, "simulated": 0}  # leave these out for a real study
    network, default = {"body": Attention, "days": 5, **quick}, {"name": "dmlp", **quick}
    results = dlrisk.benchmark(prices, network=network, rivals=[default], models=["hs", "ewma-t"])
    print(*results.facts["verdict"], sep="\n")
    print(results.tables["pooled"])
