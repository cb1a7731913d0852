import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from dlrisk.core.errors import DlriskError
from dlrisk.data.forecasts.headers import Measure, find_columns
from dlrisk.data.forecasts.reader import ForecastFile, read_forecasts
from dlrisk.storage.tables import write_csv
from tests.backtests.tables import normal_table

TABLE = normal_table({"mine": 1}, 200, levels=(0.99,))
PLAIN = TABLE[["date", "return", "var", "es"]]
FIGURES = ["return", "var", "es"]


@pytest.fixture
def read(tmp_path):
    def write_and_read(frame, csv=None, **keys):
        frame.to_csv(tmp_path / "mine.csv", **{"index": False, **(csv or {})})
        return parts(read_forecasts(tmp_path / "mine.csv", ForecastFile.parse(keys)))[:2]

    return write_and_read


@pytest.mark.parametrize(
    ("header", "model", "level"),
    [
        ("VaR", "", None),
        ("Value at Risk (97.5%)", "", 0.975),
        ("VaR99", "", 0.99),
        ("var_975", "", 0.975),
        ("var_97_5", "", 0.975),
        ("VaR.0.01", "", 0.99),
        ("alpha(1%)", "", 0.99),
        ("q0.025", "", 0.975),
        ("NormalVaR95", "Normal", 0.95),
        ("hs250_var_forecast", "hs250", None),
        ("ewma_0.94_VaR", "ewma_0.94", None),
        ("GARCH(1,1) VaR 99%", "GARCH(1,1)", 0.99),
        ("caviar_var", "caviar", None),
    ],
)
def test_a_header_names_its_model_and_level(header, model, level):
    single, measures = find_columns(["Log Return", header, "variance", "VaR_hit"], {})
    assert single == {"return": "Log Return"}
    assert measures == [Measure(header, None, model, level)]


@pytest.mark.parametrize(
    ("headers", "chosen", "partners"),
    [
        (["VaR 99", "ES 97.5"], {}, [None]),
        (["garch_var", "hs_es"], {}, [None]),
        (["garch_var", "ES"], {}, ["ES"]),
        (["a_var", "b_var", "b_es", "a_es"], {"es": ["b_es", "a_es"]}, ["a_es", "b_es"]),
        (["a", "b", "c", "d"], {"var": ["a", "b"], "es": ["c", "d"]}, ["c", "d"]),
    ],
)
def test_es_belongs_to_the_var_of_its_model_and_level(headers, chosen, partners):
    _, measures = find_columns(["return", *headers], chosen)
    assert [measure.es for measure in measures] == partners


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (PLAIN, {}),
        (PLAIN.iloc[::-1], {}),
        (PLAIN.set_axis(["Datum", "Rendite", "VaR 1%", "CVaR"], axis=1), {}),
        (PLAIN.assign(loss=-PLAIN["return"]).drop(columns="return"), {}),
        (PLAIN.assign(var=-PLAIN["var"], es=-PLAIN["es"]), {}),
        (PLAIN.assign(es=-PLAIN["es"]), {}),
        (PLAIN.assign(var=-PLAIN["var"], es=-PLAIN["es"]), {"sign": "quantile"}),
        (PLAIN.assign(level="99%"), {}),
        (PLAIN, {"csv": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}}),
        (PLAIN.set_index("date").rename_axis(None), {"csv": {"index": True}}),
        (
            PLAIN.set_axis(["date", "a", "mine", "c"], axis=1),
            {"columns": {"return": "a", "var": "mine", "es": "c"}},
        ),
    ],
)
def test_a_plain_file_in_its_usual_forms(read, frame, keys):
    table, _ = read(frame, levels=[0.99], **keys)
    assert_frame_equal(table.iloc[:, :6], TABLE.iloc[:, :6], check_dtype=False)


def parts(read):
    return read.table, read.notices, read.tail


def test_negative_quantiles_get_a_notice_and_sure_gains_keep_their_sign(read):
    quantiles = PLAIN.assign(var=-PLAIN["var"], es=-PLAIN["es"])
    assert "VaR and ES of mine: read as negative quantiles" in read(quantiles, levels=0.99)[1][0]
    assert (read(quantiles, levels=0.99, sign="loss")[0]["var"] < 0).all()
    gains = PLAIN.assign(**(PLAIN[FIGURES] + [0.1, -0.1, -0.1]))
    table, notices = read(gains, levels=0.99)
    assert notices == []
    np.testing.assert_allclose(table[FIGURES], gains[FIGURES])


def test_a_wide_file_has_a_column_per_model_and_level(read):
    long = normal_table({"garch": 1, "hs": 2}, 200, levels=(0.95, 0.99))
    wide = long.pivot(index=["date", "return"], columns=["model", "level"], values=["es", "var"])
    wide.columns = [f"{model}_{name}_{100 * level:g}" for name, model, level in wide]
    table, _ = read(wide.reset_index().assign(sigma=1.0))
    assert_frame_equal(table.iloc[:, :6], long.iloc[:, :6], check_dtype=False)
    assert table["sigma"].isna().all()
    assert set(read(wide.reset_index(), levels=0.95)[0]["level"]) == {0.95}


@pytest.mark.parametrize("dates", [TABLE["date"], np.arange(500, 700)])
def test_our_own_table_comes_back_as_it_was(tmp_path, dates):
    table = TABLE.assign(date=dates, fallback="", horizon=1)
    table = pd.concat([table.assign(model=name) for name in ("007", "=a", "NA")], ignore_index=True)
    write_csv(table, tmp_path / "forecasts.csv")
    back, notices, _ = parts(read_forecasts(tmp_path / "forecasts.csv", ForecastFile()))
    assert_frame_equal(back, table, check_dtype=False, check_exact=True)
    assert notices == []


def test_days_may_be_numbered_or_left_out(read):
    assert list(read(PLAIN.assign(date=range(1, 201)), levels=0.99)[0]["date"]) == [*range(1, 201)]
    table, notices = read(PLAIN[FIGURES], levels=0.99)
    assert list(table["date"]) == list(range(200))
    assert "no date column" in notices[0]


def test_a_span_of_days(read):
    table, _ = read(PLAIN, levels=0.99, data={"start": "2010-02", "end": "2010-03"})
    assert list(table["date"]) == list(pd.bdate_range("2010-02-01", "2010-03-31"))


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (PLAIN, {"levels": None}, r"levels=\[0.99\]"),
        (PLAIN, {"levels": [0.95, 0.99]}, "the one level"),
        (PLAIN.assign(level=0.95), {}, "only at 95%"),
        (PLAIN.assign(level=0.01), {}, "write 0.99"),
        (PLAIN.drop(columns="var"), {}, "columns.var=NAME"),
        (PLAIN.rename(columns={"return": "close"}), {}, "columns.return=NAME"),
        (PLAIN.rename(columns={"return": "ret"}).assign(pnl=1.0), {}, "'ret' or 'pnl'"),
        (PLAIN.rename(columns={"var": "VaR_1"}).assign(VaR_5=1.0), {}, "a level or a name"),
        (PLAIN.assign(VaR=1.0), {}, "same model and level"),
        (PLAIN.assign(var="high"), {}, "row 1 has 'high'"),
        (PLAIN, {"columns": {"var": "vaar"}}, "Did you mean 'var'"),
        (PLAIN, {"columns": {"vaar": "var"}}, "Did you mean 'columns.var'"),
        (PLAIN, {"data": {"kind": "percent"}}, "data.kind does not apply"),
        (PLAIN, {"data": {"start": 2030}}, "from 2010-01-04"),
        (PLAIN[FIGURES], {"data": {"start": 2010}}, "need dates"),
    ],
)
def test_an_unclear_file_is_refused(read, frame, keys, message):
    with pytest.raises(DlriskError, match=message):
        read(frame, **{"levels": [0.99], **keys})
