import pytest


def test_the_worked_examples(reproduce):
    done = reproduce("miljanic2010")
    portfolio = done.table("credit VaR")["ours"]
    assert portfolio[["mean", "sd", "credit VaR"]].tolist() == pytest.approx(
        [203.29, 13.49, 54.29], abs=0.005
    )
    assert "45.29" in done.verdict
    verdicts = done.results.tables["comparison"].set_index("item")["verdict"]
    assert verdicts[verdicts != "matches"].to_dict() == {
        "sum of the halves' VaRs": "erratum",
        "chance of the greatest loss": "erratum",
        "multiplier": "erratum",
        "BBB marginal default in year 2 (%)": "erratum",
    }
    answers = [each["answer"] for each in done.results.facts["answers"]]
    assert answers == ["Yes, but for 4 misprints", "Yes"]
    assert "Of 41 figures worked out again, 37 agree" in done.out
    errata = (done.results.folder / "latex" / "errata.tex").read_text(encoding="utf-8")
    assert "7.071 / 2.326 is 3.03998. & 1 & multiplier & 3.03 & 3.04" in errata
