import shutil
import subprocess
from dataclasses import replace

import pytest

from dlrisk.reporting.document import Cell, Column, Table
from dlrisk.reporting.latex import escape, table_latex, write_latex

TABLE = Table(
    "ranking",
    "At 99%",
    [Column("Model", "name"), Column("p", group="Tests"), Column("q", group="Tests")],
    [[Cell("a_b", strong=True), Cell("<0.001", "fail"), Cell("–", note="a")]],
    footnotes={"a": "No hit."},
)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("<script>alert(1)</script>", "$<$script$>$alert(1)$<$/script$>$"),
        ("=1+1", "=1+1"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("^^5c ~", r"\textasciicircum{}\textasciicircum{}5c \textasciitilde{}"),
        ("S&P_500 #1 5% $", r"S\&P\_500 \#1 5\% \$"),
        ("[1]*\n\na--b", "{[}1{]}{*} a-{}-b"),
        ("−1.5", "$-$1.5"),
    ],
)
def test_text_stays_text(text, latex):
    assert escape(text) == latex


def test_a_table_has_booktabs_rules_and_marks():
    lines = table_latex(TABLE).splitlines()
    assert lines[lines.index(r"\toprule") : lines.index(r"\bottomrule")] == [
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{Tests} \\",
        r"\cmidrule(lr){2-3}",
        r"Model & p & q \\",
        r"\midrule",
        r"\textbf{a\_b} & $<$0.001\rlap{$^{\times}$} & --\rlap{$^{a}$} \\",
    ]


def test_a_long_table_continues_on_further_pages():
    latex = table_latex(replace(TABLE, rows=list(TABLE.rows) * 100))
    assert (latex.count(r"\begin{table}"), latex.count(r"\label")) == (3, 1)
    assert latex.count(r"a\_b") == 100


def test_a_wide_table_is_split_and_each_part_names_its_rows():
    columns = [Column("Model", "name"), *(Column(f"c{number}") for number in range(20))]
    latex = table_latex(Table("wide", "Wide", columns, [[Cell("hs"), *[Cell("0.1234")] * 20]]))
    assert (latex.count("\nhs & "), latex.count("0.1234")) == (2, 20)


def test_only_our_own_stale_tables_are_removed(tmp_path):
    write_latex([TABLE], tmp_path)
    (tmp_path / "paper.tex").write_text("mine", encoding="utf-8")
    write_latex([], tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["paper.tex"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on PATH")
def test_every_table_compiles(pages, tmp_path):
    tables = [tex for page in pages.values() for tex in sorted(page.parent.glob("latex/*.tex"))]
    body = "\\clearpage\n".join(tex.read_text(encoding="utf-8") for tex in tables)
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "all.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
