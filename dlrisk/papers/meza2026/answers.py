"""The three questions that the page opens with, and the table of evidence behind the last two."""

import pandas as pd

from dlrisk.evaluation.verdict import listed, p_phrase
from dlrisk.network.registry import SHIPPED
from dlrisk.papers.comparison import NOT_TESTED
from dlrisk.papers.meza2026.hypotheses import AS_PRINTED, FAILS, HOLDS, NAMES, OURS
from dlrisk.papers.meza2026.sensitivity import TARGETS
from dlrisk.papers.meza2026.series import SYNTHETIC
from dlrisk.reporting.cells import counted
from dlrisk.storage.manifests import Answer

IN_THE_TAIL = 2  # standard deviations: a forecast near the mean return has an RMSE of about 1
_MOST_NAMED = 3
_YES_NO = {HOLDS: "yes", FAILS: "no"}


def printed_result(name: str, runs: pd.DataFrame, significance: float) -> Answer:
    """`runs` are the trainings of the study's own design, with each target and seed."""
    alike = (runs["kupiec_p"] >= significance) & (runs["rmse_in_sd"] > IN_THE_TAIL)
    shares = alike.groupby(runs["target"], sort=False).mean()
    verbs = {1: "reproduces", 0: "does not reproduce"}
    clauses = [
        f"{verbs.get(share, 'reproduces with some seeds')} if it is trained on "
        f"{TARGETS[str(target)]}"
        for target, share in shares.items()
    ]
    if (as_printed := shares.get("return", shares.iloc[0])) > 0:
        answer = "Yes" if as_printed == 1 else "With some seeds"
    else:
        answer = "Not by the printed method" if shares.any() else "No"
    series = (
        f"{name}, a simulated stand-in for the author's private portfolio"
        if name == SYNTHETIC
        else name
    )
    return Answer(
        question="Does the printed result reproduce?",
        answer=answer,
        evidence="The printed network has a VaR far in the tail that is rarely exceeded. On "
        f"{series}, that {', and '.join(clauses)}.",
    )


def printed_network(design: pd.DataFrame, long: pd.DataFrame) -> Answer:
    """Both have rows of `with_verdicts`: of the design's test days, and of the long tests."""
    long = long[long["model"] == AS_PRINTED]
    as_printed = design[design["model"] == AS_PRINTED]
    evidence = [_evidence(rows) for rows in (as_printed, long) if len(rows)]
    question = "Does Meza's network, as printed, beat the classical models?"
    if not evidence:
        return _untested(question)
    answer = _beats(long if len(long) else as_printed)
    return Answer(question=question, answer=answer, evidence=" ".join(evidence))


def our_network(long: pd.DataFrame) -> Answer:
    question, rows = "Does dlrisk's own network beat them?", long[long["model"] == OURS]
    if rows.empty:
        return _untested(question)
    return Answer(question=question, answer=_beats(rows), evidence=_evidence(rows))


def _untested(question: str) -> Answer:
    evidence = "That takes the long tests, which `further_studies=false` leaves out."
    return Answer(question=question, answer=NOT_TESTED, evidence=evidence)


def _beats(rows: pd.DataFrame) -> str:
    verdicts = set(rows["H2"])
    if verdicts <= {HOLDS} or verdicts <= {FAILS}:
        return "Yes" if HOLDS in verdicts else "No"
    if FAILS in verdicts:
        return "On some series"
    return "It scores best, but not " + ("always " if HOLDS in verdicts else "") + "significantly"


def _evidence(rows: pd.DataFrame) -> str:
    if len(rows) > _MOST_NAMED:
        return (
            f"Of {len(rows)} series it scores best on {(rows['H2'] != FAILS).sum()}, significantly "
            f"so on {(rows['H2'] == HOLDS).sum()}, and passes the backtests on "
            f"{(rows['H1'] == HOLDS).sum()}."
        )
    sentences = []
    var_fails, es_fails = (rows[["H1.3", "H1.4"]] == FAILS).any(axis=1), rows["H1.5"] == FAILS
    for row, var, es in zip(rows.itertuples(), var_fails, es_fails, strict=True):
        failed = " and ".join(["VaR"] * var + ["ES"] * es)
        backtests = f"fails the backtests of {failed}" if failed else "passes the backtests"
        test = p_phrase(row.difference_adjusted_p) if row.H2 != FAILS else ""
        sentences.append(
            f"In {row.days:,} days of {row.series} it ranks {row.rank} of {row.models} by score"
            f"{f' (adjusted {test})' * bool(test)}, has {counted(row.hits, 'hit')} for "
            f"{row.expected_hits:.1f} expected, and {backtests}."
        )
    return " ".join(sentences)


def evidence_table(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of `with_verdicts`, in a reader's words."""
    return pd.DataFrame(
        {
            "series": rows["series"],
            "network": rows["model"].replace(NAMES),
            "hits": rows["hits"],
            "expected": rows["expected_hits"],
            "valid": rows["H1"].replace(_YES_NO),
            "rank": rows["rank"],
            "adjusted_p": rows["difference_adjusted_p"],
            "more_accurate": rows["H2"].replace(_YES_NO),
        }
    ).reset_index(drop=True)


def weights_caveat(names: list[str]) -> str:
    return (
        f"dlrisk's network has the pretrained weights {listed(names)}. They saw no test day, but "
        "they learned from earlier years of 64 markets, the S&P 500 and BELEX15 among them, on "
        f"which their design was chosen in years up to {SHIPPED[names[-1]].chosen_until}. That "
        "may flatter them."
    )
