import numpy as np
import pandas as pd
import pytest

from dlrisk.tuning.gains import gain_verdict


@pytest.mark.parametrize(
    ("gains", "p_values", "opening", "ending"),
    [
        ([0.2, 0.1], [0.01, 0.3], "Tuning helped:", "significantly better at 97.5%."),
        ([0.2, -0.1], [0.2, 0.3], "Tuning may have helped:", "could be chance."),
        ([-0.2, 0.1], [0.2, 0.3], "Tuning did not help:", "could be chance."),
        ([-0.2, -0.1], [0.01, 0.01], "Tuning did harm:", "worse at 97.5% and 99%."),
        ([0.2, -0.1], [0.01, 0.01], "Tuning helped at some levels only:", "worse at 99%."),
        ([0.2, 0.1], [np.nan, np.nan], "Tuning may have helped:", "too short to test that."),
        ([0, 0], [1, 1], "Tuning changed nothing:", "the same as the untuned one."),
    ],
)
def test_the_verdict_claims_no_more_than_the_tests_show(gains, p_values, opening, ending):
    columns = {"level": [0.975, 0.99], "gain": gains, "adjusted_p": p_values}
    table = pd.DataFrame({**columns, "role": "untuned", "rival": "untuned"})
    (sentence,) = gain_verdict(table, 0.05)
    assert sentence.startswith(opening)
    assert sentence.endswith(ending)
