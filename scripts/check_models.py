"""Run models over a folder of price files, and count exceptions, absurd forecasts and fallbacks.

    python scripts/check_models.py FOLDER [--models hs gjr-t ...] [--series ICEX AIG ...]

A day is absurd if a value is not finite, ES is below VaR, or VaR falls by a quarter as the level
rises; or if at 99.5% VaR is above 8 times the window's largest move, ES above 30 times it, or VaR
below a tenth of the median move of the last 20 days. `highest` and `lowest` are those two ratios
of VaR. The exit status is 1 if anything fails.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.registry import BASE_MODELS
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.levels import DEFAULT_LEVELS
from dlrisk.data.series.reader import read_series
from dlrisk.storage.cache import default_folder

HIGHEST_VAR, HIGHEST_ES, LOWEST_VAR, RECENT_DAYS = 8.0, 30.0, 0.1, 20


def judge(forecast: Forecast, returns: FloatArray, window: int) -> dict[str, float]:
    moves = pd.Series(abs(returns))
    largest = moves.rolling(window).max().to_numpy()[forecast.start - 1 :]
    typical = moves.rolling(RECENT_DAYS).median().to_numpy()[forecast.start - 1 :]
    var = forecast.var[:, -1]
    sound = (
        np.isfinite(forecast.es).all(axis=1)
        & (forecast.es >= forecast.var).all(axis=1)
        & (np.diff(forecast.var) >= -0.25 * abs(forecast.var[:, :-1])).all(axis=1)
        & (var <= HIGHEST_VAR * largest)
        & (forecast.es[:, -1] <= HIGHEST_ES * largest)
        & (var >= LOWEST_VAR * typical)
    )
    return {
        "days": len(var),
        "absurd": np.sum(~sound),
        "fallbacks": 0 if forecast.fallback is None else np.sum(forecast.fallback != ""),
        "highest": np.max(var[largest > 0] / largest[largest > 0]),
        "lowest": np.min(var[typical > 0] / typical[typical > 0]),
    }


def name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="+", default=BASE_MODELS)
    parser.add_argument("--series", nargs="+", help="file names without the suffix")
    options = parser.parse_args()
    paths = sorted(options.folder.rglob("*.csv*"))
    paths = [path for path in paths if not options.series or name(path) in options.series]
    if not paths:
        parser.error(f"no such CSV file under {options.folder}")

    schedule, rows, exceptions = Schedule(), [], 0
    for path in paths:
        try:
            market = read_series(path).market
            forecasts = forecast_models(
                market, options.models, DEFAULT_LEVELS, schedule, cache=default_folder()
            )
        except Exception as error:
            print(f"{name(path)}: {error!r}")
            exceptions += 1
            continue
        returns = market.returns.to_numpy()
        for model, forecast in forecasts.items():
            rows.append(
                {"series": name(path), "model": model} | judge(forecast, returns, schedule.window)
            )
    if not rows:
        return 1

    table = pd.DataFrame(rows)
    table["fallback %"] = 100 * table.fallbacks / table.days
    summary = table.groupby("model", sort=False).agg(
        {"days": "sum", "absurd": "sum", "fallbacks": "sum", "highest": "max", "lowest": "min"}
    )
    summary["fallback %"] = 100 * summary.fallbacks / summary.days
    print(summary.round(3).to_string(), end="\n\n")
    notable = table[(table.absurd > 0) | (table["fallback %"] > 2)]
    if len(notable):
        print(notable.round(3).to_string(index=False), end="\n\n")
    print(f"{len(paths)} series, {exceptions} exceptions, {time.process_time():.0f} s of CPU")
    return int(exceptions > 0 or table.absurd.any())


if __name__ == "__main__":
    sys.exit(main())
