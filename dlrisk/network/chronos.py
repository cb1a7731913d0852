"""The learner `chronos`: a pretrained foundation model, used zero-shot.

Chronos forecasts a few quantiles of the next return from the returns before it. Rarer levels and
ES come from a generalised Pareto tail, which is all that `fit` estimates.
"""

import inspect
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash
from dlrisk.core.levels import tail_probability
from dlrisk.core.settings import Settings
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.progress import progress
from dlrisk.stats.pareto import ParetoFit, fit_gpd, tail_var
from dlrisk.storage.cache import cached

if TYPE_CHECKING:
    from dlrisk.datasets.dataset import Dataset

_TAIL_SHARE = 0.1  # of the training losses, to which the Pareto law is fitted
_SHAPES = (0.001, 0.5)  # so that the tail has no end, and a finite variance


class ChronosParams(Settings):
    """The params of `chronos`."""

    model: str = Field("amazon/chronos-2", description="a name on Hugging Face, or a folder")
    context: int = Field(512, ge=16, description="past returns that each forecast reads")
    batch_size: int = Field(64, ge=1, description="forecasts in one call of the model")
    device: str = Field("auto", description="a torch device; auto takes a GPU if there is one")


class Chronos:
    """Chronos-2 or Chronos-Bolt. Over h days, it reads non-overlapping h-day returns."""

    def __init__(self, **params: Any) -> None:
        self.params = ChronosParams.parse(params)
        self.note = (
            f"{self.params.model} was pretrained on data that may overlap the test period. Beyond "
            "its last quantile, the tail is a Pareto law fitted to the training set."
        )

    def check(self) -> None:
        """Raise now if the model cannot be loaded."""
        load_pipeline(self.params)

    def fit(self, train: "Dataset", cache: Path | None = None) -> None:
        """Fit the tail. `cache` is a folder that keeps the model's quantiles."""
        losses = train.target.dropna().to_numpy(float)
        tail = fit_gpd(losses, float(np.quantile(losses, 1 - _TAIL_SHARE)))
        self._tail = tail._replace(shape=float(np.clip(tail.shape, *_SHAPES)))
        self._median, self._cache = float(np.median(losses)), cache
        self._last_date = train.index.get_level_values("date").max()

    def predict(self, data: "Dataset") -> tuple[FloatArray, FloatArray]:
        """VaR and ES on the days after the training set, and NaN on the earlier ones."""
        pipeline, index = load_pipeline(self.params), data.index
        names, dates = (index.get_level_values(level) for level in ("series", "date"))
        batches = []
        for name, market in data.markets.items():
            rows = np.flatnonzero((names == name) & (dates > self._last_date))
            known = market.returns.tz_localize(None) if market.is_dated else market.returns
            days = known.index.searchsorted(dates[rows])
            # On a fixed grid of days, so that a longer series finds its earlier batches cached.
            edges = np.flatnonzero(np.diff(days // self.params.batch_size)) + 1
            parts = zip(np.split(rows, edges), np.split(days, edges), strict=True)
            batches += [(market.returns.to_numpy(), *part) for part in parts if len(rows)]

        weights = _weights_hash(pipeline) if self._cache else ""
        probabilities = np.array(pipeline.quantiles)
        returns_at = np.full((len(index), len(probabilities)), np.nan)
        with progress("Chronos", len(batches)) as advance:
            for returns, rows, days in batches:
                contexts = past_returns(returns, days, data.horizon, self.params.context)
                key = cache_key("network", "chronos", weights, contexts)
                returns_at[rows] = cached(self._cache, key, partial(_quantiles, pipeline, contexts))
                advance()

        done = np.isfinite(returns_at).all(axis=1)
        location, scale = (each.to_numpy()[done, None] for each in (data.location, data.scale))
        losses = (location - np.sort(returns_at[done], axis=1)) / scale
        var, es = np.full((2, len(index), len(data.levels)), np.nan)
        var[done], es[done] = var_es(losses, probabilities, data.levels, self._tail, self._median)
        return var, es


def past_returns(returns: FloatArray, days: IntArray, horizon: int, count: int) -> FloatArray:
    """For each day, the last `count` returns over `horizon` days before it. NaN pads the start."""
    edges = days[:, None] + horizon * np.arange(-count, 1)
    wealth = np.r_[0, np.cumsum(returns)]
    return np.diff(np.where(edges >= 0, wealth[np.maximum(edges, 0)], np.nan)).astype(np.float32)


def var_es(
    losses: FloatArray,
    probabilities: FloatArray,
    levels: tuple[float, ...],
    tail: ParetoFit,
    median: float,
) -> tuple[FloatArray, FloatArray]:
    """VaR and ES from each row's `losses`, which are exceeded with the rising `probabilities`.

    Between and beyond them the loss is linear in x = p^-shape, as in a Pareto tail. Beyond them it
    is `tail`, stretched so that its distance from the `median` is the row's own at the rarest p.
    ES is the mean of that curve over the probabilities below the level's.
    """
    from scipy.interpolate import make_interp_spline

    shape, rarest = tail.shape, probabilities[0]
    near, far = (float(tail_var(p, *tail)) for p in (rarest, rarest / 10))
    if near <= median:
        raise DlriskError("The training losses are too often equal for a tail to be fitted.")
    stretch = (losses[:, 0] - losses[:, np.abs(probabilities - 0.5).argmin()]) / (near - median)
    knots = np.column_stack([losses[:, 0] + stretch * (far - near), losses])
    x = np.r_[rarest / 10, probabilities] ** -shape
    curve = make_interp_spline(x[::-1], knots[:, ::-1], k=1, axis=1)
    wanted, es = np.array([tail_probability(level) for level in levels]), []
    for p in wanted:
        edges = np.r_[0, probabilities[probabilities < p], p]
        mean_x = np.diff(edges ** (1 - shape)) / (1 - shape) / np.diff(edges)
        es.append(curve(mean_x) @ np.diff(edges) / p)
    return curve(wanted**-shape), np.column_stack(es)


def load_pipeline(params: ChronosParams) -> Any:
    """The model, from a folder or from Hugging Face. Only safetensors weights are read."""
    if find_spec("chronos") is None:
        raise DlriskError('chronos needs an extra. Install it: pip install "dlrisk[chronos]"')
    import torch
    from chronos import BaseChronosPipeline

    best = "cuda" if torch.cuda.is_available() else "cpu"
    folder = Path(params.model).expanduser()
    try:
        pipeline = BaseChronosPipeline.from_pretrained(
            str(folder) if folder.is_dir() else params.model,
            device_map=best if params.device == "auto" else params.device,
            use_safetensors=True,
        )
    except Exception as error:  # the hub's client raises many kinds
        cause = " ".join(str(error).split())[:200]
        raise DlriskError(
            f"The Chronos model {params.model} could not be loaded ({cause}). Check the name and "
            "the connection, or name a folder, as in {name: chronos, model: FOLDER}."
        ) from error
    if not hasattr(pipeline, "quantiles"):
        raise DlriskError(
            f"{params.model} samples a few paths, which are too few for a tail. Use a model that "
            "forecasts quantiles, such as amazon/chronos-2 or amazon/chronos-bolt-small."
        )
    return pipeline


def _quantiles(pipeline: Any, contexts: FloatArray) -> FloatArray:
    import torch

    # Attention across the batch would show each day the days after it.
    shares = "cross_learning" in inspect.signature(pipeline.predict).parameters
    found, _ = pipeline.predict_quantiles(
        list(torch.from_numpy(contexts)),
        prediction_length=1,
        quantile_levels=list(pipeline.quantiles),
        **({"cross_learning": False} if shares else {}),
    )
    return np.stack([each.flatten().float().cpu().numpy() for each in found])


def _weights_hash(pipeline: Any) -> str:
    """A name or a folder may come to hold other weights."""
    tensors = pipeline.model.state_dict().values()
    return content_hash([content_hash(each.float().cpu().numpy()) for each in tensors])
