"""A report's table as CSV, in the terminal and in a notebook."""

import csv
import io

from dlrisk.cli.summaries import show_results
from dlrisk.cli.terminal import print_table
from dlrisk.reporting.csv import table_csv
from dlrisk.reporting.document import Cell, Column, Table
from dlrisk.reporting.page import document_of, notebook_html


def test_csv_has_plain_numbers_and_no_formula():
    columns = [Column("=Name", "name"), Column("Mean", group="Score"), Column("p")]
    texts = [("-2+3", "−1,234.5", "<0.001"), ('a,"b"\n', "–", "=1"), ("−1,5", "1.2e−05", "12%")]
    table = Table("t", "T", columns, [list(map(Cell, row)) for row in texts])
    assert list(csv.reader(io.StringIO(table_csv(table), newline=""))) == [
        ["'=Name", "Score: Mean", "p"],
        ["'-2+3", "-1234.5", "<0.001"],
        ['a,"b"\n', "", "'=1"],
        ["−1,5", "1.2e-05", "12%"],
    ]


def test_the_terminal_and_a_notebook_show_the_rows_of_the_page(study, capsys):
    (table,) = (table for table in document_of(study).tables if table.name == "ranking-97.5")
    show_results(study)
    lines, notebook = capsys.readouterr().out.splitlines(), notebook_html(study)
    for row in table.rows:
        words = " ".join(cell.text for cell in row).replace("−", "-").split()
        assert words in [line.split() for line in lines]
        assert f"<td>{row[2].text}</td>" in notebook
    assert sum(table.caption in line for line in lines) == 1


def test_a_table_too_wide_for_the_terminal_loses_no_digit(capsys):
    columns = [Column("Model", "name"), *(Column(f"c{n}", group="Many") for n in range(20))]
    print_table(Table("t", "T", columns, [[Cell("[red]hs"), *[Cell("0.123456")] * 20]]))
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 100
    assert out.count("0.123456") == 20
    assert out.count("[red]hs") == out.count("Many") > 1
