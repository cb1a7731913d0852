from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.special import xlogy
from scipy.stats import chi2

import dlrisk
from dlrisk import DlriskError, Market
from dlrisk.cli.command import Call
from dlrisk.datasets.features import assembly
from dlrisk.network.training import train as training
from dlrisk.study.benchmark.settings import BenchmarkSettings
from dlrisk.workflows.benchmark import benchmark
from tests.simulated import garch_market, garch_returns, write_prices

NAMES = ("index/a", "index/b", "stock/c", "stock/d")
MARKETS = {name: garch_market(900, seed) for seed, name in enumerate(NAMES)}
NETWORK = {
    "inputs": ["lookback", "pool", "bars", "horizon"],
    "width": 4,
    "members": 1,
    "epochs": 1,
    "validation": 0,
    "simulated": 0,
}
KEYS = {
    "cutoff": "2013-06-28",
    "models": ["hs", "mhs", "ewma-normal"],
    "peers": ["ewma-normal", "hs"],
    "window": 100,
    "levels": [0.975],
    "folds": 2,
    "mirror": False,
    "network": NETWORK,
    "workers": {"jobs": 1},
}


class Body(torch.nn.Module):
    def __init__(self, features):
        super().__init__()
        self.layer = torch.nn.Linear(features, 3)

    def forward(self, inputs):
        return self.layer(inputs[:, -1]).tanh()


def run(out, markets=MARKETS, **keys):
    return benchmark(markets, BenchmarkSettings.parse(KEYS | keys), out)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    scenarios = [{"horizon": 5}, {"bars": False}, {"tail": "upper"}]
    keys = {"seeds": 2, "rivals": ["har"], "ablate": ["bars"], "scenarios": scenarios}
    keys["periods"] = {"autumn": ["2014-09", "2014-11"]}
    return run(tmp_path_factory.mktemp("benchmark"), **keys)


@pytest.fixture
def trainings(monkeypatch):
    """The series and the last day that each training was given."""
    calls, train = [], training.train

    def recorded(bases, *arguments, **options):
        done = train(bases, *arguments, **options)
        calls.append(({b.market.fingerprint for b in bases}, done.network.stages[0].data_end))
        return done

    monkeypatch.setattr(training, "train", recorded)
    return calls


def test_yaml_and_code_have_the_same_defaults():
    config = Call([], []).config("benchmark")
    assert set(config) == set(BenchmarkSettings.model_fields)
    assert BenchmarkSettings.parse(config) == BenchmarkSettings()


def test_the_peer_is_the_better_one_on_the_days_after_the_cut_off(results):
    table = dlrisk.forecast(MARKETS["stock/c"], KEYS["peers"], [0.975], 100)
    table = table[table["date"] > KEYS["cutoff"]]
    excess = np.maximum(-table["return"] - table["var"], 0)
    daily = excess / (0.025 * table["es"]) + table["var"] / table["es"] + np.log(table["es"]) - 1
    peer = results.tables["scores"].query("series == 'stock/c' and model == 'peer'").iloc[0]
    assert peer["fz0"] == pytest.approx(daily.groupby(table["model"]).mean().min())
    assert peer["days"] == len(table) / 2


def test_seeds_are_summed_up_as_mean_and_sd(results):
    scores = results.tables["scores"].query("model == 'dmlp'")
    by_seed = scores.groupby("seed")["less_peer"].mean()
    row = results.tables["summary"].set_index("model").loc["dmlp"]
    assert by_seed[0] != by_seed[1]
    assert (row["mean_less_peer"], row["sd"]) == pytest.approx((by_seed.mean(), by_seed.std()))
    pooled = results.tables["pooled"].set_index("rival")
    assert set(pooled.index) == {"peer", "best input", "har"}
    assert pooled.loc["peer", "gain"] == pytest.approx(-by_seed.mean())
    assert pooled.loc["peer", "low"] < pooled.loc["peer", "gain"] < pooled.loc["peer", "high"]


def test_the_summary_follows_from_the_stored_forecasts_with_plain_pandas(results):
    table = pd.read_parquet(results.folder / "forecasts.parquet").fillna({"seed": -1})
    p, loss, var, es = 0.025, -table["return"], table["var"], table["es"]
    table["fz0"] = (loss - var).clip(lower=0) / (p * es) + var / es + np.log(es) - 1
    table["hit"] = loss > var
    scores = table.groupby(["model", "seed", "series"]).agg(
        fz0=("fz0", "mean"), hits=("hit", "sum"), days=("hit", "size")
    )
    less = scores["fz0"].sub(scores.loc["peer", "fz0"].droplevel("seed"), level="series")
    hits, misses, rate = scores["hits"], scores["days"] - scores["hits"], scores.eval("hits / days")
    kupiec = 2 * (xlogy(hits, rate / p) + xlogy(misses, (1 - rate) / (1 - p)))
    marks = {
        "mean_less_peer": less,
        "beats_peer": less < 0,
        "passes_kupiec": kupiec < chi2.ppf(0.95, 1),
        "hit_ratio": rate / p,
    }
    by_seed = pd.DataFrame(marks).groupby(["model", "seed"]).mean()
    by_seed["median_less_peer"] = less.groupby(["model", "seed"]).median()
    expected = by_seed.groupby("model").mean()
    summary = results.tables["summary"].set_index("model").sort_index()
    assert list(summary.index) == ["best input", "dmlp", "har", "peer", "without bars"]
    pd.testing.assert_frame_equal(summary[expected.columns], expected, atol=1e-9)

    autumn = table[table["date"].between("2014-09-01", "2014-11-30")].groupby("model")["fz0"].mean()
    periods = results.tables["periods"].set_index("model")["fz0"]
    pd.testing.assert_series_equal(periods.sort_index(), autumn)


def test_a_folds_network_opens_and_repeats_its_stored_forecasts(results):
    stored = results.tables["forecasts"].query(
        "model == 'dmlp' and seed == 1 and series == 'index/b'"
    )
    (fold,) = stored["fold"].unique()
    row = results.tables["networks"].query(f"model == 'dmlp' and seed == 1 and fold == {fold}")
    network = dlrisk.load_network(results.folder / row["file"].item())
    again = dlrisk.forecast(MARKETS["index/b"], [network], [0.975])
    assert list(again["date"]) == list(stored["date"])
    np.testing.assert_allclose(again[["var", "es"]], stored[["var", "es"]], rtol=1e-5)
    curves = results.tables["training"].query(f"model == 'dmlp' and seed == 1 and fold == {fold}")
    np.testing.assert_array_equal(curves["train_loss"], network.history["train_loss"])


@pytest.mark.slow
def test_walking_forward_each_day_takes_the_last_training_before_it(tmp_path):
    cutoffs = ["2013-06-28", "2014-06-30"]
    walked, early, late = (
        run(tmp_path / str(number), cutoff=cutoff, folds=1, horizon=3, scaling="sqrt")
        for number, cutoff in enumerate([cutoffs, *cutoffs])
    )

    def var(results):
        table = results.tables["forecasts"].query("model == 'dmlp'")
        return table.set_index(["date", "series"])["var"].sort_index()

    expected = pd.concat([var(early).loc[: cutoffs[1]], var(late)])
    pd.testing.assert_series_equal(var(walked), expected)
    assert (var(late) != var(early).loc[var(late).index]).all()
    assert walked.config["cutoff"] == list(walked.tables["networks"]["cutoff"]) == cutoffs


def test_another_body_computes_no_feature_or_base_forecast_again(tmp_path, results, monkeypatch):
    def recomputed(*_, **__):
        pytest.fail("computed again")

    def placeholders_only(columns, frame, block=assembly._block):
        """Where bars are hidden, their group is filled with constants."""
        if any(np.ptp(column) for _, column in columns):
            recomputed()
        return block(columns, frame)

    # The dry run of the user's body computes one series' features from stand-in forecasts.
    monkeypatch.setattr("dlrisk.study.benchmark.protocol.dry_run_on", lambda *_: None)
    monkeypatch.setattr("dlrisk.classical.resolving.Resolver.run", recomputed)
    monkeypatch.setattr(assembly, "_block", placeholders_only)
    mine = run(tmp_path, network=NETWORK | {"body": Body})
    assert mine.facts["title"] == "dmlp (your own, with Body) on 4 series"
    assert "dmlp (your own, with Body)" in mine.facts["verdict"][0]
    assert "dmlp (your own, with Body)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "dmlp" in set(mine.tables["summary"]["model"])


@pytest.mark.slow
def test_the_label_names_the_network_and_the_focus_may_be_a_rival(tmp_path):
    keys = {"rivals": ["hs"], "focus": "hs", "ablate": ["bars"], "folds": 1}
    tables = run(tmp_path, network=NETWORK | {"label": "mine"}, **keys).tables
    assert set(tables["pooled"]["model"]) == {"hs"}
    assert set(tables["pooled"]["rival"]) == {"mine", "peer", "best input"}
    assert tables["ablation"][["model", "rival"]].to_numpy().tolist() == [["mine", "without bars"]]


@pytest.mark.slow
def test_a_diverging_rival_a_fund_and_a_copy_cost_no_training(tmp_path, caplog):
    wild = NETWORK | {"optimizer": "sgd", "learning_rate": 1e12, "gradient_clip": None}
    fund = garch_returns(900) * 0 + np.random.default_rng(0).normal(1.5e-4, 2e-5, 900)
    markets = MARKETS | {"fund": Market(fund), "stock/copy": Market(2 * MARKETS["index/b"].returns)}
    results = run(tmp_path, markets, rivals=[{"name": "dmlp", "label": "wild", "params": wild}])
    tables = results.tables
    assert set(tables["summary"]["model"]) == {"dmlp", "peer", "best input"}
    assert "diverged" in tables["failures"].query("model == 'wild'")["error"].item()
    assert "ES" in tables["failures"].query("series == 'fund'")["error"].iloc[0]
    folds = tables["folds"].set_index("series")["fold"]
    assert folds["stock/copy"] == folds["index/b"] and "index/b and stock/copy" in caplog.text


@pytest.mark.slow
def test_covariates_are_checked_and_their_ablation_does_not_warn(tmp_path, caplog):
    markets = {
        name: replace(market, covariates=garch_returns(900, 9).to_frame("x"))
        for name, market in MARKETS.items()
    }
    leaking = markets["stock/d"].returns.shift(-1).to_frame("x")
    markets["stock/d"] = replace(markets["stock/d"], covariates=leaking)
    network = NETWORK | {"inputs": ["lookback", "pool", "covariates"]}
    tables = run(tmp_path, markets, network=network, ablate=["covariates"], folds=1).tables
    assert list(tables["ablation"]["rival"]) == ["without covariates"]
    assert "looks ahead" in tables["failures"].set_index("series")["error"]["stock/d"]
    assert "does not read" not in caplog.text


def test_classes_ablations_and_scenarios_reach_the_page_and_latex(results):
    tables = dlrisk.read_results(results.folder).tables
    assert set(tables["classes"]["class"]) == {"index", "stock"}
    assert list(tables["ablation"]["rival"]) == ["without bars"]
    assert list(tables["scenarios"]["scenario"]) == ["horizon=5", "bars=false", "tail=upper"]
    assert tables["scenarios"]["mean_less_peer"].nunique() == 3
    written = {path.stem for path in (results.folder / "latex").iterdir()}
    assert {f"{name}-97.5" for name in ("summary", "pooled", "classes", "ablation")} <= written
    assert "By asset class" in (results.folder / "report.html").read_text(encoding="utf-8")


def test_no_network_learns_from_its_own_series_or_from_a_test_day(tmp_path, trainings):
    scores = run(tmp_path, cache=False).tables["scores"]
    folds = scores.groupby("fold")["series"].agg(set)
    assert len(trainings) == 2
    for held, (taught, last_day) in zip(folds, trainings, strict=True):
        assert taught == {MARKETS[name].fingerprint for name in set(NAMES) - held}
        assert str(last_day) == KEYS["cutoff"]


def test_the_later_days_of_the_other_folds_change_no_score(tmp_path):
    returns = MARKETS["index/b"].returns
    shaken = returns.where(returns.index <= KEYS["cutoff"], 3 * returns)
    changed = MARKETS | {"index/b": replace(MARKETS["index/b"], returns=shaken)}
    before, after = (
        run(tmp_path / str(n), markets).tables["scores"].set_index(["series", "model"])["fz0"]
        for n, markets in enumerate((MARKETS, changed))
    )
    assert before.ne(after).groupby("series").any().to_dict() == {
        name: name == "index/b" for name in NAMES
    }


@pytest.mark.slow
def test_an_interrupted_benchmark_trains_only_what_is_left(tmp_path, trainings, monkeypatch):
    recorded = training.train

    def once(*arguments, **options):
        if trainings:
            raise KeyboardInterrupt
        return recorded(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(training, "train", once)
        run(tmp_path / "cut", cache=False)
    resumed = run(tmp_path / "cut", cache=False)
    assert len(trainings) == 2
    pd.testing.assert_frame_equal(
        resumed.tables["scores"], run(tmp_path / "whole").tables["scores"]
    )


def test_a_users_body_is_named_after_its_class_beside_the_default(tmp_path):
    rivals = [{"name": "dmlp", "params": NETWORK}]
    results = run(tmp_path, network=NETWORK | {"body": Body}, rivals=rivals, folds=1)
    assert {"Body", "dmlp"} < set(results.tables["summary"]["model"])
    assert "Body" in results.facts["verdict"][0]


def test_what_cannot_be_scored_is_named(tmp_path):
    markets = {"bars": MARKETS["index/a"], "closes": Market(garch_returns(900))}
    markets["old"] = Market(garch_returns(300))
    results = run(tmp_path, markets, rivals=["har"], folds=1)
    causes = results.tables["failures"].groupby(["series", "model"])["error"].first()
    assert list(causes.index) == [("closes", "har"), ("old", "")]
    assert "highs and lows" in causes["closes", "har"]
    assert results.tables["summary"].set_index("model")["series"].to_dict() == {
        **dict.fromkeys(("dmlp", "peer", "best input"), 2),
        "har": 1,
    }


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cutoff": 2030}, "None of the series can be scored"),
        ({"cutoff": [2013, 2030]}, "after the cut-off 2030-12-31"),
        ({"focus": "dmpl"}, "Did you mean 'dmlp'"),
        ({"network": "none"}, "Add rivals"),
        ({"seeds": 0}, "^seeds=0 is not valid"),
        ({"ablate": ["barz"]}, "Did you mean 'bars'"),
        ({"network": {"finetune": True}}, "dlrisk run FOLDER"),
        ({"network": {}, "rivals": ["dmlp"]}, "names two forecasters"),
        ({"markets": {"a": MARKETS["index/a"]}}, "Folds need several series"),
    ],
)
def test_mistakes_are_explained(tmp_path, keys, cause):
    with pytest.raises(DlriskError, match=cause):
        run(tmp_path, **keys)


@pytest.mark.slow
def test_the_command_runs_on_two_workers_and_its_configuration_repeats_it(cli, tmp_path):
    for folder in ("markets", "more"):
        (tmp_path / folder).mkdir()
    for seed, name in enumerate(("markets/a", "markets/b", "more/c")):
        write_prices(tmp_path / f"{name}.csv", garch_returns(700, seed))
    keys = ["models=[hs,mhs]", "peers=[hs]", "window=100", "network.epochs=1", "extra=more"]
    outcome = cli("benchmark", "markets", *keys, "workers.jobs=2", "--out", "first")
    assert outcome.status == 0 and "and 1 further ones" in outcome.out
    again = ["--config", "first/config.yaml", "cache=false", "workers.jobs=1", "--out", "again"]
    assert cli("benchmark", *again).status == 0
    first, second = (dlrisk.read_results(name).tables["scores"] for name in ("first", "again"))
    pd.testing.assert_frame_equal(first, second)
