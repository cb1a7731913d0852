import itertools
import math

import pandas as pd
import pytest
from optuna.trial import TrialState

from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.tuning.identity import Identity
from dlrisk.tuning.search import best_trial, importance_table, run_trials, trial_table
from dlrisk.tuning.space import TuneSettings
from dlrisk.tuning.storage import open_study

SPACE = {"dropout": {"low": 0, "high": 0.9}, "activations": [["relu"], ["sigmoid", "tanh"]]}


def bowl(values, report):
    score = (values["dropout"] - 0.3) ** 2
    for epoch in range(5):
        report(epoch, score)
    return score


def opened(folder, fingerprint="data", **keys):
    settings = TuneSettings.parse({"search": {"space": SPACE, "trials": 5, **keys}})
    folder.mkdir(exist_ok=True)
    return settings.search, open_study(folder, Identity("mine", fingerprint, settings))


def search(folder, objective=bowl, first=(), **keys):
    settings, stored = opened(folder, **keys)
    with stored as study:
        run_trials(study, objective, settings, seed=0, first=dict(first))
        best = zip(("number", "value", "params"), best_trial(study, settings.space), strict=True)
        return trial_table(study), dict(best), importance_table(study)


def test_the_search_prunes_and_finds_the_minimum_and_what_matters(tmp_path):
    trials, best, importance = search(tmp_path, trials=25)
    assert set(trials["state"]) == {"complete", "pruned"}
    assert best["params"]["dropout"] == pytest.approx(0.3, abs=0.05)
    assert best["params"]["activations"] in SPACE["activations"]
    assert importance["parameter"][0] == "dropout"


def test_a_diverged_trial_fails_and_the_best_finite_one_wins(tmp_path):
    scores = iter([3.0, math.nan, 1.0, -math.inf, 2.0])
    trials, best, _ = search(tmp_path, lambda values, report: next(scores))
    assert list(trials["state"]) == ["complete", "diverged", "complete", "diverged", "complete"]
    assert (best["number"], best["value"]) == (2, 1.0)


def test_a_study_in_which_all_diverge_says_so(tmp_path):
    with pytest.raises(DlriskError, match="Every trial diverged"):
        search(tmp_path, lambda values, report: math.nan)


def test_the_first_trial_takes_the_untuned_values(tmp_path):
    first = {"dropout": 0.3, "activations": ("sigmoid", "tanh")}
    _, best, _ = search(tmp_path, first=first)
    assert best["number"] == 0
    assert best["params"] == {"dropout": 0.3, "activations": ["sigmoid", "tanh"]}


@pytest.mark.slow
def test_a_study_carried_on_draws_as_an_unbroken_one(tmp_path):
    search(tmp_path / "parts", trials=2)
    parts, whole = search(tmp_path / "parts")[0], search(tmp_path / "whole")[0]
    assert list(parts["dropout"]) == list(whole["dropout"])
    assert whole["dropout"].is_unique


@pytest.mark.filterwarnings("ignore:Heartbeat of storage")
@pytest.mark.parametrize("shared", [False, True])
def test_a_dead_processs_trial_is_failed_and_replaced(tmp_path, shared):
    keys = {"heartbeat": 1, "storage": f"sqlite:///{tmp_path}/shared.db" if shared else None}
    with opened(tmp_path, **keys)[1] as study:
        study.ask()
        assert study.trials[0].state == TrialState.RUNNING
    assert list(search(tmp_path, **keys)[0]["state"]) == ["interrupted", *5 * ["complete"]]


def interrupting(*attempts):
    count = itertools.count()

    def objective(values, report):
        if next(count) in attempts:
            raise KeyboardInterrupt
        return bowl(values, report)

    return objective


def test_an_interrupted_trials_values_are_tried_again_but_not_for_ever(tmp_path):
    objective = interrupting(0, 2, 3, 4)
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            search(tmp_path, objective, first={"dropout": 0.3}, trials=2)
    trials = search(tmp_path, objective, trials=2)[0]
    assert list(trials["state"]) == ["interrupted", "complete", *3 * ["interrupted"], "complete"]
    assert list(pd.factorize(trials["dropout"])[0]) == [0, 0, 1, 1, 1, 2]
    assert trials["dropout"][1] == 0.3


def test_refused_values_cost_one_trial_but_end_a_study_that_has_no_result(tmp_path):
    def fussy(values, report):
        if next(refusals):
            raise DlriskError("width is odd")
        return 1.0

    refusals = iter([True, False, True, False])
    with pytest.raises(DlriskError, match="width is odd"):
        search(tmp_path, fussy, trials=4)
    assert list(search(tmp_path, fussy, trials=4)[0]["state"]) == 2 * ["failed", "complete"]


def test_steps_and_whole_numbers_are_kept_to(tmp_path):
    seen = []
    space = {
        "dropout": {"low": 0, "high": 0.35, "step": 0.1},
        "width": {"low": 8, "high": 32, "step": 8},
        "depth": {"low": 1.0, "high": 2.0},
    }
    first = {"dropout": 0.25, "width": 9}
    search(tmp_path, lambda values, _: seen.append(values) or 0, first, space=space, trials=10)
    assert {values["dropout"] for values in seen} == {0, 0.1, 0.2, 0.3}
    assert {values["width"] for values in seen} == {8, 16, 24, 32}
    assert {repr(values["depth"]) for values in seen} == {"1", "2"}


def test_a_named_study_refuses_other_data(tmp_path):
    search(tmp_path, study="mine", trials=1)
    with pytest.raises(DlriskError, match="other data or settings"):
        search(tmp_path, study="mine", fingerprint="other")


def test_the_shipped_search_and_python_have_the_same_defaults():
    assert Call([], []).settings(TuneSettings, "tune") == TuneSettings()


@pytest.mark.parametrize(
    "url", ["postgresql://me:s3cret@127.0.0.1/db", "postgresql://me@127.0.0.1/db?password=s3cret"]
)
def test_a_password_is_neither_stored_nor_shown(url):
    settings = TuneSettings.parse({"search": {"storage": url}})
    assert "s3cret" not in str(settings.plain()) + repr(settings)
    assert settings.plain()["search"]["storage"].startswith("postgresql://me@127.0.0.1/db")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"search": {"space": {"widht": [1]}}}, "Did you mean 'width'"),
        ({"search": {"space": {"validation": [0.1]}}}, "cannot be tuned"),
        ({"search": {"space": {"width": 3}}}, "choices"),
        ({"search": {"space": {"width": {"low": 1.5, "high": 3}}}}, "whole numbers"),
        ({"search": {"space": {"noise": {"low": 0, "high": 1, "step": 0}}}}, "step above 0"),
        ({"search": {"space": {"width.params.size": [1]}}}, "names no parameter"),
        ({"search": {"space": {"body.params.layer": [dict]}}}, "numbers, text or lists"),
        ({"network": {"weights": "runs/mine"}}, "Add network.finetune=true"),
        ({"search": {"space": {"dropout": {"low": 0, "high": 0.5, "log": True}}}}, "low > 0"),
        ({"search": {"space": {}}}, "empty"),
        ({"network": "none"}, "nothing to tune"),
    ],
)
def test_a_bad_search_is_refused_before_any_work(values, cause):
    with pytest.raises(DlriskError, match=cause):
        TuneSettings.parse(values)
