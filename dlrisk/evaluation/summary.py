"""What the rankings of many series add up to."""

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.evaluation.verdict import p_phrase

SIGNIFICANCE = 0.05


def summarise_models(scores: pd.DataFrame) -> pd.DataFrame:
    """Each model's mean rank, and the share of series on which it wins, passes or is in the MCS."""
    marks = scores.assign(
        wins=scores["rank"] == 1,
        passes=scores["passes"].astype(float),
        in_mcs=scores["in_mcs"].astype(float),
    )
    summary = marks.groupby(["level", "model"], as_index=False).agg(
        series=("series", "size"),
        mean_rank=("rank", "mean"),
        win_share=("wins", "mean"),
        pass_share=("passes", "mean"),
        mcs_share=("in_mcs", "mean"),
    )
    return summary.sort_values(["level", "mean_rank", "model"], ignore_index=True)


def summarise_rivals(
    pairs: pd.DataFrame, network: str, significance: float = SIGNIFICANCE
) -> pd.DataFrame:
    """The network against each rival, the hardest first: how often it wins, and how clearly.

    Of rivals that it beats equally often, the harder is the one that comes closer.
    """
    own = pairs[pairs["model"] == network]
    tested = own["p_value"].notna().groupby([own["level"], own["rival"]]).transform("any")
    significant = (own["p_value"] < significance).astype(float).where(tested)
    marks = own.assign(
        wins=own["difference"] < 0,
        better=significant * (own["difference"] < 0),
        worse=significant * (own["difference"] > 0),
    )
    rivals = marks.groupby(["level", "rival"], as_index=False).agg(
        series=("series", "size"),
        win_share=("wins", "mean"),
        median_difference=("difference", "median"),
        better_share=("better", "mean"),
        worse_share=("worse", "mean"),
    )
    order = ["level", "win_share", "median_difference", "rival"]
    return rivals.sort_values(order, ascending=[True, True, False, True], ignore_index=True)


def panel_verdict(
    tables: dict[str, pd.DataFrame], network: str | None, significance: float = SIGNIFICANCE
) -> list[str]:
    """For each level, the model with the best mean rank, and the network's hardest rival."""
    sentences = []
    for level, models in tables["summary"].groupby("level"):
        best = models.iloc[0]
        clauses = [
            f"At {percent(level)}, {best['model']} has the best mean rank "
            f"({best['mean_rank']:.1f}) and comes first on {best['win_share']:.0%} of "
            f"{best['series']} series."
        ]
        if network and len(rivals := _at(tables.get("rivals"), level)):
            clauses.append(_hardest_rival(rivals.iloc[0], network))
        if len(pooled := _at(tables.get("pooled"), level)):
            clauses.append(pooled_finding(pooled, significance))
        sentences.append(" ".join(clauses))
    if failed := len(tables["failures"]):
        sentences.append(f"{failed} series could not be studied: failures.csv says why.")
    return sentences


def pooled_finding(pooled: pd.DataFrame, significance: float = SIGNIFICANCE) -> str:
    """The sentence on one level's rows of `GainPool.table`: the smallest of the gains."""
    least = pooled.loc[pooled["gain"].idxmin()]
    opening = f"Pooled over the series, its least gain in FZ0 is {least['gain']:.3f}, "
    opening += f"against {least['rival']}"
    if pd.isna(least["p_value"]):
        return f"{opening}, and is not tested. {least['note']}"
    side = "lead" if least["gain"] > 0 else "lag"
    finding = f"a significant {side}" if least["adjusted_p"] < significance else "not significant"
    return (
        f"{opening} ({percent(1 - significance)} interval {least['low']:.3f} to "
        f"{least['high']:.3f}): {finding} (adjusted {p_phrase(least['adjusted_p'])})."
    )


def _at(table: pd.DataFrame | None, level: float) -> pd.DataFrame:
    return pd.DataFrame() if table is None else table[table["level"] == level]


def _hardest_rival(rival: pd.Series, network: str) -> str:
    opening = (
        f"Against its hardest rival, {rival['rival']}, {network} scores better on "
        f"{rival['win_share']:.0%} of series"
    )
    if pd.isna(rival["better_share"]):
        return f"{opening}; none is long enough for a test of its own."
    return (
        f"{opening}: significantly better on {rival['better_share']:.0%}, "
        f"worse on {rival['worse_share']:.0%}."
    )
