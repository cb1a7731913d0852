import pytest

from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.core.resources import CONF
from dlrisk.storage.config_text import config_text
from dlrisk.study.settings import RunSettings


def settings(*overrides, **options):
    return Call([], list(overrides), **options).settings(RunSettings, "run")


def test_the_shipped_configuration_and_python_have_the_same_defaults():
    assert settings() == RunSettings()
    assert set(Call([], []).config("run")) == set(RunSettings.model_fields)


@pytest.mark.parametrize("name", ["Adj Close", "Вредност", "Close/Last", "Change (%)", "a=b"])
def test_a_column_name_needs_no_quoting(name):
    assert settings(f"data.column={name}").data.column == name


def test_a_windows_path_keeps_its_backslashes():
    assert settings(r"network.weights=C:\runs\mine").network.weights == r"C:\runs\mine"


def test_a_file_sits_between_the_defaults_and_the_command_line(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(
        "window: 300\nseed: 4\nnetwork: thesis\ndata: {kind: returns}", encoding="utf-8"
    )
    composed = settings("seed=5", "network.epochs=7", config_file=file)
    assert (composed.window, composed.seed, composed.data.kind) == (300, 5, "returns")
    assert (composed.network.name, composed.network.epochs) == ("thesis", 7)
    assert settings("network=gru", config_file=file).network == settings("network=gru").network


def test_a_files_network_section_starts_from_that_networks_defaults(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("network: {name: thesis, width: 9}", encoding="utf-8")
    assert settings(config_file=file) == settings("network=thesis", "network.width=9")


def test_a_users_folder_adds_options_and_groups(tmp_path):
    for name, text in {
        "network/wide.yaml": "defaults: [dmlp, _self_]\nwidth: 128",
        "experiment/short.yaml": (
            "# @package _global_\ndefaults: [{override /network: gru}]\nwindow: 250"
        ),
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert settings("network=wide", config_dir=tmp_path).network.width == 128
    short = settings("+experiment=short", config_dir=tmp_path)
    assert (short.window, short.network.name) == (250, "gru")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("window: [", "not valid YAML"),
        ("- 1", "keys and values"),
        ("windw: 3", "'window'"),
        ("levels: {a: 1}", "Cannot merge"),
        ("windw:\xa03", "'window'"),
        ("hydra: {job_logging: {root: {level: DEBUG}}}", "does not work"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, cause):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(DlriskError, match=cause):
        settings(config_file=tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("text", "network"),
    [
        ("defaults: [_self_]", "dmlp"),
        ("defaults:", "dmlp"),
        ("defaults: [run, _self_, {network: gru}]", "gru"),
        ("defaults: [base, {override network: none}]", "none"),
    ],
)
def test_a_file_may_have_a_defaults_list(tmp_path, text, network):
    (tmp_path / "base.yaml").write_text("window: 7", encoding="utf-8")
    (tmp_path / "mine.yaml").write_text(f"{text}\nwindow: 300", encoding="utf-8")
    composed = Call([], [], tmp_path / "mine.yaml").config("run")
    assert (composed["window"], composed["network"]["name"]) == (300, network)


def test_a_files_search_space_may_change_shape(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(
        "search:\n space:\n  depth: [1, 2]\n  width: int(interval(4, 8))", encoding="utf-8"
    )
    space = Call([], [], file).config("tune")["search"]["space"]
    assert (space["depth"], space["width"]) == ([1, 2], {"low": 4, "high": 8})
    assert {type(bound) for bound in space["width"].values()} == {int}


def test_a_sweep_takes_globs_ranges_and_any_name():
    def swept(word):
        composer = Call([], []).composer("run")
        return [next(iter(choices.values())) for choices, _ in composer.sweep([word])]

    assert swept("network=glob(*)") == sorted(path.stem for path in CONF.glob("network/*.yaml"))
    assert swept("seed=range(3)") == ["0", "1", "2"]
    assert swept("data.column=^GSPC,Цена") == ["^GSPC", "Цена"]


def test_a_forecasts_keys_are_remembered_until_anything_changes(tmp_path, monkeypatch):
    file = tmp_path / "mine.yaml"

    def window(*words):
        return Call([], list(words), file, writes=False).config("forecast")["window"]

    for size in (300, 400):
        file.write_text(f"window: {size}", encoding="utf-8")
        assert window() == size
        monkeypatch.setenv("SIZE", str(size + 1))
        assert window("window=${oc.decode:${oc.env:SIZE}}") == size + 1
    monkeypatch.delattr(Call, "composer")
    assert window() == 400


@pytest.mark.parametrize("text", ["1e3", "${x}", "a\\${x}", "???", "2010-01-04", "010", "no"])
def test_stored_text_comes_back_as_it_was(tmp_path, text):
    stored = RunSettings(models=[{"name": "hs", "label": text}], data={"column": text})
    (tmp_path / "config.yaml").write_text(config_text(stored.plain()), encoding="utf-8")
    assert settings(config_file=tmp_path / "config.yaml") == stored


@pytest.mark.parametrize(
    "words", [["periods={a:[1,2],b:[3,4]}"], ["periods.a=[1,2]", "periods.b=[3,4]"]]
)
def test_a_mapping_whose_keys_the_user_names_takes_several(words):
    assert Call([], words).config("compare")["periods"] == {"a": [1, 2], "b": [3, 4]}


def test_a_key_in_the_wrong_section_suggests_the_right_one():
    for parse in (
        lambda: settings("test.column=x"),
        lambda: RunSettings.parse({"test": {"column": "x"}}),
    ):
        with pytest.raises(DlriskError, match=r"Did you mean 'data\.column'"):
            parse()
