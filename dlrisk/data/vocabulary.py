"""What a header says about its column, in vendors' field codes and in many languages."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from dlrisk.data.parsing.date_forms import fold, month_numbers

_CODES = {
    # CRSP, in its older and its CIZ names. Its prices are as traded, and negative without a trade.
    "unadjusted price": "prc dlyprc mthprc",
    "unadjusted close": "dlyclose closeunadj clsprc",
    "return": "dlyret mthret dretwd",
    "change": "retx dlyretx mthretx trt1m dretnd",  # without dividends, or in percent
    "open": "openprc dlyopen prcod adjopen opnprc",
    "high": "askhi dlyhigh prchd prchm adjhigh hiprc",
    "low": "bidlo dlylow prcld prclm adjlow loprc",
    "volume": "dlyvol mthvol cshtrd cshtrm adjvolume dnshrtrd",
    "close": "prccd prccm",  # Compustat
    "price": "adjprcwd",  # CSMAR, whose other codes stand among CRSP's
    "total return index": "trindex",
    "factor": "cumadjfactor adjfactor splitfactor dlyfacprc facpr",
}
_PLAIN = {
    code: f"adjusted {words}" if code.startswith("adj") else words
    for words, codes in _CODES.items()
    for code in codes.split()
}
SIGNED_PRICES = ("prc", "dlyprc", "mthprc")
# The power of a cumulative factor by which a price is multiplied.
POWERS = {
    **dict.fromkeys(("cfacpr", "dlycumfacpr", "mthcumfacpr", "ajexdi", "ajexm"), -1),
    **dict.fromkeys(("trfd", "trfm"), 1),
}
_PLAIN |= dict.fromkeys(POWERS, "factor")
_DATASTREAM = {
    "P": "close",
    "UP": "unadjusted price",
    "RI": "total return index",
    "TRI": "total return index",
    "AF": "factor",
    "PO": "open",
    "PH": "high",
    "PL": "low",
    "VO": "volume",
    "MV": "market cap",
}
_NO_TICKERS = {
    "DATE",
    "CODE",
    "NAME",
    "ISIN",
    "RIC",
    "ID",
    "NOSH",
    "DY",
    "PI",
    "OPEN",
    "HIGH",
    "LOW",
}
_DATATYPE = re.compile(rf"(?<=\w)\(({'|'.join(_DATASTREAM)})(#[ST])?\)(~\S+)?$")


def code_of(header: str) -> str:
    """A header as vendors' manuals list it, whatever its case and underscores."""
    return re.sub(r"[\W_]", "", header.lower())


def in_plain_words(header: str) -> str:
    """DlyClose becomes "unadjusted close", and Datastream's IBM(PH) "IBM high"."""
    plain = _PLAIN.get(code_of(header), header)
    return _DATATYPE.sub(lambda found: f" {_DATASTREAM[found[1]]}", plain)


def bare_datatypes(headers: Sequence[str]) -> dict[str, str]:
    """Datastream's datatypes without an asset. Each could be a ticker, but not several at once."""
    found = {name: _DATASTREAM[name.upper()] for name in headers if name.upper() in _DATASTREAM}
    others = [name for name in headers if name not in found]
    informative = {"RI", "TRI", "UP", "AF"} & set(map(str.upper, found))
    priced = len(found) > 1 or any(re.search("(?i)^(close|price|px_last)", name) for name in others)
    tickers = any(re.fullmatch("[A-Z]{1,4}", name) for name in set(others) - _NO_TICKERS)
    return found if informative and priced and not tickers else {}


class Role(IntEnum):
    """What a column of numbers holds. A lower role makes a better series."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    RETURN = 4
    RAW_PRICE = 5  # said to be unadjusted, so that a return beside it is the better series
    UNKNOWN = 6
    CHANGE = 7
    SIDE = 8  # a price, but not the day's last
    OTHER = 9


# A phrase is joined by "+". A final "*" stands for any ending. The first role that fits counts.
_WORDS = {
    Role.OTHER: """
        volume* vol volum* turnover qty quantity shares shrout trades numtrades tickvol
        spread count openint interest oi dividend* div split* capital+gains market+cap marketcap
        supply factor coefficient cfac* dlycumfac* 因子
        unit units nominal multiplier decimals flag* status
        weight* ignore amount umsatz stück* promet промет obim обим količina количина jedinic*
        важи+за važi+za объем оборот wolumen obrót hacim hac kl 成交* 出来高 売買* 换手* 市值
        거래량 거래대금""",
    Role.SIDE: """
        open opening high low max min prev previous preclose pre+close bid ask offer buy* sell*
        vwap avg average wap eröffn* erster hoch tief* höchst* vortag* geld brief ouv* haut bas
        apertura abertura máxim* mínim* massimo otvar* отвар* najviš* najniž* највиш* најниж*
        prethodn* претходн* kupovn* prodajn* куповн* продајн* prosečn* prosječn* откр* макс*
        мин otwarcie najwyższy najniższy açılış yüksek düşük 开盘* 開盤* 最高* 最低* 前收*
        昨收* 始値 高値 安値 시가 고가 저가""",
    Role.ADJUSTED: """
        adj adjusted adjustment adjclose closeadj ajust* aggiustat* bereinigt* korigovan* коригован*
        prilagođen* скорр* 复权* 調整後* 수정*""",
    Role.RETURN: """
        return returns ret logret* rendite* rendement* rendimiento* rendiment* retorno*
        rentabili* prinos* принос* доходность zwrot* getiri 收益率* 報酬率* 収益率* リターン
        수익률""",
    Role.CHANGE: """
        change chg chng pct var variation variaci* variaç* variazione veränderung diff promena
        промена promjena изм* zmiana fark 涨跌* 漲跌* 前日比* 変化率* 등락* 대비 변동""",
    Role.CLOSE: """
        close closing closeprice schluss* clôture cierre fechamento chiusura slot*
        zatvar* затвар* zaključn* закључн* закр* zamknięcie kapanış închidere závěr* záró*
        stängn* slut* κλείσιμο 收盘* 收盤* 終値 종가""",
    Role.LAST: """
        last ltp settle settlement zuletzt letzter dernier último ultimo laatste senaste
        poslednj* последњ* zadnj* последн* ostatnio şimdi son terakhir τελευταία 最新* 현재가""",
    Role.PRICE: """
        price px mid middle nav value obs+value level index rate fixing spot preis kurs cours
        prix precio preço prezzo valor valore valeur wert koers cena цена cijena vrednost
        вредност vrijednost srednji средњи курс indeks индекс значение preț curs fiyat harga
        τιμή 价格* 净值* 価格* 基準価額* 기준가""",
    Role.RAW_PRICE: "prc unadj* nonadj* unbereinigt* 不复权 未复权",
}
_BAR_WORDS = {
    "open": """open opening eröffn* erster ouv* apertura abertura
        otvar* отвар* откр* otwarcie açılış 开盘* 開盤* 始値 시가""",
    "high": """high highest max maximum hoch höchst* haut máxim* massimo
        najviš* највиш* макс* najwyższy yüksek 最高* 高値 고가""",
    "low": """low lowest min minimum tief* bas mínim* najniž* најниж* мин
        najniższy düşük 最低* 安値 저가""",
    "volume": """volum* vol tickvol qty quantity shares+traded stück* obim
        обим količina количина объем wolumen hacim hac 成交量 成交股數 出来高 売買高 거래량""",
}
_DATE_WORDS = """
    date dates datetime timestamp time day period tradedate datadate caldt dlycaldt dt unix
    epoch snapped datum* датум* dan дан дата data fecha tarih tanggal dato päivä* ngày zeit*
    jour séance vreme време время ημερομηνία 日期* 时间* 時間* 日付* 年月日 날짜 일자"""
_TICKER_WORDS = """
    ticker* symbol* tic permno permco gvkey cusip isin sedol secid ric code id name instrument
    security asset stock company currency series simbol симбол oznaka тикер 代码* 名称* コード*
    銘柄* 종목*"""
_PARTS = {
    "year": "year yr yyyy jahr année año ano anno godina година год rok 年 년",
    "month": "month mon mo mm monat mois mes mese mesec месец месяц miesiąc 月 월",
    "day": "day dd dy tag jour día giorno dan дан день dzień 日 일",
}
_EASTERN = re.compile("[\u3040-\u9fff\uac00-\ud7af]")


class _Vocabulary:
    """Words to look for. Sets find them, since patterns this long are slow to compile."""

    def __init__(self, listed: str) -> None:
        entries = fold(listed).replace("+", "_").split()
        # Eastern scripts put no spaces between words, so theirs are found inside others.
        self._inside = [entry.rstrip("*") for entry in entries if _EASTERN.match(entry)]
        self._whole = {entry for entry in entries if not entry.endswith("*")}
        self._starts = tuple(entry[:-1] for entry in entries if entry.endswith("*"))

    def is_in(self, words: str) -> bool:
        return self.removed(words) != " ".join(words.split())

    def removed(self, words: str) -> str:
        """The words that are not among these."""
        rest = words.split()
        for start, pair in enumerate(map("_".join, pairwise(list(rest)))):
            if pair in self._whole:
                rest[start : start + 2] = "", ""
        return " ".join(word for word in rest if word and not self._has(word))

    def _has(self, word: str) -> bool:
        if word in self._whole or word.startswith(self._starts):
            return True
        return not word.isascii() and any(part in word for part in self._inside)


ROLES = {role: _Vocabulary(words) for role, words in _WORDS.items()}
PART_OF = {word: part for part, names in _PARTS.items() for word in fold(names).split()}
BARS = {part: _Vocabulary(words) for part, words in _BAR_WORDS.items()}
DATE, TICKER = _Vocabulary(_DATE_WORDS), _Vocabulary(_TICKER_WORDS)


_RELEASE = re.compile(
    r"\b(releas\w*|publi(sh|cat)\w*|pub ?date|vintage\w*|announc\w*|ann ?date|anndats|avail\w*"
    r"|real ?time start|valid from|known|knowledge|filed|filing|rdq|veroffentl\w*)\b|[发公]布|公告"
)
_PERCENT = re.compile(r"%|percent(?!ile)|per cent|pro[cz]ent|процен|pourcent|porcent")
_QUALIFIERS = re.compile(r" adjusted for .*|\b(split|dividend) (?=adj)| per (unit|share)")
_GENERIC_WORDS = {"price", "px", "daily", "log", "simple", "exchange", "official", "usd", "eur"}
_FILLERS = _GENERIC_WORDS | {
    *("day", "s", "of", "to", "de", "1d", "total", "traded", "ln", "raw", "stock", "ratio", "cash"),
    *("cum", "accum", "cumulative", "tot", "tr", "ind", "gross", "net", "dvds", "eqy"),
}
_UNADJUSTED = re.compile(r"\b(un|non|not) ?adj\w*|\braw\b|[不未]复权")
_FACTOR = re.compile(r"\b(factor|splits?|cfac\w+|dlycumfac\w+)\b|因子")
_LOGARITHM = re.compile(r"\b(log|ln)(10|e|p|s|\w*(price|close|px|level|index|rate|spot)s?)?\b")
_NOT_OF_THE_DAY = re.compile(r"\b(prev\w*|interest|52\w*|weeks?|year\w*|bid|ask|avg|average|prc)\b")


@lru_cache(maxsize=4096)
def words_of(header: str) -> str:
    """A header's words, folded and one space apart: "adjClose" and "ADJ_CLOSE" are alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", in_plain_words(header[:200]))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role:
    """The role that a header gives a column of numbers."""
    words = _QUALIFIERS.sub("", words_of(header))
    role = next((role for role, known in ROLES.items() if known.is_in(words)), Role.UNKNOWN)
    if role is Role.ADJUSTED and ROLES[Role.RETURN].is_in(words):
        return Role.RETURN
    if role <= Role.PRICE and _UNADJUSTED.search(words):
        return Role.RAW_PRICE
    return Role.CHANGE if role is Role.UNKNOWN and "%" in header and not words else role


def is_bare(header: str) -> bool:
    """Whether a header names its role and no asset: "Close price", but not "Gold price"."""
    header = re.sub(r"^\d+[a-z]?\. |(?<=\W)\(.*\)|\((?![A-Z]{1,2}\)).*\)", "", header)
    if role_of(header) in (Role.ADJUSTED, Role.CLOSE, Role.LAST, Role.RAW_PRICE):
        return not asset_in(header)
    known = ROLES.get(role_of(header))
    rest = known.removed(words_of(header)) if known else header
    return all(word in _GENERIC_WORDS for word in rest.split())


@lru_cache(maxsize=4096)
def bar_part(header: str) -> str | None:
    """Which of open, high, low and volume a header names, if any."""
    words = words_of(header)
    if _NOT_OF_THE_DAY.search(words):
        return None
    parts = [part for part, known in BARS.items() if known.is_in(words)]
    return parts[0] if len(parts) == 1 else None


def is_adjusted(header: str) -> bool:
    """Whether a header says that its values are adjusted."""
    words = _QUALIFIERS.sub("", words_of(header))
    return ROLES[Role.ADJUSTED].is_in(words) and not _UNADJUSTED.search(words)


def names_factor(header: str) -> bool:
    """Whether a header speaks of a split ratio or an adjustment factor."""
    return role_of(header) is Role.OTHER and _FACTOR.search(words_of(header)) is not None


def names_previous_close(header: str) -> bool:
    """Whether a header speaks of the last day's close, which exchanges restate after a split."""
    return bool(re.search(r"\bpre(v|vious)? ?close|[前昨]收", words_of(header)))


def names_logarithm(header: str) -> Literal["log", "log10"] | None:
    """The logarithm that a header names. LN after a ticker is Bloomberg's London."""
    words = words_of(header)
    if not _LOGARITHM.search(words) or re.fullmatch(r"LO?[GN]|[A-Z0-9/]+ LN\b.*", header):
        return None
    return "log10" if re.search("log ?10", words) else "log"


@lru_cache(maxsize=4096)
def asset_in(header: str) -> str:
    """The asset that a header names: "aapl" of "AAPL.Close", and nothing of "4. Adj close"."""
    words = _QUALIFIERS.sub("", words_of(re.sub(r"^\d+[a-z]?\. ", "", header)))
    words = _UNADJUSTED.sub("", words)
    for known in (*BARS.values(), *ROLES.values()):
        words = known.removed(words)
    return " ".join(word for word in words.split() if word not in _FILLERS)


def names_date(header: str) -> bool:
    """Whether a header speaks of a date or a time."""
    return DATE.is_in(words_of(header))


def names_release(header: str) -> bool:
    """Whether a header speaks of the day on which a value became known."""
    return _RELEASE.search(words_of(header)) is not None


def names_superseded(header: str) -> bool:
    """Whether a header speaks of the day on which a vintage was replaced."""
    return re.search(r"\b(real ?time end|valid (to|until))\b", words_of(header)) is not None


def names_ticker(header: str) -> bool:
    """Whether a header speaks of what tells securities apart."""
    return TICKER.is_in(words_of(header))


def names_percent(header: str) -> bool:
    """Whether a header says that its values are in percent."""
    return _PERCENT.search(fold(header)) is not None


def date_part(header: str) -> str | None:
    """The year, month or day, if that is all that a header names."""
    return PART_OF.get(words_of(header))


def is_known_word(word: str) -> bool:
    """Whether a word belongs to the vocabulary, as it would not in the wrong encoding."""
    known = role_of(word) is not Role.UNKNOWN or names_date(word) or names_ticker(word)
    return known or bool(month_numbers(word))
