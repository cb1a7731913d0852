"""What the rankings of many series add up to."""

from collections.abc import Sequence

import pandas as pd

SIGNIFICANCE = 0.05


def summarise_models(
    scores: pd.DataFrame, by: Sequence[str] = (), significance: float = SIGNIFICANCE
) -> pd.DataFrame:
    """Each model's means and shares over the series that it has, best first.

    They are taken for each seed, and then averaged. `sd` is the standard deviation over the seeds
    of `mean_less_peer`. `by` names further columns of `scores` to group by.
    """
    keys = [*by, "level", "model"]
    marks = scores.assign(
        seed=scores.get("seed", 0),
        wins=scores["rank"] == 1,
        passes=scores["passes"].astype(float),
        in_mcs=scores["in_mcs"].astype(float),
    )
    figures = {
        "series": ("series", "size"),
        "mean_rank": ("rank", "mean"),
        "win_share": ("wins", "mean"),
        "pass_share": ("passes", "mean"),
        "mcs_share": ("in_mcs", "mean"),
    }
    if against_peer := "less_peer" in scores:
        marks["beats"] = (scores["less_peer"] < 0).astype(float).where(scores["less_peer"].notna())
        figures |= {
            "median_less_peer": ("less_peer", "median"),
            "mean_less_peer": ("less_peer", "mean"),
            "beats_peer": ("beats", "mean"),
        }
    if "hit_ratio" in scores:
        marks["covers"] = scores["kupiec_p"] >= significance
        figures |= {"passes_kupiec": ("covers", "mean"), "hit_ratio": ("hit_ratio", "mean")}
    seeds = marks.groupby([*keys, "seed"], dropna=False).agg(**figures).groupby(keys)
    summary = seeds.mean().assign(series=marks.groupby(keys)["series"].nunique())
    if against_peer:
        summary.insert(summary.columns.get_loc("beats_peer"), "sd", seeds["mean_less_peer"].std())
    order = [*by, "level", "mean_less_peer" if against_peer else "mean_rank", "model"]
    return summary.reset_index().sort_values(order, ignore_index=True)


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
