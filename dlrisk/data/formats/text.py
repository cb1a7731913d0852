"""Text files: the encoding and the separator are detected, and the lines are split into cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import Grid, check_shape, grid_from_cells, grid_of, shape_of, trimmed
from dlrisk.data.parsing.contents import Content, content_of
from dlrisk.data.vocabulary import is_known_word

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "iso8859_2", "koi8_r", "cp866"),
    *("gb18030", "cp932", "cp949", "cp950", "euc_jp", "cp1255", "cp1256"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 16


def to_utf8(content: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 without a byte-order mark, and a notice if its encoding is a guess."""
    notices: list[str] = []
    encoding = encoding or _wide_encoding(content)
    if encoding:
        text = _decode(content, encoding)
    elif content.isascii():
        return _checked(content), notices
    else:
        text = content.decode("utf-8", "surrogateescape")
        undated = len(_STRAY_BYTE.findall(text, 0, 100 * _SAMPLE_BYTES))
        sample = text[: 100 * _SAMPLE_BYTES]
        valid = len(sample) - len(sample.encode("ascii", "ignore")) - undated
        if valid > 2 * undated or content.startswith(codecs.BOM_UTF8):
            text = _STRAY_BYTE.sub(_as_western, text)
        else:
            encoding, sure = _code_page(content)
            text = content.decode(encoding, "replace")
            if not sure:
                notices.append(
                    f"The text is not UTF-8 and was read as {encoding}. "
                    "If names look wrong, set data.encoding."
                )
    text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    return _checked(text.encode("utf-8", "replace")), notices


def _checked(content: bytes) -> bytes:
    head = content[:4096]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise DlriskError("It is not a text file. Save the table as CSV, xlsx or Parquet.")
    return content


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise DlriskError(f"Unknown data.encoding {encoding!r}. Try utf-8 or cp1250.") from None
    except UnicodeError:
        raise DlriskError(f"It is not valid {encoding} text. Set data.encoding.") from None


def _as_western(undated: re.Match[str]) -> str:
    return undated[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _code_page(content: bytes) -> tuple[str, bool]:
    """The code page that spells the most known words, and whether there was any such word."""
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = content[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
    known = {}
    for page in _CODE_PAGES:
        try:
            words = set(re.findall(r"[^\W\d_]+", sample.decode(page)))
        except UnicodeError:
            continue
        known[page] = sum(len(w) for w in words if not w.isascii() and is_known_word(w))
    best = max(known, key=known.__getitem__)
    if known[best] > 1:
        return best, True
    if not re.search(rb"[\x80-\xff]{3}", sample):  # lone accents or signs among Latin letters
        return next(iter(known)), not re.search(rb"[^\x00-\x80\xa0\xa3\xa5]", sample)
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(known)).best()
    return (match.encoding if match else best), False


ALIGNED = "  "  # columns lined up with runs of spaces, whose cells may hold single spaces
_SINGLE = "\x1f"  # a separator that no file uses: one column
_CANDIDATES = (_SINGLE, "\t", ";", ",", "|", ALIGNED, " ")
_NAMED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_VALUES = (Content.NUMBER, Content.DATE, Content.CLOCK)
_WRAPPED = re.compile(r'"((?:[^"]|"")*)"[;,]*\s*')
_PADDED = re.compile(r"[^;,]*,[^;]*;+\s*")
_HEAD_LINES, _SCORED_LINES, _SCORED_CHARACTERS = 400, 40, 500


def split_text(content: bytes, separator: str | None = None) -> Grid:
    """The cells of UTF-8 text."""
    content = content.replace(b"\r\r\n", b"\n")
    check_shape(max(content.count(b"\n"), content.count(b"\r")), 1)
    head = list(islice(_lines(content), _HEAD_LINES))
    if all(map(_PADDED.fullmatch, _sample(head))):
        # A spreadsheet that expected semicolons has padded the lines with them.
        content, head = re.sub(rb"(?m);+(?=\r|$)", b"", content), [h.rstrip("; \n") for h in head]
    lines: Iterable[str] = _lines(content)
    plain = b'"' not in content
    if _is_wrapped(head):
        head, lines = [_unwrap(line) for line in head], map(_unwrap, lines)
    if separator is not None:
        separator = _NAMED.get(separator, separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise unknown("data.separator", separator, _NAMED, "Give one character, or its name.")
    elif head and (declared := re.fullmatch(r'"?sep=([^"\n])"?[;,\s]*', head[0], re.IGNORECASE)):
        separator, lines = declared[1], (line if n else "" for n, line in enumerate(lines))
        plain = False
    else:
        separator = _detect(head)
    if plain and separator not in (ALIGNED, " "):
        return _split_plain(content, separator)
    return grid_of(_records(lines, separator), separator)


def _split_plain(content: bytes, separator: str) -> Grid:
    """Text without quotes needs no parser, and is split several times as fast."""
    text = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\n")
    lines = pc.split_pattern(pa.array([text], pa.string()), "\n").flatten()
    widths = pc.count_substring(lines, separator).to_numpy().astype(np.int64) + 1
    check_shape(len(widths), int(widths.max()))
    cells = trimmed(pc.split_pattern(lines, separator).flatten())
    del text, lines
    return grid_from_cells(cells, widths, np.arange(1, len(widths) + 1), separator)


def _lines(content: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")


def _is_wrapped(head: list[str]) -> bool:
    """A spreadsheet that did not know the separator saves each line as one quoted cell."""
    sample = _sample(head)
    inner = [match[1] for line in sample if (match := _WRAPPED.fullmatch(line))]
    rows = [text for text in inner if content_of(shape_of(text)) is Content.TEXT]
    return len(rows) > len(sample) / 2


def _unwrap(line: str) -> str:
    match = _WRAPPED.fullmatch(line)
    return match[1].replace('""', '"') if match else line


def _sample(head: list[str]) -> list[str]:
    lines = [line for line in head if re.search(r"\d", line)] or head
    return lines[:: len(lines) // _SCORED_LINES + 1]


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == ALIGNED:
        lines, separator = (re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines), "\t"
    elif separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    cells: list[str] = next(_reader([line[:_SCORED_CHARACTERS]], separator), [])
    return [cell.strip().removeprefix("=").strip('"') for cell in cells]


def _detect(head: list[str]) -> str:
    sample = _sample(head)
    scores = {separator: _score(sample, separator) for separator in _CANDIDATES}
    # Spaces also cut names and dates into pieces, so they count only where they do much better.
    marks = [mark for mark in _CANDIDATES if mark not in (ALIGNED, " ")]
    best, spaces = max(marks, key=scores.__getitem__), max(ALIGNED, " ", key=scores.__getitem__)
    digits = sum(shape_of(line[:_SCORED_CHARACTERS]).count("9") for line in sample)
    if (best == _SINGLE or not scores[best]) and scores[spaces] > max(scores[best], digits / 2):
        return spaces
    if not scores[best]:
        return max(marks, key=lambda mark: sum(mark in line for line in sample))
    if best == _SINGLE:
        return next((mark for mark in ", " if _is_pair(head, sample, mark)), _SINGLE)
    return best


def _score(sample: list[str], separator: str) -> int:
    """How many digits end up in a number, a date or a time."""
    rows = [_split(line, separator) for line in sample]
    if separator != _SINGLE and sum(len(row) > 1 for row in rows) < len(rows) / 3:
        return 0
    found = (shape_of(cell) for row in rows for cell in row)
    return sum(shape.count("9") for shape in found if content_of(shape) in _VALUES)


def _is_pair(head: list[str], sample: list[str], mark: str) -> bool:
    """Whether lines such as 1,105 are two whole numbers and not one decimal."""
    rows = [_split(line, mark) for line in head if line[:1].isdigit() or line[:1] == "-"]
    if not rows or any(len(row) < 2 or re.match(r"0\d", row[1]) or row[0] == "-0" for row in rows):
        return False
    counters = [int(row[0]) for row in rows if row[0].isdecimal()]
    if len(counters) == len(rows) > 2 and all(a < b for a, b in pairwise(counters)):
        return True
    titles = [_split(line, mark) for line in head if line.strip() and line not in sample][:1]
    return mark == "," and any(
        len(title) == len(rows[0]) and all(name[:1].isalpha() for name in title) for title in titles
    )


def _records(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(lines, separator)
    swallowed_row = re.compile(rf"\n[^\n]*\d{re.escape(separator)}[^\n]*\d[.,]\d|\n[-\d.,]+\n")
    done = 0
    try:
        for record in reader:
            if reader.line_num > done + 1 and any(map(swallowed_row.search, record)):
                raise csv.Error
            yield done + 1, record
            done = reader.line_num
    except csv.Error:
        raise DlriskError(
            f"Line {done + 1} opens a quote that it does not close, or is no row of a table. "
            "Correct that line."
        ) from None
