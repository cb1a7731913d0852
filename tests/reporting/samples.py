"""Results of every kind, from simple forecasters and the real backtests."""

import numpy as np
import pandas as pd
from scipy import stats

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.forecast import Forecast
from dlrisk.core.table import forecast_table, next_day_table
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.panel import evaluate_panel
from dlrisk.storage.results import Results
from tests.simulated import garch_returns

SCRIPT = "<script>alert(1)</script>"
HOSTILE = (SCRIPT, "=1+1", "<a href='x'>%{y}</a>", r"[a]&b_c--\input{x}$", "long" * 40)
WINDOW = 100
FEW_TESTS = BacktestSettings(tests=("hits", "kupiec", "traffic_light", "mcneil_frey"), draws=99)


def ewma_forecasts(returns, models, levels, horizon=1, drift=0.0):
    """Normal forecasts, each with a longer memory than the one before."""
    z = stats.norm.ppf(levels)
    forecasts = {}
    for number, model in enumerate(models):
        variance = ((returns - drift) ** 2).ewm(halflife=12 * 1.5**number).mean().to_numpy()
        sigma = np.sqrt(horizon * variance[WINDOW - 1 :, None])
        es = sigma * stats.norm.pdf(z) / (1 - np.array(levels))
        forecasts[model] = Forecast(WINDOW, levels, sigma * z - drift, es - drift)
    return forecasts


def run_results(
    models=("dmlp", "mean", "hs"),
    levels=(0.975, 0.99),
    days=700,
    horizon=1,
    dated=True,
    drift=0.0,
    column="close",
    seed=0,
    settings=FEW_TESTS,
):
    returns = garch_returns(days, seed) + drift
    returns = returns if dated else returns.reset_index(drop=True)
    forecasts = ewma_forecasts(returns, models, levels, horizon, drift)
    table = forecast_table(returns, forecasts, horizon)
    network = "dmlp" if "dmlp" in models else None
    evaluation = evaluate(table, settings, network=network)
    tables = {
        "forecasts": table,
        **evaluation.tables,
        "next_day": next_day_table(returns, forecasts, horizon),
        "returns": pd.DataFrame({"date": returns.index, "return": returns.to_numpy()}),
    }
    base = [model for model in models if model not in ("dmlp", "mean")]
    if network:
        logits = np.random.default_rng(seed).normal(0, 0.05, (days - WINDOW, len(base))).cumsum(0)
        weights = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
        tables["network_weights"] = pd.DataFrame(
            {"date": returns.index[WINDOW:], **dict(zip(base, weights.T, strict=True))}
        )
        tables["training"] = pd.DataFrame(
            [(m, e, 1 / e + m / 20, 1 / e + e / 30 + m / 20) for m in (0, 1) for e in range(1, 9)],
            columns=["member", "epoch", "train_loss", "validation_loss"],
        )
    source = {"source": "prices.csv", "column": column, "kind": "prices", "rows": days + 1}
    ends = {"first_date": None, "last_date": None, "first_value": 100.0, "last_value": 120.0}
    facts = {
        "title": f"prices.csv ({column})",
        "verdict": evaluation.verdict,
        "data": {**source, **ends, "notices": [f"3 empty cells of {column} were dropped."]},
        "test": {
            "start": "",
            "end": "",
            "days": days - WINDOW,
            "reason": "every day after the first window",
        },
        "tail": "lower",
        "horizon": horizon,
        "network": network
        and {"name": network, "origin": "trained", "summary": "It was trained.", "notices": []},
        "notes": {},
    }
    config = {"window": WINDOW, "models": list(models), "backtests": settings.plain()}
    return Results("run", tables, config, facts)


def backtest_results():
    """Forecasts in percent with no ES, from models that cover different days."""
    returns = 100 * garch_returns(600)
    table = forecast_table(returns, ewma_forecasts(returns, ("early", "late"), (0.99,)))
    table = table[(table["model"] == "early") | (table["date"] >= returns.index[300])]
    table = table.assign(es=np.nan).reset_index(drop=True)
    evaluation = evaluate(table, FEW_TESTS)
    facts = {
        "title": "forecasts.csv",
        "verdict": evaluation.verdict,
        "data": {"source": "forecasts.csv", "notices": []},
        "horizon": 1,
    }
    return Results("backtest", {"forecasts": table, **evaluation.tables}, {}, facts)


def panel_results(names=("DAX", SCRIPT, "SMI")):
    """With a period, and a model that has no ES."""
    table = pd.concat(
        forecast_table(
            returns, ewma_forecasts(returns, ("dmlp", "mean", "hs"), (0.95, 0.99))
        ).assign(series=name)
        for seed, name in enumerate(names)
        for returns in [garch_returns(500, seed)]
    ).reset_index(drop=True)
    table.loc[table["model"] == "hs", "es"] = np.nan
    evaluation = evaluate_panel(
        table,
        FEW_TESTS,
        focus="dmlp",
        periods={"=late": ["2013", None]},
        failures={"=1+1": "The series is too short."},
    )
    facts = {"title": "markets", "series": len(names), "network": "dmlp", "horizon": 1}
    tables = {**evaluation.tables, "forecasts": table}
    return Results("panel", tables, {}, {**facts, "verdict": evaluation.verdict})


def sweep_results(ranking):
    runs = [ranking.assign(run=run, window=window) for run, window in enumerate(("250", "500"))]
    tables = {
        "summary": pd.concat(runs, ignore_index=True),
        "failures": pd.DataFrame(columns=["run", "error"], dtype=str),
    }
    return Results("sweep", tables, {}, {"title": "Sweep", "verdict": [], "swept": ["window"]})


def tuning_results(ranking):
    trials = pd.DataFrame(
        {
            "number": range(6),
            "state": ["complete", "failed", "complete", "pruned", "complete", "complete"],
            "value": [-3.1, np.nan, -3.0, -9.0, -3.3, -3.2],
            "seconds": [2.0, 0.1, 2.5, 0.4, 3.0, 2.2],
            "network.learning_rate": [1e-4, 0.5, 1e-2, 0.1, 3e-3, 1e-3],
            "network.activations": ["relu", "tanh", SCRIPT, "tanh", "relu", "tanh"],
        }
    )
    importance = pd.DataFrame({"parameter": trials.columns[4:], "importance": [0.3, 0.7]})
    best = {"number": 4, "value": -3.3, "params": {"network.learning_rate": 3e-3}}
    facts = {"title": "Tuning", "verdict": ["Trial 4 is best."], "best": best, "network": "dmlp"}
    tables = {"trials": trials, "importance": importance, "ranking": ranking}
    return Results("tuning", tables, {}, facts)


def reproduction_results():
    comparison = pd.DataFrame(
        [
            ("Table 9", "Kupiec of hs", 203.29, 203.2912, "matches", ""),
            ("Table 9", SCRIPT, 166.0, 150.0, "differs", "Other data."),
            ("../Table 2", "Skewness", -9.8, np.nan, "no data", "Other data."),
        ],
        columns=["table", "item", "printed", "ours", "verdict", "note"],
    )
    facts = {
        "title": "A paper",
        "verdict": ["One matches."],
        "citation": "A (2016).",
        "notices": [],
        "captions": {"hits": "Our hits"},
    }
    tables = {
        "comparison": comparison,
        "hits": pd.DataFrame({"model": "hs", "var": np.linspace(1, 2, 50)}),
        "tolerances": pd.DataFrame({"table": ["Table 9", "../Table 2"], "close": "within 5%"}),
    }
    return Results("reproduction", tables, {}, facts)


def credit_results():
    table = pd.DataFrame({"obligor": HOSTILE, SCRIPT: [1.5, 2e6, -3e-7, np.nan, np.inf]})
    return Results("credit", {"book": table}, {}, {"title": "Book", "verdict": ["VaR is 45.29."]})
