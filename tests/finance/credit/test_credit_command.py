import pytest
from scipy import stats

from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.finance.credit.assessment import measure_credit
from dlrisk.finance.credit.inputs import CreditSettings
from dlrisk.storage.results import read_results

approx = pytest.approx
HEADER = "obligor,rating,face,recovery,value_A,value_B\n"
MILJANIC = {
    "book": HEADER + "one,A,100,0.51,109,107\ntwo,B,100,0.51,108,98",
    "transitions": "rating,A,B,D\nA,0.92,0.07,0.01\nB,0.03,0.90,0.07\nD,0,0,1",
}


@pytest.fixture
def write(tmp_path):
    def files(**texts):
        for key, text in texts.items():
            (tmp_path / f"{key}.csv").write_text(text + "\n", encoding="utf-8")
        return {key: str(tmp_path / f"{key}.csv") for key in texts}

    return files


def measure(**keys):
    return measure_credit(CreditSettings.parse(keys)).tables


def test_miljanics_example_from_files(cli, write):
    files = write(**MILJANIC)
    outcome = cli("credit", "book.csv", "transitions=transitions.csv", "correlation=0")
    assert all(figure in outcome.out for figure in ("203.29", "13.49", "45.29"))
    nearest = measure(**files, correlation=0, rule="nearest")
    assert nearest["creditmetrics"]["var"].item() == approx(54.29)


@pytest.mark.slow
def test_every_part_runs_on_its_example(cli):
    assert "made-up" in cli("credit", "scenarios=2000", "--out", "out").out
    parts = {"creditmetrics", "default_rates", "exposure", "losses", "implied_defaults"}
    assert parts < read_results("out").tables.keys()


def test_a_matrix_is_matched_by_name(write):
    matrix = "obligor,one,other,two\ntwo,1,0,1\nother,0,1,0\none,1,0,1"
    risk = measure(**write(**MILJANIC, correlation=matrix), levels=0.995)["creditmetrics"]
    assert (risk["mean"] - risk["var"]).item() == approx(102)


def test_an_obligors_bonds_move_as_one(write):
    book = HEADER + "one,A,100,0.51,109,107\none,A,100,0.51,109,107"
    risk = measure(**write(**MILJANIC | {"book": book}))["creditmetrics"]
    assert risk["sd"].item() == approx(2 * 5.78, abs=0.01)


def test_exposure_and_losses_worked_out(write):
    trades = """counterparty,rating,recovery,value,volatility,maturity,netted,collateral
x,A,0.4,100,30,2,yes,60
x,A,0.4,-40,-10,2,yes,
x,A,0.4,5,0,1,no,
x,A,0.4,-50,0,1,no,"""
    tables = measure(**write(trades=trades, default_rates="rating,1,2\nA,0.01,0.03"), rate=0.05)
    z, deviations = stats.norm.ppf(0.99), [20, 20 * 2**0.5]
    assert tables["exposure"].iloc[0, 1:].tolist() == approx([105, 65, 5, 5 + z * 20 / 5])

    def loss(factor):
        first, second = 5 + factor * deviations[0], factor * deviations[1]
        return 0.6 * (first * 0.01 / 1.05 + second * 0.02 / 1.05**2)

    expected, unexpected = loss(stats.norm.pdf(0)), loss(z)
    figures = [z * deviations[1], expected, unexpected, unexpected - expected]
    assert tables["losses"].iloc[0, 1:].tolist() == approx(figures)


def netted(write, *trades, **keys):
    rows = [f"x,A,0.4,{value},{volatility},{years},yes" for value, volatility, years in trades]
    header = "counterparty,rating,recovery,value,volatility,maturity,netted"
    rates = "rating,1,2\nA,0.01,0.03"
    return measure(**write(trades="\n".join([header, *rows]), default_rates=rates), **keys)


def test_a_hedge_that_has_matured_hides_no_exposure(write):
    tables = netted(write, (0, 100, 1), (0, -200, 0.25))
    profile = tables["exposure_profile"].set_index("years")
    assert profile["expected_exposure"].to_dict() == approx({0.25: 19.947, 1: 39.894}, abs=1e-3)
    assert tables["losses"]["peak_exposure"].item() == approx(232.635, abs=1e-3)
    assert tables["losses"]["expected_loss"].item() == approx(39.894 * 0.01 * 0.6, abs=1e-5)


@pytest.mark.parametrize(
    ("trades", "peak"),
    [
        ([(100, 0, 1), (-200, 0, 0.25)], 100),
        ([(-100, 0, 1), (300, 0, 0.25)], 200),
        ([(100, 0, 1.5), (-200, 0, 1.25), (-100, 0, 2), (50, 0, 1.75)], 50),
        ([(100, 0, 1), (-200, 0, 1)], 0),
    ],
)
def test_the_peak_is_of_the_trades_alive_on_one_date(write, trades, peak):
    assert netted(write, *trades)["losses"]["peak_exposure"].item() == approx(peak)


def test_a_hedge_that_matures_before_the_close_out(write):
    today = netted(write, (100, 0, 1), (-200, 0, 0.01))["exposure"].iloc[0]
    assert (today["netted"], today["at_close_out"]) == (0, 100)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"transitions": "rating,A,B,D\nA,0.9,0.07,0.01\nB,0.03,0.9,0.07"},
            "Row A .* sums to 0.98",
        ),
        ({"transitions": "rating,D,B,A\nA,0.01,0.07,0.92\nB,0.07,0.9,0.03"}, "then default"),
        ({"correlation": "name,one,two\none,1,0.5\ntwo,0.2,1"}, "no correlation matrix"),
        ({"correlation": "name,one,six\none,1,0.5\nsix,0.5,1"}, "Unknown obligor 'two'"),
        ({"book": HEADER + "one,C,100,0.5,1,1"}, "Unknown rating 'C'"),
        ({"book": HEADER + "one,A,100,51,1,1"}, "row 1: recovery=51 .* 0.51 for 51%"),
        ({"book": HEADER + "one,A,100,0.5,1,1\ntwo,A,100,0.5,1,"}, "value_b is empty"),
        ({"book": "obligor,rating,face,recovery,recovery_sd\nx,A,1,0.1,0.4"}, "below 0.3"),
        ({"default_rates": "rating,1,2,3\nCCC,0.4113,0.7443,0.5425"}, "CCC falls in year 3"),
        ({"default_rates": "rating,1,2\nB,5.45,12.36"}, "not percentages"),
        ({"spreads": "name,risky_yield,riskless_yield,recovery\nx,0.02,0.03,0.4"}, "imply"),
    ],
)
def test_bad_files(write, files, message):
    with pytest.raises(DlriskError, match=message):
        measure(**write(**MILJANIC | files), scenarios=1000)


def test_exact_is_refused_for_correlated_obligors(write):
    with pytest.raises(DlriskError, match="needs correlation=0"):
        measure(**write(**MILJANIC), method="exact")


def test_a_users_book_never_gets_the_made_up_matrix(cli, write):
    assert "Add transitions=FILE" in cli("credit", write(**MILJANIC)["book"]).err


def test_the_configuration_holds_the_defaults():
    assert Call([], []).settings(CreditSettings, "credit") == CreditSettings()
