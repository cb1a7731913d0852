import importlib
import sys

import pytest

from dlrisk.core.plugins import Part
from dlrisk.network.settings import NetworkSettings
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import cached, default_folder


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "keyed.py").write_text("class Body:\n    width = 4\n", encoding="utf-8")
    yield tmp_path / "keyed.py"
    sys.modules.pop("keyed", None)


def key():
    return cache_key("network", NetworkSettings.parse({"body": {"_target_": "keyed.Body"}}))


def test_a_key_of_built_in_work_is_shared_and_follows_its_parts():
    keys = [cache_key("network", NetworkSettings(width=width)) for width in (4, 4, 5)]
    assert keys[0].shared and keys[0] == keys[1] != keys[2]


def test_what_a_users_code_computed_is_kept_only_in_the_jobs_folder(module, tmp_path):
    for folder, second in ((default_folder(), 2), (tmp_path / "job", 1)):
        assert [cached(folder, key(), lambda n=n: n) for n in (1, 2)] == [1, second]


def test_an_object_from_python_is_the_users_code_too():
    assert not cache_key("network", [Part.parse(lambda market: market)]).shared


def test_code_that_was_edited_but_not_reloaded_shares_no_key_with_either_version(module, caplog):
    loaded, before = importlib.import_module("keyed"), key()
    module.write_text("class Body:\n    width = 32\n", encoding="utf-8")
    stale = key()
    assert "keyed.py was edited after it was imported" in caplog.text
    importlib.reload(loaded)
    assert len({before, stale, key()}) == 3 and key() == key()
