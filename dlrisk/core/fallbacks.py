"""What each mark in a forecast's `fallback` column means."""

_MEANINGS = {
    "previous fit": "The fit was not plausible, so the last plausible parameters were used.",
    "ewma": "No fit was plausible, so the RiskMetrics EWMA gave the volatility.",
    "flat window": "All returns in the window are equal, so the volatility is 0.",
    "stale regressor": "A regressor has had no new value for over five days.",
    "scenario capped": "A scenario was capped at ten times the window's largest move.",
    "shape capped": "The tail's shape was capped at 0.8, which keeps ES finite.",
    "exponential tail": "Fewer than five losses exceed the threshold, so the tail is exponential.",
    "gpd tail": "Hill's estimator needs a positive threshold, so maximum likelihood was used.",
    "clipped moments": "Skewness and kurtosis were clipped to keep the expansion monotone.",
    "rearranged draws": "The expansion was not monotone, so its draws were sorted.",
    "squared returns": "The range or realised variance was missing, so squared returns were used.",
    "measure clipped": "The last range or realised variance was extreme, and was clipped.",
    "historical": "There was no positive VaR to model, so historical simulation was used.",
    "equal weights": "There were too few past forecasts to fit weights, so they are equal.",
    "es raised to var": "ES came out below VaR, and was raised to it.",
}


def describe_fallback(mark: str) -> str:
    """A sentence on what stood in for a model's own method. A user's own mark is quoted."""
    return _MEANINGS.get(mark, f"It used a fallback: {mark.rstrip('.')}.")
