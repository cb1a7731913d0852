import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.network import registry
from dlrisk.storage.results import Results, write_results
from tests.simulated import garch_returns

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
KEYS = {"models": ["hs", "garch-normal"], "window": 100, "levels": [0.95]}
NETWORK = {"weights": "scratch", "width": 8, "members": 1, "epochs": 3}


def tune(returns, out, trials, network=NETWORK, **search):
    search = {"trials": trials, "score": False, "space": {"width": [4, 8]}, **search}
    return dlrisk.tune(returns, out, network=network, search=search, **KEYS)


def on_another_cpu(returns):
    return returns.mask(np.arange(len(returns)) % 20 == 0, np.nextafter(returns, 1))


def a_cent_off(returns):
    changed = returns.copy()
    changed.iloc[200:202] += [1e-4, -1e-4]
    return changed


@pytest.fixture
def released(tmp_path):
    """A study of the first release, with two trials, and its returns."""
    return shutil.copytree(V1 / "tuning", tmp_path / "v1"), dlrisk.read_returns(V1 / "returns.csv")


def test_the_last_bit_of_a_return_makes_no_other_study_but_a_cent_does(tmp_path):
    returns, shared = garch_returns(400), f"sqlite:///{tmp_path}/shared.db"
    first = tune(returns, tmp_path / "a", 1, storage=shared)
    for out in ("a", "b"):
        again = tune(on_another_cpu(returns), tmp_path / out, 1, storage=shared)
        pd.testing.assert_frame_equal(again.tables["trials"], first.tables["trials"])
    with pytest.raises(dlrisk.DlriskError, match="other data"):
        tune(a_cent_off(returns), tmp_path / "a", 1, storage=shared)


def test_a_released_study_goes_on_with_the_returns_that_its_folder_holds(released):
    folder, returns = released
    with pytest.raises(dlrisk.DlriskError, match="other data"):
        tune(on_another_cpu(returns), folder, 2)
    write_results(Results("run", {"returns": returns.reset_index()}, {}, {}), folder / "test")
    with pytest.raises(dlrisk.DlriskError, match="other data"):
        tune(a_cent_off(returns), folder, 2)
    assert tune(on_another_cpu(returns), folder, 2).facts["study"] == "dlrisk-7b8e65a6a962"
    shutil.rmtree(folder / "test", ignore_errors=True)  # the database now knows them too
    assert tune(on_another_cpu(returns), folder, 2).facts["study"] == "dlrisk-7b8e65a6a962"


def test_a_released_study_is_shared_and_keeps_the_defaults_of_its_time(released, monkeypatch):
    folder, returns = released
    monkeypatch.setitem(registry.NETWORKS, "dmlp", {"noise": 0.123, "width": 8})
    results = tune(returns, folder / "other", 2, storage=f"sqlite:///{folder}/study.db")
    assert results.facts["study"] == "dlrisk-7b8e65a6a962"
    assert (results.config["network"]["noise"], results.config["network"]["width"]) == (0.3, 8)
    assert "earlier release" in results.facts["notices"][0]
    with pytest.raises(dlrisk.DlriskError, match="other data"):
        tune(returns, folder, 2, network=NETWORK | {"head": "skewt"})
