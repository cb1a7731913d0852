from pathlib import Path

import numpy as np
import pytest

import dlrisk
from dlrisk import compare
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(900)


def table(returns=RETURNS, models=("hs",), window=250, levels=(0.975,), **keys):
    return dlrisk.forecast(returns, list(models), levels, window, **keys)


def labels(results):
    return sorted(results.tables["ranking"]["model"].unique())


@pytest.mark.slow
def test_a_sweeps_runs_are_ranked_on_their_common_days(cli, tmp_path):
    write_prices(tmp_path / "prices.csv", RETURNS)
    models = "models=[hs,{name: hs, label: fixed, params: {window: 200}}]"
    keys = ("network=none", models, "levels=[0.975]", "workers.jobs=1", "window=250,400")
    assert cli("run", "prices.csv", "-m", "--out", "sweep", *keys).status == 0
    outcome = cli("compare", "sweep", "--out", "both")
    assert "shown once: fixed." in outcome.out
    results = dlrisk.read_results("both")
    assert {"fixed", "hs (window=250)", "hs (window=400)"} < set(labels(results))
    ranking = results.tables["ranking"].set_index("model")
    alone = dlrisk.read_results("sweep/1").tables["ranking"].set_index("model")
    assert ranking.loc["hs (window=400)", "score"] == pytest.approx(alone.loc["hs", "score"])
    assert set(ranking["days"]) == set(alone["days"])
    assert "sweep/0, sweep/1" in Path("both/report.html").read_text(encoding="utf-8")
    assert "would replace" in cli("compare", "sweep", "--out", "sweep", "--overwrite").err
    mixed = compare(dlrisk.read_results("sweep/0"), table(dlrisk.read_returns("prices.csv")))
    assert labels(mixed) == ["fixed", "hs", "mean"]


def test_scores_are_fz0_on_the_shared_days_and_levels(tmp_path):
    short, long = table(levels=(0.975, 0.99)), table(window=400)
    long["return"] = np.nextafter(long["return"], 1)
    long["date"] = long["date"].astype(str)
    results = compare({"short": short, "long": long.iloc[::-1]}, out=tmp_path)
    assert labels(results) == ["hs (long)", "hs (short)"]
    days = short[short["level"] == 0.975].tail(len(long))
    loss, var, es = -days["return"], days["var"], days["es"]
    fz0 = np.maximum(loss - var, 0) / (0.025 * es) + var / es + np.log(es) - 1
    ranking = results.tables["ranking"].set_index("model")
    assert ranking.loc["hs (short)", "score"] == pytest.approx(fz0.mean())
    assert len(results.tables["pairs"]) == 2


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda: table(RETURNS + 1e-7 * (np.arange(900) == 800)), "1 of 650 common days differ"),
        (lambda: table(tail="upper"), "other tail"),
        (lambda: table(horizon=2, scaling="sqrt"), "same horizon"),
        (lambda: table(levels=[0.99]), "share no level"),
        (lambda: table(RETURNS.shift(2000, freq="D")), "share no day"),
        (lambda: table(RETURNS.to_numpy()), "has dates"),
        (lambda: table().drop(columns="var"), "In run 2: .* no column var"),
        (lambda: RETURNS, "A Series cannot be compared"),
    ],
)
def test_runs_that_forecast_different_things_are_refused(tmp_path, other, cause):
    with pytest.raises(dlrisk.DlriskError, match=cause):
        compare([table(), other()], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
