import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from dlrisk.core.errors import DlriskError
from dlrisk.storage.config_text import composable_text, config_text, config_values
from dlrisk.storage.results import Results, read_results, stored_market, with_market, write_results
from dlrisk.storage.tables import guard, unguard, write_csv
from tests.simulated import garch_market

TABLE = pd.DataFrame(
    {
        "date": pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06", "2020-01-07"]),
        "model": ["=1+1", "NA", "007", ""],
        "@value": [-0.1, 1 / 3, np.nan, 1e-300],
        "passes": [True, False, True, True],
    }
)


@pytest.fixture
def folder(tmp_path):
    write_results(Results("run", {"table": TABLE}, {"window": 500}, {"title": "Ђ"}), tmp_path)
    return tmp_path


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps({**json.loads(path.read_bytes()), **changes}), encoding="utf-8")


def test_results_come_back_exactly(folder):
    results = read_results(folder)
    pd.testing.assert_frame_equal(results.tables["table"], TABLE, check_exact=True)
    assert (results.kind, results.config, results.facts["title"]) == ("run", {"window": 500}, "Ђ")


def test_a_spreadsheet_sees_no_formula_and_numbers_stay_numbers(folder):
    header, first, *_ = csv.reader((folder / "table.csv").read_text(encoding="utf-8").splitlines())
    assert header[2] == "'@value"
    assert first[1:3] == ["'=1+1", "-0.1"]


@given(st.text(alphabet="'=+-@ a\t"))
def test_the_guard_is_undone_exactly(text):
    assert unguard(guard(text)) == text


def test_a_stored_configuration_is_only_data(folder):
    witness = folder / "witness"
    (folder / "config.yaml").write_text(
        "home: ${oc.env:HOME}\nmodel: {_target_: os.abort}", encoding="utf-8"
    )
    assert read_results(folder).config["home"] == "${oc.env:HOME}"
    (folder / "config.yaml").write_text(
        f"!!python/object/apply:os.mkdir ['{witness}']", encoding="utf-8"
    )
    with pytest.raises(DlriskError, match="damaged"):
        read_results(folder)
    assert not witness.exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "manifest.json").unlink(), "no finished results"),
        (lambda folder: (folder / "table.csv").unlink(), "damaged"),
        (
            lambda folder: (folder / "table.csv").write_text(
                "date,model,'@value,passes\n", encoding="utf-8"
            ),
            "rows",
        ),
        (lambda folder: edit_manifest(folder, format_version=99), "Upgrade"),
        (
            lambda folder: edit_manifest(folder, tables={"../table": {"format": "csv"}}),
            "not the name of a table",
        ),
    ],
)
def test_a_folder_that_is_not_whole_is_refused(folder, spoil, message):
    spoil(folder)
    with pytest.raises(DlriskError, match=message):
        read_results(folder)


def written(table, folder):
    write_csv(table, folder / "table.csv")
    return (folder / "table.csv").read_bytes().decode()


def test_csv_has_the_bytes_that_pandas_writes(tmp_path):
    random = np.random.default_rng(0)
    edges = [0.0, -0.0, 1.0, 1e-4, 9.9e-5, 1e9, 1e15, 1e16, 5e-324, np.inf, -np.inf, np.nan]
    sizes = random.normal(size=2000) * 10.0 ** random.integers(-8, 18, 2000)
    numbers = np.concatenate([edges, sizes, np.frombuffer(random.bytes(8000))])
    columns = {
        "days": pd.to_datetime(["2020-01-02", None, "1900-01-03"]),
        "times": pd.to_datetime(["2020-01-02 09:30", "2020-01-03 00:00", None]),
        "text, quoted": ['a "b"', "c,d\ne", "Ђ"],
        "objects": [True, 1, None],
        "flags": pd.array([True, None, False], "boolean"),
        "counts": pd.array([1, None, -3], "Int64"),
        "single": np.array([0.1, np.nan, -2], "f4"),
        "whole": [1, -2, 3],
    }
    tables = [pd.DataFrame({"x": numbers, "y": 1}), pd.DataFrame(columns), pd.DataFrame()]
    tables += [tables[1][:0], tables[1][["days"]], tables[1][["objects"]]]
    for table in tables:
        assert written(table, tmp_path) == table.to_csv(index=False, lineterminator="\n")


def test_parquet_gives_the_same_tables_and_its_damage_is_found(tmp_path):
    tables = {"daily": TABLE, "small": TABLE.drop(columns="date")}
    write_results(Results("run", tables, {"tables": "parquet"}, {}), tmp_path)
    assert {path.name for path in tmp_path.glob("[ds]*")} == {"daily.parquet", "small.csv"}
    for name, table in read_results(tmp_path).tables.items():
        pd.testing.assert_frame_equal(table, tables[name], check_exact=True)
    content = (tmp_path / "daily.parquet").read_bytes()
    for damaged in (content[:-20], content.replace(b"007", b"008", 1), b""):
        (tmp_path / "daily.parquet").write_bytes(damaged)
        with pytest.raises(DlriskError, match="damaged"):
            read_results(tmp_path)


def as_hydra_reads(text):
    config = OmegaConf.merge({"value": None}, OmegaConf.create(text))
    return OmegaConf.to_container(config, resolve=True)


@given(st.lists(st.sampled_from([*"1e3.-_\\${}:' x", "${", "???", "null", "on"])).map("".join))
@example("1e3")
@example("-1_0.5E+3")
@example("${x}")
@example("???")
@example(r"\\server\share\${oc.env:HOME}\\${")
def test_any_text_comes_back_from_a_stored_configuration(text):
    values = {"value": text, "labels": [text, 1e3, 1e-5], "weights": {text: 1}}
    assert config_values(config_text(values)) == values
    assert as_hydra_reads(config_text(values)) == values


def test_the_first_formats_configuration_holds_only_text(folder):
    values = {"value": "1e3", "label": "${x}", "path": r"a\${b}"}
    (folder / "config.yaml").write_text("value: 1e3\nlabel: ${x}\npath: a\\${b}", encoding="utf-8")
    edit_manifest(folder, format_version=1)
    assert read_results(folder).config == values
    assert as_hydra_reads(composable_text(folder / "config.yaml")) == values


@pytest.mark.parametrize("tables", ["csv", "parquet"])
def test_a_market_comes_back_with_its_bars_and_covariates(tmp_path, tables):
    market = garch_market(50)
    market = replace(market, covariates=pd.DataFrame({"open": market.returns.shift(), "=x": 1.0}))
    studied = (-market.returns).rename("return").rename_axis("date").reset_index()
    facts = {"tail": "upper", "data": {}}
    results = Results("run", {"returns": studied}, {"tables": tables}, facts)
    write_results(with_market(results, market), tmp_path)
    stored = stored_market(read_results(tmp_path))
    assert (stored.parts, stored.fingerprint) == (market.parts, market.fingerprint)
    np.testing.assert_array_equal(stored.high, market.high)


def test_a_notebook_shows_the_verdict_and_the_ranking_and_text_stays_text():
    ranking = pd.DataFrame({"level": [0.995], "model": ["<img src=x>"], "score": [-3.14159]})
    facts = {"title": "<script>", "verdict": ["<b>hs</b> wins"]}
    html = Results("run", {"ranking": ranking}, {}, facts)._repr_html_()
    for shown in ("&lt;script&gt;", "&lt;b&gt;hs", "&lt;img src=x&gt;", "99.5%", "−3.142"):
        assert shown in html
