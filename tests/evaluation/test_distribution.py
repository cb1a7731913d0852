import numpy as np
import pandas as pd
import pytest
from arch.univariate import GeneralizedError, SkewStudent
from scipy import integrate, stats

from dlrisk.backtests.comparison.distribution import CRPS_PROBABILITIES, crps_losses
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.classical.distributions.empirical import Empirical
from dlrisk.classical.distributions.laws import Scaled, Standard
from dlrisk.classical.distributions.samples import Windows
from dlrisk.core.forecast import Forecast
from dlrisk.data.forecasts.reader import ForecastFile, read_forecasts
from dlrisk.evaluation.distribution import scored_table
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.panel import evaluate_panel

pytestmark = pytest.mark.filterwarnings("error")
DAYS, START = 700, 200
SIGMA = 0.01 * np.exp(0.5 * np.sin(np.arange(DAYS + 1) / 40))
RETURNS = pd.Series(SIGMA[:-1] * np.random.default_rng(0).standard_normal(DAYS))
TESTED, KNOWN = RETURNS[START:].to_numpy(), SIGMA[START:-1]
FEW = BacktestSettings(tests=["hits"], draws=99)


def forecast(factor=1.0, law="normal", shape=(0, 0)):
    sigma = factor * SIGMA[START:]
    standard = Standard(law, np.tile(shape, (len(sigma), 1)).astype(float), START)
    risk = np.outer(sigma, [1.6, 2.0])
    return Forecast(
        START, (0.95, 0.975), risk, 1.2 * risk, Scaled(standard, 0 * sigma, sigma, START), sigma
    )


def daily(forecast, **keys):
    return scored_table(RETURNS, {"m": forecast}, **keys).query("level == 0.975")


def normal_crps(returns, sigma):
    """Gneiting, Raftery, Westveld and Goldman (2005)."""
    z = returns / sigma
    return sigma * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)


def test_a_normal_forecast_has_the_closed_forms():
    scores = daily(forecast())
    assert list(scores["crps"]) == pytest.approx(normal_crps(TESTED, KNOWN), rel=0.02)
    assert scores["crps"].mean() == pytest.approx(normal_crps(TESTED, KNOWN).mean(), rel=3e-4)
    assert list(scores["log_score"]) == pytest.approx(-stats.norm.logpdf(TESTED, 0, KNOWN))
    assert list(scores["qlike"]) == pytest.approx(2 * scores["log_score"] - np.log(2 * np.pi))


@pytest.mark.parametrize("outcome", [-30, -2, 0.3])
def test_crps_of_a_heavy_tail_is_the_integral_of_the_squared_cdf(outcome):
    below = integrate.quad(lambda x: stats.t.cdf(x, 3) ** 2, -np.inf, outcome)[0]
    above = integrate.quad(lambda x: stats.t.sf(x, 3) ** 2, outcome, np.inf)[0]
    crps = crps_losses(np.array([outcome]), stats.t.ppf(CRPS_PROBABILITIES, 3)[None])
    assert crps[0] == pytest.approx(below + above, rel=0.015)


@pytest.mark.parametrize(
    ("law", "shape", "reference"),
    [("skewt", (5, -0.3), SkewStudent()), ("ged", (1.3, 0), GeneralizedError())],
)
def test_the_log_score_is_archs_likelihood(law, shape, reference):
    parameters = np.array(shape[: reference.num_params])
    expected = reference.loglikelihood(parameters, TESTED, KNOWN**2, individual=True)
    assert list(daily(forecast(1, law, shape))["log_score"]) == pytest.approx(-expected)


def test_a_sample_has_a_crps_but_no_density_and_a_tail_has_neither():
    class Tail(Empirical):
        is_whole = False

    windows, risk = Windows(RETURNS.to_numpy(), START, False), forecast().var
    whole, tail = (
        daily(Forecast(START, (0.95, 0.975), risk, risk, law(windows))) for law in (Empirical, Tail)
    )
    samples = np.lib.stride_tricks.sliding_window_view(RETURNS[:-1], START)
    spread = [np.abs(each[:, None] - each).mean() for each in samples]
    energy = np.abs(samples - TESTED[:, None]).mean(axis=1) - np.divide(spread, 2)
    assert whole["crps"].mean() == pytest.approx(energy.mean(), rel=2e-3)
    assert whole[["log_score", "qlike"]].isna().all(axis=None)
    assert tail["crps"].isna().all()


def test_qlike_takes_a_realised_variance_in_the_scale_of_the_squared_returns():
    realised = pd.Series(0.6 * SIGMA[:-1] ** 2)
    ratio = np.sum(TESTED[1:] ** 2) / np.sum(KNOWN[1:] ** 2)
    realised[START] = np.nan
    expected = np.log(KNOWN**2) + np.r_[(TESTED[0] / KNOWN[0]) ** 2, np.full(len(KNOWN) - 1, ratio)]
    table = daily(forecast(), realised_variance=realised)
    assert list(table["qlike"]) == pytest.approx(expected)
    elsewhere = table[["date", "level", "return", "var", "sigma"]].assign(
        rv=realised.to_numpy()[START:]
    )
    assert list(read_forecasts(elsewhere, ForecastFile()).table["qlike"]) == pytest.approx(expected)


def test_the_tables_rank_the_true_distribution_first_in_one_series_and_across_units():
    table = scored_table(RETURNS, {"narrow": forecast(0.5), "true": forecast()})
    tables = evaluate(table, FEW).tables
    means = tables["distribution"].set_index("model")
    assert list(means.index) == ["true", "narrow"]
    assert means.loc["narrow", "log_score"] == pytest.approx(
        -stats.norm.logpdf(TESTED, 0, KNOWN / 2).mean()
    )
    lowest = tables["pit"].query("model == 'narrow'").iloc[0]
    count = np.sum(stats.norm.ppf(0.05) * KNOWN / 2 > TESTED)
    assert lowest[["low", "high", "count", "density"]].tolist() == [0, 0.05, count, count / 25]

    percent = table.assign(**{name: 100 * table[name] for name in ("return", "var", "es", "crps")})
    pooled = evaluate_panel([("a", table), ("b", percent)]).tables
    scaled = pooled["distribution"].set_index("model")["crps"]
    assert dict(scaled) == pytest.approx(dict(means["crps"] / np.abs(TESTED).mean()))
    assert list(pooled["pit"]["count"]) == list(2 * tables["pit"]["count"])
    assert len(pooled["distribution_scores"]) == 4


def test_only_a_network_without_a_whole_distribution_has_no_histogram():
    table = scored_table(RETURNS, dict.fromkeys(["tail", "sample", "elsewhere"], forecast()))
    table = table.assign(
        sigma=np.nan, qlike=np.nan, crps=table["crps"].where(table["model"] == "sample")
    )
    pit = evaluate(table, FEW, networks=["tail", "sample"]).tables["pit"]
    assert set(pit["model"]) == {"sample", "elsewhere"}
