import os
import subprocess
import sys

import pytest

from dlrisk.runtime.user_code import code_hash, own_sources

NOTEBOOK = """
import numpy as np
from dlrisk.runtime.user_code import code_hash
SCALE = {scale}
def helper(x):
    return [SCALE * each for each in x if each not in {{"a", "b", "c"}}]
class Mine:
    def __init__(self):
        self._weights = np.full(3, {state})
    @property
    def name(self):
        return Mine.__name__
    def forecast(self, x):
        return helper(x) + {constant}
print(code_hash(["__main__.Mine"], [Mine(), lambda x: x]))
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tools").mkdir()
    (tmp_path / "mine.py").write_text(
        "import json, numpy, dlrisk, vendored\nfrom sibling import SCALE\n", encoding="utf-8"
    )
    (tmp_path / "sibling.py").write_text(
        "def f():\n    import tools.deep, mine\n", encoding="utf-8"
    )
    (tmp_path / "tools/deep.py").write_text("SCALE = 1\n", encoding="utf-8")
    (tmp_path / "unrelated.py").touch()
    (tmp_path / "vendored.py").touch()
    (tmp_path / "vendored-1.0.dist-info").mkdir()
    (tmp_path / "vendored-1.0.dist-info/RECORD").write_text("vendored.py,,\n", encoding="utf-8")
    return tmp_path


def test_a_target_is_its_module_and_what_that_imports_of_the_users(project):
    sources = own_sources(["mine.Model", "numpy.mean", "absent.Model"])
    names = [name for files in sources.values() for name in files]
    assert names == ["mine.py", "sibling.py", "tools/deep.py"]


def test_the_hash_changes_with_those_files_only(project):
    before = code_hash(["mine.Model"])
    (project / "unrelated.py").write_text("x = 1\n", encoding="utf-8")
    assert code_hash(["mine.Model"]) == before
    (project / "tools/deep.py").write_text("SCALE = 2\n", encoding="utf-8")
    assert code_hash(["mine.Model"]) != before


def test_a_notebooks_class_keeps_its_hash_across_processes_until_it_is_edited():
    first = {"scale": 1, "state": 1, "constant": 1}
    versions = [first, *({**first, key: 2} for key in first)]
    hashes = []
    for seed, cells in [(1, versions[:1]), (2, versions)]:
        code = "".join(NOTEBOOK.format(**each) for each in cells)
        env = {**os.environ, "PYTHONHASHSEED": str(seed)}
        hashes += subprocess.check_output([sys.executable, "-c", code], env=env).split()
    assert hashes[0] == hashes[1]
    assert len(set(hashes)) == len(versions)


def test_an_object_that_cannot_be_described_is_never_taken_for_the_same():
    objects = [(each for each in "ab")]
    assert code_hash([], objects) != code_hash([], objects)
