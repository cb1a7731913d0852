"""Archives, workbooks, encodings and the limits on size."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from dlrisk.core.errors import DlriskError
from dlrisk.data import cells
from dlrisk.data.series.reader import Source, read_series
from dlrisk.data.settings import DataSettings
from tests.data.known import BARS, DAYS, PRICES, lines

CSV = "\n".join(["date,close", *lines("{d},{c}")]).encode()
FRAME = pd.DataFrame({"Open": BARS["o"], "Close": PRICES}, DAYS)


def zipped(content, **others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in {"data/prices.csv": content, "README.txt": b"1,2", **others}.items():
            archive.writestr(name, member)
    return buffer.getvalue()


def workbook(number_format=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    book.save(buffer)
    return buffer.getvalue()


def old_workbook():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for row, (day, price) in enumerate(zip(DAYS, PRICES, strict=True)):
        sheet.write(row + 2, 1, day, style)
        sheet.write(row + 2, 2, price)
    book.save(buffer)
    return buffer.getvalue()


def table(values):
    return [("Date", "SPX"), *zip(DAYS.to_pydatetime(), values, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "file.csv").write_bytes(content)
        return read_series(tmp_path / "file.csv", DataSettings(**keys))

    return read


FORMS = {
    "gzip": lambda: gzip.compress(CSV),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(CSV, **{"__MACOSX/._prices.csv": b"\0\5"}),
    "parquet": FRAME.to_parquet,
    "parquet with zone": lambda: FRAME.tz_localize("Asia/Tokyo").to_parquet(),
    "parquet with text dates": lambda: FRAME.set_axis(DAYS.strftime("%d.%m.%Y")).to_parquet(),
    "xlsx": lambda: workbook(Notes=[("Rows", 70), ("Made by", "me")], Prices=table(PRICES)),
    "xlsx in zip": lambda: zipped(workbook(Prices=table(PRICES))),
    "csv in a sheet": lambda: workbook(Prices=[[line] for line in CSV.decode().split()]),
    "xls": old_workbook,
    "html": lambda: FRAME.to_html().encode(),
    "excel xml": lambda: "".join(
        [
            '<?xml version="1.0"?><Workbook><Table>',
            *lines('<Row><Cell>{d}T00:00:00.000</Cell><Cell ss:Index="3">{c}</Cell></Row>'),
        ]
    ).encode(),
    "utf-16 without mark": lambda: CSV.decode().encode("utf-16-le"),
    "utf-32": lambda: CSV.decode().encode("utf-32"),
    "lines as cells": lambda: b"\n".join(b'"%s";;' % line for line in CSV.split()),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_is_told_by_content(read, form):
    reading = read(FORMS[form]())
    assert list(reading.values.index) == list(DAYS)
    np.testing.assert_array_equal(reading.values, PRICES)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1250", "Datum;Početna;Zaključna"),
        ("cp1251", "Датум;Отварање;Затварање"),
        ("koi8_r", "Дата;Открытие;Закрытие"),
        ("cp1252", "Date;Ouverture;Clôture"),
        ("gbk", "日期;开盘价;收盘价"),
        ("cp932", "日付;始値;終値"),
        ("cp949", "일자;시가;종가"),
    ],
)
def test_code_page_is_told_by_its_words(read, encoding, header):
    reading = read("\n".join([header, *lines("{d};{o};{c}")]).encode(encoding))
    assert (reading.column, reading.notices) == (header.split(";")[-1], ())


def test_a_guessed_code_page_is_named_and_can_be_set(read):
    content = CSV.replace(b"close", "Čelik".encode("cp1250"))
    assert "data.encoding" in read(content).notices[0]
    assert read(content, encoding="cp1250").column == "Čelik"


def test_a_workbook_s_numbers_are_not_read_again_as_text(read):
    prices = np.r_[1.0, 1.001 + np.arange(len(DAYS) - 1) / 1000].round(3)
    np.testing.assert_array_equal(read(workbook(S=table(prices))).values, prices)


def test_cells_formatted_as_percent_give_the_same_returns(read):
    returns = (BARS["r"] / 100).round(4)
    reading = read(workbook("0.00%", S=table(returns)))
    assert reading.kind == "percent"
    np.testing.assert_allclose(reading.returns, returns)


def test_times_in_a_column_of_their_own(read):
    rows = [(datetime.date(2020, 1, 2), datetime.time(9, n), 100.5 + n) for n in range(30)]
    assert str(read(workbook(S=rows)).values.index[-1]) == "2020-01-02 09:29:00"


@pytest.mark.parametrize(
    ("key", "name", "content"),
    [
        ("sheet", "B", lambda: workbook(A=table(BARS["o"]), B=table(PRICES))),
        ("member", "b.csv", lambda: zipped(CSV.replace(b",1", b",2"), **{"b.csv": CSV})),
    ],
)
def test_several_tables_are_a_choice_or_a_panel(read, tmp_path, key, name, content):
    with pytest.raises(DlriskError, match=f"2 {key}s with data.*data.{key}="):
        read(content())
    np.testing.assert_array_equal(read(content(), **{key: name}).values, PRICES)
    assert name[0] in dict(Source(tmp_path / "file.csv"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"date,close\n", "no rows of data"),
        (b"<!DOCTYPE html><p>Too many requests", "web page"),
        (b'{"Error": "limit"}', "JSON"),
        (pickle.dumps([1.0]), "pickle"),
        (bytes(range(256)) * 9, "not a text file"),
        (gzip.compress(CSV)[:200], "damaged"),
        (zipped(CSV)[:200], "damaged"),
        (b"PAR1 broken", "damaged"),
        (b"\xd0\xcf\x11\xe0 broken", "damaged"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "archives within archives"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_in_a_line(read, content, message):
    with pytest.raises(DlriskError, match=rf"^Cannot read .*file\.csv\. It.* {message}[^\n]*$"):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, zipped])
def test_the_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(cells, "MOST_BYTES", 50_000)
    with pytest.raises(DlriskError, match="more than the limit"):
        read(pack(CSV + b"\n" * 50_000))


def test_the_limit_counts_what_workbooks_and_parquet_unpack_to(read, monkeypatch):
    monkeypatch.setattr(cells, "MOST_BYTES", 50_000)
    for content in (workbook(S=table(PRICES) * 8), FRAME.assign(note="x" * 1000).to_parquet()):
        assert len(content) < 50_000
        with pytest.raises(DlriskError, match="more than the limit"):
            read(content)


def test_one_very_wide_line_does_not_pad_the_others(read):
    with pytest.raises(DlriskError, match="limit of 100,000,000 cells"):
        read(CSV + b"\n" * 3000 + b"," * 40_000)
