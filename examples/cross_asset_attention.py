"""Attention across the stocks of one day, in a training loop of your own."""

import torch
from skfolio.datasets import load_sp500_dataset

import dlrisk

prices = load_sp500_dataset().loc["2000":"2014", ["JPM", "BAC", "XOM", "CVX"]]
data = dlrisk.dataset(prices, models=[], inputs=["returns", "lookback"], levels=[0.975])
train, test = data.split("2011")


def by_day(values, part: dlrisk.Dataset) -> torch.Tensor:
    """(days, stocks, ...), since these stocks all have the same days."""
    rows = torch.tensor(values.to_numpy(), dtype=torch.float32)
    return rows.unflatten(0, (len(part.series), -1)).transpose(0, 1)


torch.manual_seed(0)
network = torch.nn.Sequential(
    torch.nn.Linear(train.features.shape[1], 16),
    torch.nn.TransformerEncoderLayer(16, nhead=2, dim_feedforward=32, batch_first=True),
    torch.nn.Linear(16, 2),
    torch.nn.Softplus(),
)
optimizer = torch.optim.Adam(network.parameters(), lr=0.003)
inputs, losses = by_day(train.features, train), by_day(train.target, train)
for days in torch.randint(len(inputs), (200, 128)):
    var, es = network(inputs[days]).cumsum(-1).unbind(-1)  # so that ES exceeds VaR
    optimizer.zero_grad()
    ((var + (losses[days] - var).relu() / 0.025) / es + es.log()).mean().backward()  # FZ0
    optimizer.step()

var, es = network.eval()(by_day(test.features, test)).cumsum(-1).transpose(0, 1).flatten(0, 1).T
print(dlrisk.backtest(test.to_forecasts(var, es, model="attention"), tests=["kupiec"]))
