"""Numbers in any spelling. The decimal mark is decided from all of a column's cells."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, by_shape, is_missing
from dlrisk.data.settings import Decimal

_CURRENCY = (
    r"(?:[A-Z]{0,3}[$€£¥￥₹₽₩₺₪₫₴฿₿¢]|USD|EUR|GB[Ppx]|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK"
    r"|NOK|DKK|PLN|CZK|HUF|RON|BGN|RSD|HRK|BAM|RUB|TRY|BRL|MXN|ZAR|TL|KM|Fr\.|Rs\.?|Rp|kr\.?|zł|Kč"
    r"|Ft|lei|kn|din\.?|дин\.?|руб\.?|円|元|원)"
)
_MAGNITUDES = "(?i:bps?$|m$|mn|mi[lo]|mrd|bn|bil|tsd|thou)"  # words that change a value
_NUMBER = (  # compiled when first used, which a plain file never does
    rf"'?(?:{_CURRENCY} ?)?(?P<open>\()?(?P<sign>[-+▲△]?) ?(?:{_CURRENCY} ?|(?P<lead>%))?"
    r"(?P<late>-?)(?P<digits>[.,]?9(?:[9.,' ]*9)?[.]?)(?P<exponent>[eE][-+]?9{1,3})?"
    rf"(?P<trailing>-?)(?: ?(?P<percent>%|(?i:percent|pct))| ?(?P<scale>[KkMBT万亿])| ?{_CURRENCY}"
    rf"| (?!{_MAGNITUDES})(?P<unit>[^\W\d_]{{1,8}}))?"
    rf"(?(open)\)(?: ?(?P<outer>%)| ?{_CURRENCY})?)"
)
_SCALES = {"K": 1e3, "k": 1e3, "M": 1e6, "B": 1e9, "T": 1e12, "万": 1e4, "亿": 1e8}
_DIGITS = {
    "point": re.compile(r"(?:9*|9{1,3}([,' ])(?:99\1|999\1)*999)(?:\.9*)?"),  # lakhs too
    "comma": re.compile(r"(?:9*|9{1,3}([.' ])(?:999\1)*999)(?:,9+)?"),
}
_GROUP_MARKS = {"point": r"[^\d.．eE-]", "comma": r"[^\d,，eE-]"}
_EXPONENT_SIGN = (r"[eE][^\d+＋]", "e-")
_INFINITE = re.compile(r"[-+]?(inf(inity)?|∞)", re.IGNORECASE)


class NumberForm(NamedTuple):
    """How the cells of one shape spell a number."""

    digits: tuple[int, int]
    marks: tuple[str, ...]  # the decimal marks under which the digits make sense
    grouped: bool  # the digits hold a point or a comma, so the mark matters
    factor: float
    percent: bool
    unit: str | None


class Numbers(NamedTuple):
    """A column's values as written (1.5 for "1.5%"), with NaN where one is missing."""

    values: FloatArray
    percent: BoolArray
    notices: list[str]


@lru_cache(maxsize=4096)
def number_form(shape: str) -> NumberForm | None:
    """The form of a shape, or None if it is no number."""
    if not (match := re.fullmatch(_NUMBER, shape)):
        return None
    digits = match["digits"]
    marks = tuple(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))
    minuses = [match["open"], match["sign"].strip("+"), match["late"], match["trailing"]]
    if not marks or sum(map(bool, minuses)) > 1:
        return None
    return NumberForm(
        (match.start("digits"), match.start("trailing")),
        marks,
        "." in digits or "," in digits,
        (-1 if any(minuses) else 1) * _SCALES.get(match["scale"], 1),
        any(match.group("lead", "percent", "outer")),
        match["unit"],
    )


def parse_numbers(
    column: Column,
    decimal: Decimal | None = None,
    elsewhere: Callable[[], tuple[str, bool]] = lambda: ("point", False),
) -> Numbers:
    """Read a column. A word is a missing value; digits that make no number are refused.

    If nothing in the column settles 1.234, `elsewhere` gives the mark that the rest of the file
    suggests, and whether that is certain.
    """
    if not column.is_text:
        values = column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        numbers = Numbers(values, np.zeros(len(values), bool), [])
    else:
        point, comma, percent, notices = _parse_with_each_mark(column)
        if decimal:
            values = point if decimal == "point" else comma
            if len(wrong := np.flatnonzero(np.isnan(values) & ~np.isnan(np.fmax(point, comma)))):
                raise DlriskError(
                    f"{column.quote(wrong[0])} is no number with a decimal {decimal}. "
                    "Check data.decimal."
                )
        else:
            values = _choose_decimal_mark(column, point, comma, elsewhere, notices)
        numbers = Numbers(values, percent, notices)
    if len(infinite := np.flatnonzero(np.isinf(numbers.values))):
        raise _unreadable(column, infinite[0])
    return numbers


def has_currency(text: str) -> bool:
    """Whether a cell or a header holds the sign or the code of a currency."""
    return re.search(rf"[$€£¥￥]|(?<![^\W\d_]){_CURRENCY}(?![^\W\d_])", text) is not None


def proven_mark(column: Column) -> str | None:
    """The decimal mark that a column's cells prove, if they prove just one."""
    forms = [number_form(shape) for shape, _ in by_shape(column.cells)] if column.is_text else []
    marks = {form.marks[0] for form in forms if form and len(form.marks) == 1}
    return marks.pop() if len(marks) == 1 else None


def _parse_with_each_mark(column: Column) -> tuple[FloatArray, FloatArray, BoolArray, list[str]]:
    """Each cell's value under a decimal point and under a decimal comma; NaN if it has none."""
    size = len(column.cells)
    values = {mark: np.full(size, np.nan) for mark in _DIGITS}
    percent = np.zeros(size, bool)
    words, units = [], defaultdict(list)
    for shape, rows in by_shape(column.cells):
        if is_missing(shape):
            continue
        if (form := number_form(shape)) is None:
            if "9" in shape or _INFINITE.fullmatch(shape):
                raise _unreadable(column, rows[0])
            words.append(rows)
            continue
        digits = pc.utf8_slice_codeunits(column.cells.take(rows), *form.digits)
        percent[rows] = form.percent
        units[form.unit].append(rows)
        spelled = shape[slice(*form.digits)]
        for mark in form.marks:
            values[mark][rows] = form.factor * _convert(digits, mark)
        if form.grouped and len(form.marks) == 2:  # 0.123 cannot be a group of thousands
            below_one = pc.starts_with(digits, "0").to_numpy(zero_copy_only=False)
            values["comma" if "." in spelled else "point"][rows[below_one]] = np.nan
    commonest = max(units, key=lambda unit: sum(map(len, units[unit])), default=None)
    for unit in units.keys() - {commonest, None}:  # a word beside a few numbers is no unit
        raise _unreadable(column, units[unit][0][0])
    notices = []
    if words:
        notices.append(
            f"Words stand in place of {sum(map(len, words)):,} of the numbers, first "
            f"{column.quote(words[0][0])}. They count as missing."
        )
    return values["point"], values["comma"], percent, notices


def _convert(digits: pa.Array, mark: str) -> FloatArray:
    if digits[0].as_py().strip("0123456789." if mark == "point" else "0123456789"):
        digits = pc.replace_substring_regex(digits, *_EXPONENT_SIGN)
        digits = pc.replace_substring_regex(digits, _GROUP_MARKS[mark], "")
        digits = pc.replace_substring_regex(digits, "[,，．]", ".")
    return digits.cast(pa.float64()).to_numpy()


def _choose_decimal_mark(
    column: Column,
    point: FloatArray,
    comma: FloatArray,
    elsewhere: Callable[[], tuple[str, bool]],
    notices: list[str],
) -> FloatArray:
    only_point = ~np.isnan(point) & np.isnan(comma)
    only_comma = np.isnan(point) & ~np.isnan(comma)
    ambiguous = (point < comma) | (point > comma)
    if only_point.any() != only_comma.any() or not (ambiguous.any() or only_point.any()):
        return comma if only_comma.any() else point
    values = np.where(ambiguous, np.nan, np.fmax(point, comma))
    if only_point.any():
        change = max(only_point.argmax(), only_comma.argmax())
        notices.append(f"The decimal mark changes at {column.quote(change)}. Both were read.")
        return _nearest_in_size(values, point, comma, ambiguous)
    mark, certain = elsewhere()
    whole = np.abs(values[np.abs(values) > 0])
    if not certain and len(whole):  # 998 beside 1.004 means thousands; 1 beside it does not
        distances = [
            abs(np.log(np.median(np.abs(v[ambiguous])) / np.median(whole))) for v in (point, comma)
        ]
        mark, certain = "point" if distances[0] <= distances[1] else "comma", min(distances) < 1
    values, other = (comma, "point") if mark == "comma" else (point, "comma")
    first = int(ambiguous.argmax())
    usual = mark == "point" and abs(point[first]) < abs(comma[first])
    if not certain and not usual:
        notices.append(
            f"{column.quote(first)} was read as {values[first]:g}. "
            f"If its mark means otherwise, set data.decimal={other}."
        )
    return values


def _nearest_in_size(
    values: FloatArray, point: FloatArray, comma: FloatArray, ambiguous: BoolArray
) -> FloatArray:
    """Where both marks occur, 1.234 takes the reading that is nearer to its neighbours."""
    known, rows = np.flatnonzero(np.abs(values) > 0), np.flatnonzero(ambiguous)
    around = np.interp(rows, known, np.log(np.abs(values[known]))) if len(known) else 0
    distances = [np.abs(np.log(np.abs(reading[rows])) - around) for reading in (point, comma)]
    values[rows] = np.where(distances[0] <= distances[1], point[rows], comma[rows])
    return values


def _unreadable(column: Column, row: int) -> DlriskError:
    return DlriskError(
        f"{column.quote(row)} is not a finite number. Correct it, or list it in data.missing."
    )
