import json

import pytest
import yaml
from arch import arch_model

from dlrisk.core.resources import CONF
from dlrisk.workflows.inspect import InspectSettings
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(600)


@pytest.fixture
def prices(tmp_path):
    return write_prices(tmp_path / "prices.csv", RETURNS)


def test_the_config_file_has_the_settings_defaults():
    stored, defaults = (
        yaml.safe_load((CONF / "inspect.yaml").read_text(encoding="utf-8")),
        InspectSettings().plain(),
    )
    del stored["defaults"], defaults["data"]
    assert stored == defaults


def test_json_says_what_was_read(cli, prices):
    outcome = cli("inspect", prices, "--json")
    found = json.loads(outcome.out)
    expected = {"column": "close", "kind": "prices", "rows": 601, "first_value": 100}
    assert {key: found[key] for key in expected} == expected
    assert (found["first_date"], outcome.err) == ("2011-12-30", "")
    assert found["diagnostics"]["moments"][0]["sd"] == pytest.approx(100 * RETURNS.std())


def test_the_page_fits_the_terminal(cli, prices):
    out = cli("inspect", prices.name, "thresholds=true").out
    for part in ("601 prices", "nothing odd", "ARCH-LM", "pacf", "tail index", "Mean excess"):
        assert part in out
    assert max(map(len, out.splitlines())) <= 100


def test_garch_fits_have_arch_s_standard_errors(cli, prices):
    found = json.loads(cli("inspect", prices, "garch=[garch-t]", "--json").out)["diagnostics"]
    expected = arch_model(100 * RETURNS, dist="t").fit(disp="off")
    errors = [row["std_error"] for row in found["garch_parameters"]]
    assert errors == pytest.approx(expected.std_err.tolist(), rel=0.05)
    assert found["garch_fits"][0]["aic"] == pytest.approx(expected.aic, abs=0.01)
    assert "std_error" in cli("inspect", prices, "garch=garch-t").out
    assert "Did you mean 'gjr-t'" in cli("inspect", prices, "garch=[gjrt]").err


def test_a_negative_price_is_shown_and_does_not_stop_it(cli, prices):
    prices.write_text(prices.read_text(encoding="utf-8") + "2014-04-21,-3.5\n", encoding="utf-8")
    found = json.loads(cli("inspect", prices, "--json").out)
    assert (found["last_value"], found["diagnostics"]["unit"]) == (-3.5, "price")
    assert "2014-04-21 (-3.5)" in found["notices"][0]


@pytest.mark.parametrize("values", [[5.5], [5.5, 5.6, 5.4], [5.5] * 30])
def test_too_little_to_describe(cli, tmp_path, values):
    (tmp_path / "few.csv").write_text("\n".join(map(str, ["close", *values])), encoding="utf-8")
    outcome = cli("inspect", "few.csv")
    assert (outcome.status, "Diagnostics need" in outcome.out) == (0, True)
