"""What the tables of many series show, in a few sentences. A lower score is always better."""

import re
from collections.abc import Collection, Mapping
from itertools import islice

import pandas as pd

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.levels import percent
from dlrisk.data.wording import counted
from dlrisk.evaluation.verdict import listed, network_name, p_phrase, some_of

Tables = Mapping[str, pd.DataFrame]

_SCORES = {
    "fz0": ("FZ0 score", "a joint loss of Value-at-Risk and Expected Shortfall"),
    "pinball": ("scaled pinball loss", "the loss of Value-at-Risk alone"),
}
_MOST_CAUSES = 8


def pooled_verdict(
    tables: Tables,
    focus: str,
    settings: BacktestSettings,
    peer: str | None = None,
    networks: Collection[str] = (),
    hindsight: bool = False,
) -> list[str]:
    """For each level, the pooled result against the hardest rival, and then what backs it."""
    subject = f"the neural network {network_name(focus, networks)}" if focus in networks else focus
    subject += ", the best model overall," if hindsight else ""
    pooled, explained, paragraphs = tables.get("pooled"), set[str](), []
    for level, summary in tables["summary"].groupby("level"):
        rivals = pd.DataFrame() if pooled is None else pooled[pooled["level"] == level]
        if len(rivals) and (hardest := _hardest(rivals)) is not None:
            title, meaning = _SCORES[hardest["score_name"]]
            title += "" if hardest["score_name"] in explained else f" ({meaning}; lower is better)"
            explained.add(hardest["score_name"])
            tests = int(tables["pooled"]["p_value"].count())
            sentences = [
                f"At {percent(level)}, {_pooled_result(hardest, subject, title, settings)}",
                _significance(hardest, tests, settings.significance),
                _without_es(rivals, hardest, settings.significance),
                _by_series(tables["rivals"], summary, hardest, peer),
                _confidence_set(summary, focus, settings.mcs_size),
            ]
            subject = focus
        else:
            best = summary.iloc[0]
            lead = f"has the best mean rank ({best['mean_rank']:.1f}) and " * (len(summary) > 1)
            sentences = [
                f"At {percent(level)}, {best['model']} {lead}passes the backtests on "
                f"{best['pass_share']:.0%} of {best['series']:,} series."
            ]
        paragraphs.append(" ".join(filter(None, sentences)))
    left_out = set(tables["failures"]["series"]) - set(tables["scores"]["series"])
    if left_out:
        paragraphs.append(f"{len(left_out):,} series could not be scored: failures.csv says why.")
    return paragraphs


def panel_notices(tables: Tables, stored: bool = True) -> list[str]:
    """The first of each kind of thing that was left out or is odd, and where the rest is."""
    notices = []
    for name, column in (("failures", "error"), ("notices", "notice")):
        if name not in tables:
            continue
        rows, place = tables[name], f"{name}.csv lists" if stored else "There are"
        words = rows[column].map(_kind)
        for _, alike in islice(rows.groupby(words, sort=False), _MOST_CAUSES):
            first, others = alike.iloc[0], list(alike["series"].unique()[1:])
            notice = f"{first['series']}: {first[column]}"
            if len(alike) > 1:
                named = f", also in {some_of(others)}" if others else ""
                notice += f" {place} {len(alike) - 1:,} more like this{named}."
            notices.append(notice)
        if (unnamed := words.nunique() - _MOST_CAUSES) > 0:
            notices.append(f"{place} {counted(unnamed, 'further cause')}.")
    return notices


def _kind(message: str) -> str:
    """A message's closing words, its cure, tell its kind."""
    return " ".join(re.findall(r"[^\W\d]+", message)[-5:])


def _hardest(rivals: pd.DataFrame) -> pd.Series | None:
    """The rival with the least gain, by FZ0 if any has it: gains of two scores do not compare."""
    rivals = rivals.dropna(subset="gain").sort_values(["score_name", "gain"], kind="stable")
    return rivals.iloc[0] if len(rivals) else None


def _pooled_result(row: pd.Series, subject: str, title: str, settings: BacktestSettings) -> str:
    difference, opening = 0 - row["gain"], f"pooled over {row['series']:,} series, {subject}"
    if difference == 0:
        return f"{opening} ties with {row['rival']} in the {title}."
    digits = 3 if abs(difference) >= 0.002 else 5
    sentence = (
        f"{opening} scores {'better' if difference < 0 else 'worse'} than its hardest rival, "
        f"{row['rival']}: the mean difference in the {title} is {difference:+.{digits}f}"
    )
    if pd.isna(row["p_value"]):
        return f"{sentence}."
    return (
        f"{sentence} ({percent(1 - settings.significance)} interval {-row['high']:+.{digits}f} to "
        f"{-row['low']:+.{digits}f}, {p_phrase(row['p_value'])})."
    )


def _significance(row: pd.Series, tests: int, significance: float) -> str:
    """The interval goes with the raw p-value, so the adjustment gets a sentence of its own."""
    if pd.isna(row["p_value"]):
        return f"It is not tested. {row['note']}" if row["gain"] else ""
    if row["p_value"] >= significance:
        return "That is not significant."
    if tests == 1 and row["adjusted_p"] == row["p_value"]:
        return "That is significant."
    finding = "stays" if row["adjusted_p"] < significance else "is no longer"
    return (
        f"Allowing for the number of comparisons, that {finding} significant "
        f"(Holm's adjusted {p_phrase(row['adjusted_p'])})."
    )


def _without_es(rivals: pd.DataFrame, hardest: pd.Series, significance: float) -> str:
    """A rival that is compared by pinball must not go unmentioned where it wins."""
    ahead = rivals[(rivals["score_name"] != hardest["score_name"]) & (rivals["gain"] < 0)]
    if ahead.empty:
        return ""
    best = ahead.loc[ahead["gain"].idxmin()]
    surely = (
        "significantly better"
        if best["adjusted_p"] < significance
        else "better, but not significantly,"
    )
    rival, model = best["rival"], best["model"]
    return f"By the pinball loss, {rival}, which has no ES, scores {surely} than {model}."


def _by_series(
    rivals: pd.DataFrame, summary: pd.DataFrame, hardest: pd.Series, peer: str | None
) -> str:
    focus, rivals = hardest["model"], rivals[rivals["level"] == hardest["level"]]
    shares = rivals.set_index("rival")["win_share"]
    named = [rival for rival in dict.fromkeys([hardest["rival"], peer]) if rival in shares]
    wins = [f"{'the ' * (rival == peer)}{rival} on {shares[rival]:.0%}" for rival in named]
    own = summary[summary["model"] == focus].iloc[0]
    return (
        f"Series by series, {focus} beats {listed(wins)}, and passes Kupiec's test of the hit "
        f"rate on {own['passes_kupiec']:.0%}."
    )


def _confidence_set(summary: pd.DataFrame, focus: str, size: float) -> str:
    rows = summary[summary["score_name"] == summary.set_index("model")["score_name"][focus]]
    if rows["score_name"].iloc[0] == "pinball":
        rows = summary.assign(in_mcs=summary["pinball_in_mcs"], mcs_p=summary["pinball_mcs_p"])
    if rows["mcs_p"].isna().any():
        return ""
    members = list(rows.sort_values("mcs_p", ascending=False).query("in_mcs")["model"])
    held = f"only {members[0]}" if len(members) == 1 else some_of(members)
    return f"The {percent(1 - size)} model confidence set holds {held}."
