"""Whether tuning helped: the winner against what the user would have had without it."""

from collections.abc import Collection

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.storage.manifests import CLASSICAL, PRETRAINED, UNTUNED
from dlrisk.storage.results import Results

_COLUMNS = ["level", "role", "rival", "gain", "adjusted_p"]


def gain_table(test: Results, network: str, classical: Collection[str]) -> pd.DataFrame:
    """At each level, each rival's test score less the winner's, and the test's adjusted p-value.

    The classical rival is the one that comes closest, on average over the levels.
    """
    if "ranking" in test.tables:  # of one series
        pairs = test.tables["pairs"]
        gains = pairs[pairs["model"] == network].assign(gain=0 - pairs["difference"])
    else:
        gains = test.tables.get("pooled", pd.DataFrame(columns=_COLUMNS))
    roles = {UNTUNED: UNTUNED, PRETRAINED: PRETRAINED}
    if len(means := gains[gains["rival"].isin(classical)].groupby("rival")["gain"].mean().dropna()):
        roles[str(means.idxmin())] = CLASSICAL
    rows = [gains[gains["rival"] == rival].assign(role=role) for rival, role in roles.items()]
    return pd.concat(rows)[_COLUMNS].sort_values("level", kind="stable", ignore_index=True)


def gain_verdict(gains: pd.DataFrame, significance: float) -> list[str]:
    """A sentence on each rival, the untuned network first."""
    sentences = []
    for (role, rival), rows in gains.groupby(["role", "rival"], sort=False):
        gain, shown = rows["gain"].mean(), rows[rows["adjusted_p"] < significance]
        better, worse = (shown.loc[sign * shown["gain"] > 0, "level"] for sign in (1, -1))
        other = f"the best classical model, {rival}" if role == CLASSICAL else f"the {role} one"
        if not rows["gain"].any():
            same = f"the tuned network scores the same as {other}."
            sentences.append(
                f"Tuning changed nothing: {same}" if role == UNTUNED else _capital(same)
            )
            continue
        levels = " on average over the levels" if len(rows) > 1 else ""
        sentence = (
            f"the tuned network's test score is {'better' if gain > 0 else 'worse'} than that of "
            f"{other}, by {abs(gain):.4f}{levels}. {_evidence(rows, better, worse)}"
        )
        opening = _opening(bool(len(better)), bool(len(worse)), gain) if role == UNTUNED else ""
        sentences.append(f"{opening}: {sentence}" if opening else _capital(sentence))
    return sentences


def _opening(better: bool, worse: bool, gain: float) -> str:
    if better and worse:
        return "Tuning helped at some levels only"
    if better and gain > 0:
        return "Tuning helped"
    if worse and gain < 0:
        return "Tuning did harm"
    return "Tuning may have helped" if gain > 0 else "Tuning did not help"


def _evidence(rows: pd.DataFrame, better: pd.Series, worse: pd.Series) -> str:
    if rows["adjusted_p"].isna().all():
        return "The period is too short to test that."
    findings = [
        f"significantly {word} at {' and '.join(map(percent, levels))}"
        for word, levels in (("better", better), ("worse", worse))
        if len(levels)
    ]
    return f"It is {', and '.join(findings)}." if findings else "That could be chance."


def _capital(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
