"""Forecasts as tables, with nothing stored."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from dlrisk.api.keys import ForecastKeys
from dlrisk.api.signatures import with_keys
from dlrisk.classical import registry
from dlrisk.classical.registry import BASE_MODELS
from dlrisk.classical.spec import ModelSpec, as_list, check_together
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import DEFAULT_LEVELS
from dlrisk.core.settings import plain_containers
from dlrisk.core.table import forecast_table, next_day_table
from dlrisk.data.series.reader import clean_returns
from dlrisk.study.forecasting import Forecasts, forecast_every_day, forecast_next_day
from dlrisk.study.rivals import NetworkSpec, Spec, is_network, rival_of
from dlrisk.study.settings import RunSettings

logger = logging.getLogger(__name__)


@with_keys
def forecast(
    returns: Any,
    models: Sequence[Any] = BASE_MODELS,
    levels: Sequence[float] | float = DEFAULT_LEVELS,
    window: int | None = None,
    **settings: Unpack[ForecastKeys],
) -> pd.DataFrame:
    """Forecast VaR and ES for every day after the first window, each from the days before it.

    For tomorrow alone, which is what the command `dlrisk forecast` prints, see `forecast_next`.

    Args:
        returns: Returns in any unit, as a Series, an array or a Market. Missing values are dropped
            and counted, and what looks like prices is refused.
        models: Names of classical models, learners or networks; mappings of `name`, `label` and
            `params`; instances of your own `Model` or learner; or trained networks. What is trained
            covers only the days that it was not trained on.
        levels: Confidence levels, such as 0.99.
        window: The number of returns that each forecast is estimated on. By default it is 500, or
            what a trained network among the `models` needs. It brings its base models too.
        **settings: Other keys of a run, such as `horizon`, `tail` and `seed`. Here `network` is a
            mapping of settings for the networks among the `models`, and `base_models` feed them
            in place of the usual eight. `kind` declares what `returns` holds. Nothing is cached
            unless `cache=True`.

    Returns:
        The forecast table, with a row for each model, level and day. `var` and `es` are losses in
            the unit of `returns`, so a hit is `-return > var`.

    Examples:
        >>> table = dlrisk.forecast(returns, models=["hs", "ewma-normal"], levels=[0.99])
        >>> table.pivot(index="date", columns="model", values="var")
    """
    made, horizon = _forecast(returns, models, levels, window, settings, next_day=False)
    return forecast_table(made.returns, made.by_model, horizon)


@with_keys
def forecast_next(
    returns: Any,
    models: Sequence[Any] = BASE_MODELS,
    levels: Sequence[float] | float = DEFAULT_LEVELS,
    window: int | None = None,
    **settings: Unpack[ForecastKeys],
) -> pd.DataFrame:
    """Forecast VaR and ES for the day after the last return, as `dlrisk forecast`.

    Args:
        returns: Returns in any unit, as a Series, an array or a Market.
        models: Classical models and networks, as for `forecast`.
        levels: Confidence levels, such as 0.99.
        window: The number of returns that each forecast is estimated on, as for `forecast`.
        **settings: Other keys, as for `forecast`.

    Returns:
        A row for each model and level. `after` is the last day of the data, and `var` and `es`
            are losses in the unit of `returns`.

    Examples:
        >>> dlrisk.forecast_next(returns, models=["hs", "ewma-normal"], levels=[0.99], horizon=10)
    """
    made, horizon = _forecast(returns, models, levels, window, settings, next_day=True)
    return next_day_table(made.returns, made.by_model, horizon)


def models(name: str | None = None) -> pd.DataFrame:
    """List the classical models, or the params of one, as `dlrisk models`.

    Args:
        name: A model. None lists them all.

    Returns:
        The `name`, `family` and `summary` of each model. For one model, the `param`, `default`
            and `meaning` of each of its params.

    Examples:
        >>> dlrisk.models().query("family == 'Extreme value'")
        >>> dlrisk.models("hs")
    """
    if name is None:
        families = {each: family for family, names in registry.FAMILIES.items() for each in names}
        return pd.DataFrame(
            {"name": each, "family": families.get(each, "GARCH"), "summary": entry.summary}
            for each, entry in registry.MODELS.items()
        )
    fields = registry.find(name).kind.model_fields
    params = sorted(registry.parameters(name).items())
    rows = [(key, default, fields[key].description) for key, default in params]
    return pd.DataFrame(rows, columns=["param", "default", "meaning"], dtype=object)


def _forecast(
    returns: Any, models: Any, levels: Any, window: int | None, values: Any, *, next_day: bool
) -> tuple[Forecasts, int]:
    values = plain_containers(values)
    entries = [*as_list(plain_containers(models)), *as_list(values.pop("rivals", []))]
    if not entries:
        raise DlriskError('No model was given. Write, for example, models=["hs"].')
    options = values.pop("network", {})
    if not isinstance(options, Mapping) or (options and not any(map(is_network, entries))):
        raise DlriskError(
            'Name a network among the models, as in models=["dmlp"]. `network` takes its settings.'
        )
    if "data" in values:
        raise DlriskError("The `data` keys belong to dlrisk.read_returns. Pass them there.")
    chosen = [rival_of(entry, options) for entry in entries]
    if classical := tuple(spec for spec in chosen if isinstance(spec, ModelSpec)):
        check_together(classical)
    labels = [spec.label for spec in chosen]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise DlriskError(
            f"Two models are called {repeated[0]!r}. Give one as {{'name': ..., 'label': 'other'}}."
        )
    chosen.sort(key=lambda spec: not isinstance(spec, ModelSpec))
    kind = values.pop("kind", None)
    values |= {} if window is None else {"window": window}
    values |= {"models": values.pop("base_models")} if "base_models" in values else {}
    fixed = {"levels": levels, "network": "none"}
    settings = RunSettings.parse({"cache": False, **_brought(chosen, values), **values, **fixed})
    reading = clean_returns(returns, kind)
    reading.announce()
    make = forecast_next_day if next_day else forecast_every_day
    return make(reading.market, settings, chosen), settings.horizon


def _brought(chosen: Sequence[Spec], given: Mapping[str, Any]) -> dict[str, Any]:
    """The base models and window of the first trained network, where the caller names none."""
    networks = [spec.network.trained for spec in chosen if isinstance(spec, NetworkSpec)]
    needed: dict[str, Any] = next((each.base_keys for each in networks if each), {})
    # Another horizon would be another question, so the caller has to ask it.
    brought = {key: each for key, each in needed.items() if key not in (*given, "horizon")}
    usual = RunSettings.model_fields["window"].default
    if len(chosen) > 1 and brought.get("window", usual) != usual:
        logger.warning(
            "Every model takes window=%d, as the trained network needs.", needed["window"]
        )
    return brought
