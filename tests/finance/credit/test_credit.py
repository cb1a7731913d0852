import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from dlrisk.core.errors import DlriskError
from dlrisk.finance.correlation import check_correlation
from dlrisk.finance.credit import counterparty, creditmetrics, defaults
from dlrisk.finance.credit.creditmetrics import (
    Book,
    ValueDistribution,
    exact_distribution,
    factor_loadings,
    simulated_distribution,
)

approx = pytest.approx


def miljanic_book(recovery_sd=0.0):
    return Book(
        np.array([[0.92, 0.07, 0.01], [0.03, 0.90, 0.07]]),
        np.array([[109.0, 107, 51], [108, 98, 51]]),
        np.full(2, 100.0),
        np.full(2, recovery_sd),
    )


def loans(count, probability, recovery=0.0, recovery_sd=0.0):
    rows = np.ones((count, 1))
    return Book(
        rows * [1 - probability, probability],
        rows * [1, recovery],
        np.ones(count),
        np.full(count, recovery_sd),
    )


def one_factor(count, correlation):
    return np.full((count, 1), np.sqrt(correlation))


def test_miljanic_bonds():
    book = miljanic_book()
    assert book.means == approx([108.28, 95.01])
    assert book.deviations == approx([5.78, 12.19], abs=0.005)
    assert book.deviations.sum() == approx(17.97, abs=0.005)
    assert miljanic_book(25).deviations[0] == approx(6.30, abs=0.005)
    first = Book(book.probabilities[:1], book.values[:1], book.face[:1], book.recovery_sd[:1])
    assert exact_distribution(first).var_es(0.95)[0] == approx(1.28)


def test_miljanic_portfolio():
    exact = exact_distribution(miljanic_book())
    assert exact.values.tolist() == [102, 149, 158, 159, 160, 205, 207, 215, 217]
    assert 100 * exact.probabilities == approx([0.07, 0.9, 0.49, 0.03, 6.44, 6.3, 82.8, 0.21, 2.76])
    assert (exact.mean, exact.deviation) == approx((203.29, 13.49), abs=0.005)
    strict_tail = 102 * 0.07 + 149 * 0.9 + 158 * 0.03
    assert exact.var_es(0.99, "strict") == approx((45.29, 203.29 - strict_tail))
    nearest_tail = (102 * 0.07 + 149 * 0.9) / 0.97
    assert exact.var_es(0.99, "nearest") == approx((54.29, 203.29 - nearest_tail))


def test_miljanic_var_is_not_subadditive():
    def var(distribution):
        return distribution.var_es(0.95)[0] - distribution.mean

    first = ValueDistribution(np.array([-2.0, 0]), np.array([0.02, 0.98]))
    second = ValueDistribution(np.array([-1.0, 1]), np.array([0.04, 0.96]))
    probabilities = np.array([first.probabilities, second.probabilities])
    values = np.array([first.values, second.values]) / 2
    halves = exact_distribution(Book(probabilities, values, np.ones(2), np.zeros(2)))
    assert halves.probabilities == approx([0.0008, 0.0392 + 0.0192, 0.9408])
    assert (var(first), var(second), var(halves)) == approx((0, -1, 0.5))


def test_exact_loans_are_binomial():
    exact = exact_distribution(loans(12, 0.1))
    assert exact.probabilities == approx(stats.binom.pmf(np.arange(13), 12, 0.9))


def test_exact_refuses_a_large_book():
    with pytest.raises(DlriskError, match="method=simulation"):
        exact_distribution(loans(2000, 0.1))


def test_simulation_converges_to_the_exact_answer():
    book = miljanic_book()
    exact = exact_distribution(book)
    errors = []
    for scenarios in (4_000, 400_000):
        simulated = simulated_distribution(book, one_factor(2, 0), scenarios)
        shares = pd.Series(simulated.probabilities, simulated.values).reindex(exact.values)
        errors.append(abs(shares.fillna(0) - exact.probabilities).max())
    assert errors[1] < min(errors[0], 0.0015)
    assert simulated.var_es(0.99) == approx(exact.var_es(0.99), rel=0.02)


def test_joint_default_is_bivariate_normal():
    loadings = factor_loadings(np.array([[1, 0.5], [0.5, 1]]), np.array([0, 1]), share=0.8)
    simulated = simulated_distribution(loans(2, 0.1), loadings, 200_000)
    both = stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).cdf([stats.norm.ppf(0.1)] * 2)
    assert simulated.probabilities[0] == approx(both, rel=0.04)


def test_one_factor_book_matches_the_binomial_mixture():
    count, probability, rho = 50, 0.05, 0.3
    factor, weights = np.polynomial.hermite_e.hermegauss(80)
    given_factor = stats.norm.cdf((stats.norm.ppf(probability) - rho**0.5 * factor) / 0.7**0.5)
    survivors = np.arange(count + 1.0)
    pmf = stats.binom.pmf(survivors[:, None], count, 1 - given_factor) @ weights / weights.sum()
    simulated = simulated_distribution(loans(count, probability), one_factor(count, rho), 60_000)
    shares = np.bincount(simulated.values.astype(int), simulated.probabilities, count + 1)
    assert shares.cumsum() == approx(pmf.cumsum(), abs=0.005)
    shortfall = ValueDistribution(survivors, pmf).var_es(0.99)[1]
    assert simulated.var_es(0.99)[1] == approx(shortfall, rel=0.04)


@pytest.mark.parametrize("probability", [0.3, 0.8])
def test_uncertain_recovery_is_beta(probability):
    book = loans(1, probability, recovery=0.4, recovery_sd=0.2)  # beta(2, 3)
    simulated = simulated_distribution(book, one_factor(1, 0.2), 100_000)
    assert (simulated.mean, simulated.deviation) == approx(np.r_[book.means, book.deviations], 0.01)
    quantile = stats.beta(2, 3).ppf(0.05 / probability)
    assert simulated.mean - simulated.var_es(0.95)[0] == approx(quantile, abs=0.004)
    error = np.sqrt(0.05 * 0.95 / 100_000) / (probability * stats.beta(2, 3).pdf(quantile))
    assert simulated.var_error(0.95, 100_000) == approx(error, rel=0.3)


def test_the_seed_decides_the_scenarios():
    means = [
        simulated_distribution(miljanic_book(25), one_factor(2, 0.2), 500, seed).mean
        for seed in (0, 0, 1)
    ]
    assert means[0] == means[1] != means[2]


def test_miljanic_marginal_rate():
    assert defaults.marginal_rates([0.0024, 0.0054]) == approx([0.0024, 0.00301], abs=5e-6)


@given(st.lists(st.floats(0, 0.6), min_size=1, max_size=10))
def test_marginal_and_cumulative_rates_are_inverse(marginal):
    cumulative = defaults.cumulative_rates(marginal)
    assert defaults.marginal_rates(cumulative) == approx(marginal, abs=1e-9)
    assert defaults.default_probabilities(cumulative).sum() == approx(cumulative[-1])


def test_implied_probability_prices_the_bond():
    probability = defaults.implied_default_probability(0.07, 0.03, 0.4, years=3)
    assert (1 - probability + 0.4 * probability) / 1.03**3 == approx(1 / 1.07**3)


def test_netting_and_collateral():
    values = [50, -30, 10]
    assert counterparty.gross_exposure(values) == 60
    assert counterparty.net_exposure(values) == 30
    assert counterparty.net_exposure(values, collateral=25, var=8) == 13
    assert counterparty.net_exposure(values, collateral=100) == 0


@pytest.mark.parametrize("mean", [-3, 0, 5])
def test_expected_exposure_is_the_integral(mean):
    integral = integrate.quad(lambda x: x * stats.norm.pdf(x, mean, 4), 0, np.inf)[0]
    assert counterparty.expected_exposure(mean, 4) == approx(integral)
    assert counterparty.expected_exposure(mean, 0) == max(mean, 0)
    assert counterparty.credit_at_risk(mean, 4, 0.99) == approx(stats.norm.ppf(0.99, mean, 4))


def transitions(rows):
    return pd.DataFrame(rows, ["A", "B"], ["A", "B", "D"])


def test_cumulative_defaults_are_matrix_powers():
    rows = [[0.92, 0.07, 0.01], [0.03, 0.90, 0.07]]
    cumulative = creditmetrics.cumulative_defaults(transitions(rows), 5)
    assert cumulative[5].tolist() == approx(np.linalg.matrix_power([*rows, [0, 0, 1]], 5)[:2, 2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0.9, 0.07, 0.01], "Row A .* sums to 0.98, not 1"),
        ([92, 7, 1], "not percentages"),
        ([1.1, -0.1, 0], "negative"),
        ([0.9, np.nan, 0.1], "not 1"),
    ],
)
def test_bad_transition_rows(row, message):
    with pytest.raises(DlriskError, match=message):
        creditmetrics.check_transitions(transitions([row, [0.03, 0.9, 0.07]]))


def test_forward_values():
    rates = np.array([[0.037, 0.043, 0.049], [0.06, 0.07, 0.08]])
    in_b = 0.06 + 0.06 / 1.06 + 0.06 / 1.07**2 + 1.06 / 1.08**3
    assert creditmetrics.forward_values(0.06, 4, rates)[1] == approx(in_b)
    assert creditmetrics.forward_values(0.06, 1, rates) == approx([1.06, 1.06])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], r"\(a, b\) is 0.5.*mirror"),
        ([[1, 0, 0], [0, 0.9, 0], [0, 0, 1]], r"\(b, b\) is 0.9.*diagonal"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "between -1 and 1"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative eigenvalue -0.8"),
        ([[1, 0, 0], [0, 1, 0]], "not square"),
    ],
)
def test_bad_correlation_matrices(matrix, message):
    with pytest.raises(DlriskError, match=f"no correlation matrix.*{message}"):
        check_correlation(np.array(matrix, dtype=float), "abc", "It")
