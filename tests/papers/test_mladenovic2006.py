import numpy as np
import pytest
from scipy import stats

from dlrisk.papers.mladenovic2006 import fit_frechet, intervals


@pytest.mark.parametrize("rows", [1, 3])
def test_the_frechet_fit_is_scipys(rows):
    samples = stats.invweibull(5, scale=6).rvs((rows, 127), random_state=0)
    for sample, gamma, mu in zip(samples, *fit_frechet(samples), strict=True):
        shape, _, scale = stats.invweibull.fit(sample, 5, floc=0, scale=6)
        assert (gamma, mu) == pytest.approx((1 / shape, scale), rel=1e-4)


def test_the_interval_of_gamma_has_the_asymptotic_width():
    (low, high), _ = intervals(0.2, 6.0, size=500, replications=2000, seed=0)
    standard_error = 0.2 * np.sqrt(6 / 500) / np.pi
    assert high - low == pytest.approx(2 * 1.96 * standard_error, rel=0.07)


def test_without_prices_the_printed_arithmetic_is_still_checked(reproduce):
    done = reproduce("mladenovic2006")
    verdicts = done.table("VaR, from the printed forecasts")["verdict"]
    assert verdicts.value_counts().to_dict() == {"matches": 12, "no data": 4, "erratum": 2}
    assert set(done.table("6.8: estimates")["verdict"]) == {"no data"}
    assert "Put CSCO.csv in data.folder" in done.err
    assert "arch starts too late" in done.err


@pytest.mark.slow
def test_the_estimates_vars_and_tails(reproduce, reference_data):
    done = reproduce("mladenovic2006", f"data.folder={reference_data / 'markets'}")
    estimates = done.table("6.8: estimates")
    differing = estimates.index[estimates["verdict"] == "differs"]
    assert set(differing.str.partition(":").get_level_values(0)) == {"CSCO APARCH-normal"}
    assert estimates.loc["NASDAQ GARCH(3,1)-normal: alpha3", "ours"] < -0.1

    var = done.table("6.9: VaR")
    independent = {"CSCO GARCH-t: 99%": 5.38, "CSCO GARCH-normal: 99%": 4.85}
    assert var.loc[list(independent), "ours"].to_dict() == pytest.approx(independent, abs=0.02)
    assert var.loc["NASDAQ APARCH-normal: 99%", "verdict"] == "erratum"

    assert set(done.table("Fréchet fits").filter(like="NASDAQ k=71", axis=0)["verdict"]) == {
        "matches"
    }
    assert done.table("6.10: tail VaR").loc["CSCO residuals k=127: 99%", "verdict"] == "erratum"
    tails = done.results.tables["tails"].pivot(index="tail", columns="fit", values="VaR 99%")
    assert (tails["GPD"] > tails["Fréchet"]).all()
    assert done.verdict.count("finding holds") == 3
