"""Benchmark a scikit-learn model of your own against the built-in gradient boosting.

python examples/sklearn_learner.py
"""

import numpy as np
from skfolio.datasets import load_sp500_dataset
from sklearn.linear_model import GammaRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import dlrisk


class GammaGLM:
    """Predicts the size of the next return, and takes the tail from its training residuals."""

    def fit(self, train: dlrisk.Dataset) -> None:
        self.model = make_pipeline(StandardScaler(), GammaRegressor(alpha=1.0))
        self.model.fit(train.features, train.target.abs() + 0.01)
        residuals = train.target / self.model.predict(train.features)
        self.var = np.quantile(residuals, train.levels)
        self.es = np.array([residuals[residuals >= var].mean() for var in self.var])

    def predict(self, data: dlrisk.Dataset) -> tuple[np.ndarray, np.ndarray]:
        size = self.model.predict(data.features)[:, None]
        return size * self.var, size * self.es  # (rows, levels), in units of data.scale


if __name__ == "__main__":  # the workers import this file
    prices = load_sp500_dataset().loc["2004":"2014", ["JPM", "KO", "XOM"]]
    keys = {"network": "none", "models": ["hs", "ewma-t"], "folds": 3}
    results = dlrisk.benchmark(prices, rivals=[GammaGLM(), "gbm"], **keys)
    print(*results.facts["verdict"], sep="\n")
    print(results.tables["summary"][["level", "model", "median_less_peer", "hit_ratio"]])
