"""How dates are spelled: month names, and where each part stands in a cell of a given shape."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Any beginning of a name counts, from three letters on. A slash parts forms of one month.
_MONTHS = {
    "en": "january february march april may june july august september october november december",
    "de": "januar/jänner februar märz/mrz/maerz april mai juni juli august september oktober "
    "november dezember",
    "fr": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre "
    "noviembre diciembre",
    "pt": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro "
    "dezembro",
    "it": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
    "dicembre",
    "nl": "januari februari maart/mrt april mei juni juli augustus september oktober november "
    "december",
    "sv": "januari februari mars/marts april maj/mai juni juli augusti september oktober november "
    "december/desember",
    "id": "januari februari maret april mei juni juli agustus/agt/ags september oktober november "
    "desember",
    "sr": "januara februara marta/marec aprila maja juna/junij jula/julij avgusta "
    "septembar/septembra/september oktobar/oktobra/oktober novembar/novembra/november "
    "decembar/decembra/december",
    "sr-Cyrl": "јануара фебруара марта априла маја јуна јула августа септембар/септембра "
    "октобар/октобра новембар/новембра децембар/децембра",
    "hr": "siječanj/siječnja veljača/veljače ožujak/ožujka travanj/travnja svibanj/svibnja "
    "lipanj/lipnja srpanj/srpnja kolovoza rujan/rujna listopada studeni/studenoga "
    "prosinac/prosinca",
    "pl": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września października listopada grudzień/grudnia",
    "cs": "leden/ledna února březen/března duben/dubna květen/května červen/června/čvn "
    "červenec/července/čvc srpen/srpna září říjen/října listopadu prosinec/prosince",
    "ro": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie "
    "noiembrie/nov decembrie",
    "hu": "január február március április május június július augusztus szeptember október "
    "november december",
    "tr": "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "ru": "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа "
    "сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
    "el": "ιανουαρίου φεβρουαρίου μαρτίου απριλίου μαΐου ιουνίου ιουλίου αυγούστου σεπτεμβρίου "
    "οκτωβρίου νοεμβρίου δεκεμβρίου",
}
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miércoles jueves viernes sábado domingo ponedeljak utorak sreda četvrtak petak subota nedelja "
    "понедељак уторак среда четвртак петак субота недеља"
)
_FILLERS = "t m st nd rd th er of de del at г года год године godine r пн вт ср чт пт сб вс"
_EASTERN_FILLERS = frozenset("年月日火水木金土曜星期周一二三四五六天년월일화수목금토요")
_UNACCENTED = str.maketrans({"ı": "i", "ł": "l", "đ": "dj", "ø": "o"})


def fold(text: str) -> str:
    """Lower case without accents, the form in which words are compared."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text).casefold().translate(_UNACCENTED)
    return unicodedata.normalize("NFC", "".join(c for c in parts if not unicodedata.combining(c)))


_NAMES = {
    language: [month.split("/") for month in fold(names).split()]
    for language, names in _MONTHS.items()
}


@lru_cache(maxsize=1024)
def month_numbers(word: str) -> dict[str, int]:
    """The month that a word names, by language: "lis" is October in Croatian, else November."""
    word, found = fold(word), {}
    for language, months in _NAMES.items() if len(word) >= 3 else ():
        numbered = [(n, name) for n, names in enumerate(months, 1) for name in names]
        exact = {n for n, name in numbered if name == word}
        if len(fitting := exact or {n for n, name in numbered if name.startswith(word)}) == 1:
            found[language] = fitting.pop()
    return found


@lru_cache(maxsize=1024)
def is_filler(word: str) -> bool:
    """Whether a word in a date adds nothing to it: a weekday, "th", "de" or 年."""
    if set(word) <= _EASTERN_FILLERS or fold(word) in fold(_FILLERS).split():
        return True
    weekday = len(word) > 1 and any(day.startswith(fold(word)) for day in fold(_WEEKDAYS).split())
    return weekday and not month_numbers(word)


Span = tuple[int, int]

_TIME = (
    r"(?:(?P<before>上午|下午|오전|오후|午前|午後) ?)?"
    r"(?<!9)(?P<hour>99?):(?P<minute>99?)(?::(?P<second>99?)(?:[.,:](?P<fraction>9+))?)?"
    r"(?: ?(?P<half>(?i:[ap]\.? ?m\b\.?)))?"
    r" ?(?P<utc>Z|UTC|GMT)?(?: ?(?P<sign>[-+])(?P<hours>99?)(?::?(?P<minutes>99))?)?"
    r"(?: ?[A-Z]{1,4}T\b| \([\w ]+\)|[ \[]?[A-Z]\w+/\w+\]?)?"
)
_DOTTED_TIME = re.compile(r"(?<=[./-]9999 )99?\.99(\.99)?$")
_PACKED = re.compile(r"9{8}(?:[ T]?(?P<hour>99)(?P<minute>99)(?P<second>99)?(?P<utc>Z)?)?")
_ERAS = {"M明治": 1867, "T大正": 1911, "S昭和": 1925, "H平成": 1988, "R令和": 2018}
_ERA_DATE = re.compile(  # 元 is an era's first year
    r"([MTSHR]|明治?|大正?|昭和?|平成?|令和?) ?(?:(99?)|元)[./年-] ?(99?)[./月-] ?(99?)日?"
)
_AFTERNOON = ("p", "下午", "오후", "午後")
_CLOCK_PARTS = ("hour", "minute", "second", "fraction")


class DateForm(NamedTuple):
    """`orders` gives, for each order that the shape allows, the spans of year, month and day."""

    orders: dict[str, tuple[Span | None, Span | None, Span | None]]
    month_word: str = ""
    era: int = 0  # the year before the first of a Japanese era
    clock: dict[str, Span] = {}  # noqa: RUF012
    afternoon: bool | None = None  # None on a 24-hour clock
    zone: tuple[int, Span | None, Span | None] | None = None  # sign, hours and minutes


@lru_cache(maxsize=4096)
def date_form(shape: str) -> DateForm | None:
    """The form of a shape, or None if it is no date."""
    shape = _DOTTED_TIME.sub(lambda found: found[0].replace(".", ":"), shape)
    time = re.search(_TIME, shape)
    rest = re.sub(_TIME, lambda found: " " * len(found[0]), shape, count=1)
    if packed := _PACKED.fullmatch(rest.rstrip(" T")):
        form: DateForm | None = DateForm({"ymd": ((0, 4), (4, 6), (6, 8))})
        time = time or packed
    elif era := _ERA_DATE.fullmatch(rest.rstrip()):
        spans = (era.span(2) if era[2] else None, era.span(3), era.span(4))
        form = DateForm({"": spans}, era=next(y for name, y in _ERAS.items() if era[1] in name))
    else:
        form = _calendar_form(rest.rstrip(" :"))
    return _with_time(form, time) if form and time else form


def clock_form(shape: str) -> DateForm | None:
    """The form of a time that stands in a column of its own."""
    time = re.fullmatch(_TIME, shape)
    return _with_time(DateForm({}), time) if time else None


def _with_time(form: DateForm, time: re.Match[str]) -> DateForm:
    found = time.groupdict()
    spans = {name: time.span(name) for name, text in found.items() if text}
    half = found.get("before") or (found.get("half") or "")[:1].lower()
    zoned = found["utc"] or found.get("sign")
    sign = -1 if found.get("sign") == "-" else 1
    return form._replace(
        clock={name: spans[name] for name in _CLOCK_PARTS if name in spans},
        afternoon=half in _AFTERNOON if half else None,
        zone=(sign, spans.get("hours"), spans.get("minutes")) if zoned else None,
    )


def _calendar_form(text: str) -> DateForm | None:
    if re.search(r"[^\w\s.,/'()-]|\(9|9\)|^[A-Za-z]9", text):
        return None
    numbers = [match.span() for match in re.finditer("9+", text)]
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not is_filler(word)]
    if len(numbers) not in (1, 2, 3) or not all(map(month_numbers, words)):
        return None
    sizes = "".join(str(min(stop - start, 9)) for start, stop in numbers)
    if len(numbers) == 3:  # a word beside three numbers is a weekday, as the French "mar."
        return _numeric_form(numbers, sizes, text)
    if words:
        return _named_form(numbers, sizes, words[-1], text)
    if re.fullmatch(r"9999(?:[-/M]|年 ?)99?月?", text):
        return DateForm({"": (numbers[0], numbers[1], None)})
    return DateForm({"": (numbers[1], numbers[0], None)}) if text == "99/9999" else None


def _numeric_form(numbers: list[Span], sizes: str, text: str) -> DateForm | None:
    a, b, c = numbers
    orders = {"ymd": (a, b, c), "dmy": (c, b, a), "mdy": (c, a, b)}
    marks = {text[a[1] : b[0]].strip(), text[b[1] : c[0]].strip()}
    eastern = re.search("9 ?[年년]", text)
    if not eastern and (len(marks) > 1 or marks - {"-", "/", ".", "_", ""}):
        return None
    if re.fullmatch("[34][12][12]", sizes) or (eastern and re.fullmatch("2[12][12]", sizes)):
        return DateForm({"": orders["ymd"]})
    if not re.fullmatch("[12][12][24]", sizes):
        return None
    if sizes[0] == "1" or sizes[2] == "4":
        del orders["ymd"]
    return DateForm(dict(orders))


def _named_form(numbers: list[Span], sizes: str, month: str, text: str) -> DateForm | None:
    first, last = numbers[0], numbers[-1]
    if sizes == "4":
        return DateForm({"": (first, None, None)}, month)
    if sizes == "22" and first[0] < text.rindex(month) < last[0]:
        return DateForm({"dmy": (last, None, first), "ymd": (first, None, last)}, month)
    if re.fullmatch("[12][24]", sizes):
        return DateForm({"": (last, None, first)}, month)
    return DateForm({"": (first, None, last)}, month) if re.fullmatch("4[12]", sizes) else None
