import statistics
from pathlib import Path

import pandas as pd
import pytest

import dlrisk
from dlrisk.reporting.kinds.sweep import sweep_document
from dlrisk.workflows.batch.sweep import over_seeds, sweep_verdict

QUICK = ("--multirun", "--out", "sweep", "network=none", "levels=[0.975]", "workers.jobs=1")


def test_a_sweep_runs_every_combination_into_one_table(cli, markets):
    swept = ("window=250,500", "models=[hs],[mhs]", "test.start=2014-06-02")
    outcome = cli("run", markets / "market0.csv", *QUICK, *swept)
    summary = dlrisk.read_results("sweep").tables["summary"]
    assert summary[["run", "window", "model"]].to_numpy().tolist() == [
        [0, "250", "hs"],
        [1, "250", "mhs"],
        [2, "500", "hs"],
        [3, "500", "mhs"],
    ]
    assert summary["score"][2] == dlrisk.read_results("sweep/2").tables["ranking"]["score"].item()
    assert f"in run {summary['score'].idxmin()}" in outcome.out
    assert "tuned on the test period" in outcome.out


@pytest.mark.slow
def test_runs_on_different_days_are_not_ranked_and_a_failed_one_is_reported(cli, markets):
    outcome = cli("run", markets / "market0.csv", *QUICK, "models=[hs]", "window=250,500,900")
    assert "cannot be compared" in outcome.out
    assert "Run 2 failed: The series is too short" in outcome.err


@pytest.mark.slow
def test_a_sweep_over_a_panel_stacks_the_summaries(cli, markets):
    assert cli("run", markets, *QUICK, "models=[hs,mhs]", "tail=lower,upper").status == 0
    summary = dlrisk.read_results("sweep").tables["summary"]
    assert summary.groupby("tail")["series"].max().to_dict() == {"lower": 6, "upper": 6}


def test_seeds_are_summed_up_and_drawn(cli, markets):
    outcome = cli("run", markets / "market0.csv", *QUICK, "models=[hs,normal-mc]", "seed=0,1,2")
    results = dlrisk.read_results("sweep")
    summary, seeds = results.tables["summary"], results.tables["seeds"].set_index("model")
    scores = summary.loc[summary["model"] == "normal-mc", "score"]
    assert seeds.loc["normal-mc", "mean"] == pytest.approx(statistics.mean(scores))
    assert seeds.loc["normal-mc", "sd"] == pytest.approx(statistics.stdev(scores))
    assert seeds.loc["hs", "sd"] == 0 < seeds.loc["normal-mc", "sd"]
    assert "over 3 seeds" in outcome.out
    assert "seed=" not in outcome.out
    (figure,) = sweep_document(results).figures
    dots = {series.name: list(series.x) for series in figure.chart.series}
    assert dots["normal-mc"] == pytest.approx([statistics.mean(scores)], rel=1e-5)
    assert Path("sweep/latex/seeds-97.5.tex").is_file()


def test_a_lucky_seed_does_not_win():
    scores = {"8": [-9.0, 0.0, 0.0], "16": [-4.0, -4.0, -4.0]}
    rows = [(width, 0.99, "dmlp", score) for width in scores for score in scores[width]]
    summary = pd.DataFrame(rows, columns=["width", "level", "model", "score"])
    tables = {"summary": summary, "seeds": over_seeds(summary, ["width"])}
    assert sweep_verdict(tables, ["width", "seed"], comparable=True)[0] == (
        "At 99%, the best mean score over 3 seeds is dmlp's (width=16): -4, sd 0. "
        "Its lead over dmlp (width=8) is smaller than the sd between seeds."
    )
