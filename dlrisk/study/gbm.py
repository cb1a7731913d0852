"""The learner `gbm`: gradient boosting for extreme quantiles, with scikit-learn.

Boosting a rare quantile directly overfits the few losses beyond it. So, after Velthoen and others
(2023), trees forecast a moderate quantile u(x) and the mean excess b(x) over it, and the excess
over b(x) follows one generalised Pareto law. VaR and ES are u + b * (that law's VaR and ES), so
they never cross.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from dlrisk.core.arrays import BoolArray, FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import Level
from dlrisk.core.settings import Settings
from dlrisk.stats.pareto import fit_gpd

if TYPE_CHECKING:
    from dlrisk.datasets.dataset import Dataset

_FOLDS = 3
_QUARTER = 63  # days that stay together in a fold, since neighbouring days resemble each other
_FEWEST_EXCESSES = 3  # in each fold
_HIGHEST_SHAPE = 0.5  # so that ES exists, and has a variance
_CAP = 0.999  # the quantile of the excesses at which a bad tick stops pulling their mean


class BoostingParams(Settings):
    """The params of `gbm`. The defaults were chosen on 60 markets in 2004-09."""

    threshold: Level = Field(0.8, description="the level of the quantile that the trees forecast")
    trees: int = Field(60, ge=1, description="for that quantile")
    excess_trees: int = Field(150, ge=1, description="for the mean excess over it")
    learning_rate: float = Field(0.08, gt=0, description="that of the excess is half of it")
    leaves: int = Field(8, ge=4, description="of a tree; those of the excess have half as many")
    leaf_size: int = Field(200, ge=2, description="the fewest rows in a leaf; half for the excess")
    feature_share: float = Field(0.3, gt=0, le=1, description="of the features, tried at a split")


class GradientBoosting:
    """Each stage is cross-fitted, so that the next learns from errors on unseen days."""

    def __init__(self, **params: Any) -> None:
        self.params = BoostingParams.parse(params)

    def fit(self, train: "Dataset", seed: int = 0) -> None:
        """Fit the quantile, the mean excess, and the Pareto law."""
        params, features, losses = self.params, train.features.to_numpy(), train.target.to_numpy()
        days = np.unique(train.index.get_level_values("date"), return_inverse=True)[1]
        folds = days // np.clip(days.max() // (2 * _FOLDS), 1, _QUARTER) % _FOLDS
        shared = {"max_features": params.feature_share, "random_state": seed}

        self._quantile = _CrossFitted(
            loss="quantile",
            quantile=min(params.threshold, *train.levels),
            max_iter=params.trees,
            learning_rate=params.learning_rate,
            max_leaf_nodes=params.leaves,
            min_samples_leaf=params.leaf_size,
            **shared,
        )
        excess = losses - self._quantile.fit(features, losses, folds)
        beyond: BoolArray = excess > 1e-6
        if np.sum(beyond) < _FOLDS * _FEWEST_EXCESSES or len(set(folds[beyond])) < 2:
            raise DlriskError(
                f"gbm has only {np.sum(beyond)} large losses to learn from. Give it more days."
            )
        self._excess = _CrossFitted(
            loss="gamma",
            max_iter=params.excess_trees,
            learning_rate=params.learning_rate / 2,
            max_leaf_nodes=params.leaves // 2,
            min_samples_leaf=params.leaf_size // 2,
            **shared,
        )
        capped = np.minimum(excess[beyond], np.quantile(excess[beyond], _CAP))
        tail = fit_gpd(
            excess[beyond] / self._excess.fit(features[beyond], capped, folds[beyond]), 0
        )
        self._tail = tail._replace(share=beyond.mean(), shape=min(tail.shape, _HIGHEST_SHAPE))

    def predict(self, data: "Dataset") -> tuple[FloatArray, FloatArray]:
        """VaR and ES for every row and level."""
        features = data.features.to_numpy()
        quantile, excess = (
            each.predict(features)[:, None] for each in (self._quantile, self._excess)
        )
        var, es = np.transpose([self._tail.var_es(level) for level in data.levels])
        return quantile + excess * var, quantile + excess * es


class _CrossFitted:
    """One boosted model for each fold that is left out. Their mean forecasts new rows."""

    def __init__(self, **params: Any) -> None:
        self._params = params

    def fit(self, features: FloatArray, targets: FloatArray, folds: IntArray) -> FloatArray:
        """Gives each row's forecast by the model that did not see it."""
        from sklearn.ensemble import HistGradientBoostingRegressor

        self._models, unseen = [], np.empty(len(targets))
        for fold in np.unique(folds):
            left_out = folds == fold
            model = HistGradientBoostingRegressor(early_stopping=False, **self._params)
            self._models.append(model.fit(features[~left_out], targets[~left_out]))
            unseen[left_out] = model.predict(features[left_out])
        return unseen

    def predict(self, features: FloatArray) -> FloatArray:
        return np.mean([model.predict(features) for model in self._models], axis=0)
