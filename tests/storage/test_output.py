import errno
import itertools
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.storage.files import atomic_path
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results, read_results, write_results
from dlrisk.storage.staging import staged


def job(out, table="first", overwrite=False, fail=False):
    with output_folder(out, "name", overwrite) as folder, staged(folder) as staging:
        write_results(Results("run", {table: pd.DataFrame({"a": [1]})}, {}, {}), staging)
        if fail:
            raise OSError(errno.ENOSPC, "No space left on device")
    return folder


def names(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".written")


def test_default_folders_never_collide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job(None)
    with output_folder(None, "name") as busy:
        assert (busy.name, job(None).name) == ("name-2", "name-3")


def test_results_are_replaced_only_when_asked_and_then_wholly(tmp_path):
    job(tmp_path)
    with pytest.raises(DlriskError, match="--overwrite"):
        job(tmp_path, "second")
    job(tmp_path, "second", overwrite=True)
    assert names(tmp_path) == ["config.yaml", "manifest.json", "second.csv"]


def test_a_full_disk_keeps_the_old_results(tmp_path):
    job(tmp_path)
    with pytest.raises(OSError, match="No space"):
        job(tmp_path, "second", overwrite=True, fail=True)
    assert list(read_results(tmp_path).tables) == ["first"]
    assert names(tmp_path) == ["config.yaml", "first.csv", "manifest.json"]


def test_a_failed_job_leaves_no_folder(tmp_path):
    with pytest.raises(OSError, match="No space"):
        job(tmp_path / "out", fail=True)
    assert names(tmp_path) == []


@pytest.mark.parametrize("name", ["first.csv", "config.yaml", "network.pt"])
def test_the_users_own_files_are_kept(tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(OSError, match="No space"):  # and its --overwrite must not outlive it
        job(tmp_path, overwrite=True, fail=True)
    with pytest.raises(DlriskError, match=f"{name} .* be replaced"):
        job(tmp_path)
    assert names(tmp_path) == [name]
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


def test_two_jobs_cannot_share_a_folder(tmp_path):
    with output_folder(tmp_path, "name"), pytest.raises(DlriskError, match="Another job"):
        job(tmp_path)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "file.txt"
    path.write_text("old", encoding="utf-8")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half of the n", encoding="utf-8")
        raise KeyboardInterrupt
    assert (names(tmp_path), path.read_text(encoding="utf-8")) == (["file.txt"], "old")


def test_someone_elses_folder_cannot_have_outside_files_removed(tmp_path):
    (tmp_path / "mine.txt").touch()
    job(tmp_path / "theirs")
    (tmp_path / "theirs/.written").write_text(
        f"../mine.txt\n{tmp_path}/mine.txt\n", encoding="utf-8"
    )
    job(tmp_path / "theirs", overwrite=True)
    assert (tmp_path / "mine.txt").exists()


def panel(out, text, series, name="name", fail=False):
    """A job that writes a network and some series as it goes, each holding `text`."""
    with output_folder(out, name, overwrite=True) as folder:
        work = working_folder(folder)
        (work / "network.pt").write_text(text, encoding="utf-8")
        for each in [*(work / "series" / name for name in series), folder]:
            if each == folder and fail:
                raise KeyboardInterrupt
            with staged(each) as staging:
                (staging / "manifest.json").write_text(text, encoding="utf-8")
                (staging / f"{text}.csv").write_text(text, encoding="utf-8")


def visible(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("[!.]*.*")}
    return {
        name: path.read_text(encoding="utf-8")
        for name, path in files.items()
        if not name.startswith(".")
    }


def test_work_in_progress_replaces_nothing_until_it_is_whole(tmp_path):
    panel(tmp_path, "old", ["a", "gone"])
    (tmp_path / "series/a/notes.txt").write_text("mine", encoding="utf-8")
    before = visible(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        panel(tmp_path, "new", ["a"], fail=True)
    assert visible(tmp_path) == before

    panel(tmp_path, "new", ["b"])  # as if it had resumed, and found series a finished
    after = visible(tmp_path)
    assert after.pop("series/a/notes.txt") == "mine"
    assert set(after.values()) == {"new"}
    assert names(tmp_path / "series") == ["a", "b"]
    assert names(tmp_path) == ["manifest.json", "network.pt", "new.csv", "series"]


def test_another_jobs_interrupted_work_is_not_taken_in(tmp_path):
    panel(tmp_path, "old", [])
    with pytest.raises(KeyboardInterrupt):
        panel(tmp_path, "other", ["a"], name="other", fail=True)
    panel(tmp_path, "new", [])
    assert set(visible(tmp_path).values()) == {"new"}


def test_a_stop_at_any_step_leaves_the_old_results_or_the_new(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    replace, seen = Path.replace, set()
    for step in itertools.count():
        panel(out := tmp_path / str(step), "old", ["a"])
        calls = itertools.count()

        def stop_once(path, target, calls=calls, step=step):
            if next(calls) == step:
                raise KeyboardInterrupt
            return replace(path, target)

        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(Path, "replace", stop_once)
            panel(out, "new", ["a"])
            break
        if (out / "manifest.json").exists():
            assert set(visible(out).values()) == {"old"}
        with pytest.raises(DlriskError, match="already holds"):
            job(out)
        (text,) = set(visible(out).values())
        assert len(visible(out)) == 5
        seen.add(text)
    assert seen == {"old", "new"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows removes no open file")
def test_jobs_that_race_for_a_folder_never_hold_it_together(tmp_path, monkeypatch):
    unlink, holders, crowds = Path.unlink, [], []

    def slow_unlink(path, **options):
        time.sleep(0.002 * (path.name == ".lock"))
        unlink(path, **options)

    def contend(_):
        while len(crowds) < 40:
            with suppress(DlriskError), output_folder(tmp_path / "out", "name"):
                holders.append(1)
                time.sleep(0.004)
                crowds.append(len(holders))
                holders.pop()
            time.sleep(0.001)

    monkeypatch.setattr(Path, "unlink", slow_unlink)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(contend, range(3)))
    assert set(crowds) == {1}


def test_a_file_system_without_locks_is_used_all_the_same(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    monkeypatch.chdir(tmp_path)
    with output_folder(None, "job") as folder:
        assert folder.as_posix() == "runs/job"
        assert [path.name for path in folder.parent.iterdir()] == ["job"]
