import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dlrisk.finance.credit.counterparty import exposure_profile
from dlrisk.finance.credit.inputs import Trade

amounts = st.integers(-200, 200)
terms = st.tuples(amounts, amounts, st.integers(1, 36), st.booleans())


@given(st.lists(terms, min_size=1, max_size=6))
def test_the_peak_is_that_of_a_search_through_every_month(rows):
    party = {"counterparty": "x", "rating": "A", "recovery": 0.4}
    trades = [
        Trade(**party, value=value, volatility=volatility, maturity=months / 12, netted=netted)
        for value, volatility, months, netted in rows
    ]
    z, peak = stats.norm.ppf(0.99), 0
    for month in range(1, 37):
        alive = [row for row in rows if row[2] >= month]
        sets = [[row for row in alive if row[3]], *([row] for row in alive if not row[3])]
        sums = np.array([[sum(row[j] for row in each) for j in (0, 1)] for each in sets])
        peak = max(peak, (sums[:, 0] + z * abs(sums[:, 1]) * (month / 12) ** 0.5).clip(0).sum())
    assert exposure_profile(trades, 0.99)["credit_at_risk"].max() == pytest.approx(peak)
