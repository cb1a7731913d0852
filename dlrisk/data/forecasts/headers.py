"""What the column names of a forecast file mean."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.vocabulary import Role, role_of

_NAMES = {
    "date": "date|dates|day|datetime|time|timestamp|datum|ds",
    "model": "model|method|forecaster",
    "level": "level|confidence|confidencelevel|varlevel",
    "return": r"(daily|log|portfolio|reali[sz]ed|actual)*(returns?|rets?|r|pn?l|profit)(pct)?"
    "|reali[sz]ed|actuals?|observed|y",
    "loss": "(daily|portfolio|reali[sz]ed|actual)*loss(es)?",
    "pit": "pit",
    "sigma": "sigma|s|sd|vol|volatility",
    "fallback": "fallback",
    "horizon": "horizon",
    "seed": "seed",
    "fold": "fold",
    "crps": "crps",
    "log_score": "logscore",
    "qlike": "qlike",
    "realised_variance": "reali[sz]edvariance|rv5?",
}
# Where a file has several of these, the first tells its series apart.
_SERIES = (
    *("series", "seriesid", "seriesname", "uniqueid", "itemid", "permno", "ticker", "symbol"),
    *("isin", "asset", "assetid", "instrument", "security", "stock", "market", "id"),
)
_MEASURES = {
    "es": r"expected.?shortfall|shortfall|[ct]var|etl|es|^e$",
    "var": r"value.?at.?risk|va ?r|quantile|alpha(?=\W*\d)|^q(?![a-z])",
}
_USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_LEVEL_OR_NAME = re.compile(r"(var|alpha|q)[\W_]*(0?[15]|2[._]5|025)\W*$", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?<!\d)(?<!\d[.,])(\d+(?:[.,]\d+|_5(?!\d))?)(?!\d)\s*(%|pct)?", re.IGNORECASE
)
_FILLER = re.compile(r"(?<![a-z])(forecasts?|pred(icted)?|estimate)(?![a-z])|%", re.IGNORECASE)
ROLES = ("series", "date", "model", "level", "return", "loss", "var", "es", "pit", "sigma")


class Measure(NamedTuple):
    """A VaR column, its ES column, and the model and level that their names give."""

    var: str
    es: str | None
    model: str
    level: float | None


def series_columns(headers: Iterable[str]) -> list[str]:
    """The columns that may name each row's series, the likeliest first."""
    found = [name for name in headers if _letters(name) in _SERIES]
    return sorted(found, key=lambda name: _SERIES.index(_letters(name)))


def find_columns(
    headers: Sequence[str], chosen: Mapping[str, Sequence[str]]
) -> tuple[dict[str, str], list[Measure]]:
    """The column of each single role, and the measures. What the user has `chosen` comes first."""
    for name in (name for names in chosen.values() for name in names if name not in headers):
        raise unknown("column", name, headers)
    free = [name for name in headers if not any(name in names for names in chosen.values())]
    single = _single_columns(free, chosen)
    if "return" not in single and "loss" not in single:
        raise _missing("the returns", "return", headers)
    free = [name for name in free if name not in single.values()]
    es = chosen.get("es") or [name for name in free if _measures("es", name)]
    free = [name for name in free if name not in es]
    var = chosen.get("var") or [name for name in free if _measures("var", name)]
    if not var:
        raise _missing("VaR", "var", headers)
    return single, _paired(var, es, chosen)


def _single_columns(free: Sequence[str], chosen: Mapping[str, Sequence[str]]) -> dict[str, str]:
    candidates = {
        role: chosen.get(role) or [name for name in free if re.fullmatch(pattern, _letters(name))]
        for role, pattern in _NAMES.items()
    }
    if chosen.get("loss") and not chosen.get("return"):
        del candidates["return"]
    elif candidates["return"]:
        del candidates["loss"]
    elif not candidates["loss"]:  # the series reader knows the word for a return in other languages
        spare = [name for name in free if not any(_measures(role, name) for role in _MEASURES)]
        candidates["return"] = [name for name in spare if role_of(name) is Role.RETURN]
    single = {"series": chosen["series"][0]} if chosen.get("series") else {}
    for role, names in candidates.items():
        found = [name for name in names if name.lower() == role] or names
        if len(found) > 1:
            raise DlriskError(
                f"The {role} could be {found[0]!r} or {found[1]!r}. "
                f"Choose one, as in columns.{role}={found[0]!r}."
            )
        if found:
            single[role] = found[0]
    return single


def _paired(
    var: Sequence[str], es: Sequence[str], chosen: Mapping[str, Sequence[str]]
) -> list[Measure]:
    """Each VaR column with the ES column of the same model and level."""
    keys = [_model_and_level(name, "var") for name in var]
    es_keys = [_model_and_level(name, "es") for name in es]
    for role, names, found in (("var", var, keys), ("es", es, es_keys)):
        if repeated := [n for n, key in zip(names, found, strict=True) if found.count(key) > 1]:
            raise DlriskError(
                f"{repeated[0]!r} and {repeated[1]!r} name the same model and level. "
                f"Rename one, or choose, as in columns.{role}={repeated[0]!r}."
            )
    if len(var) > 1 and (unclear := [name for name in var if _LEVEL_OR_NAME.search(name)]):
        raise DlriskError(
            f"The number in {unclear[0]!r} could be a level or a name. Rename the columns as in "
            f"VaR_99 or garch_VaR, or choose one with columns.var={unclear[0]!r}."
        )
    partner = dict(zip(es_keys, es, strict=True))
    if len(var) == len(es) == 1:
        parts = list(zip(keys[0], es_keys[0], strict=True))
        if all(ours == theirs or not (ours and theirs) for ours, theirs in parts):
            return [Measure(var[0], es[0], keys[0][0], keys[0][1] or es_keys[0][1])]
    if len(chosen.get("es", ())) == len(var):  # what no name pairs up is paired by its position
        spare = {key: name for key, name in partner.items() if key not in keys}
        for key, (es_key, name) in zip(
            [k for k in keys if k not in partner], spare.items(), strict=True
        ):
            if es_key[1] in (None, key[1]):
                partner[key] = name
    return [Measure(name, partner.get(key), *key) for name, key in zip(var, keys, strict=True)]


def _model_and_level(header: str, role: str) -> tuple[str, float | None]:
    rest, level = _marker(role).sub(" ", _spaced(header), count=1), None
    for number in reversed(list(_NUMBER.finditer(rest))):
        if level := _level(*number.groups()):
            rest = f"{rest[: number.start()]} {rest[number.end() :]}"
            break
    rest = re.sub(r"\(\W*\)|\[\W*\]", " ", _FILLER.sub(" ", rest))
    return " ".join(filter(None, (word.strip("_.-:") for word in rest.split()))), level


def _level(digits: str, percent_sign: str | None) -> float | None:
    """The level that 99, 975, 0.99, 0.01 or 1% stands for. 250, 0.94 and 1 stand for none."""
    value = float(re.sub("[,_]", ".", digits))
    if percent_sign:
        return round(max(value, 100 - value) / 100, 12) if 0 < value < 100 else None
    readings = (value, 1 - value, value / 100, value / 1000)
    return next((round(x, 12) for x in readings if round(x, 12) in _USUAL_LEVELS), None)


def _marker(role: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])({_MEASURES[role]})(?![^\W\d_])", re.IGNORECASE)


def _spaced(header: str) -> str:
    """NormalVaR99 as Normal VaR99, so that the measure is a word of its own."""
    return re.sub(r"(?<=[a-z])(?=VaR|ES|CVaR)|(?<=VaR)(?=[A-Z])|(?<=[A-Z]{2})(?=VaR)", " ", header)


def _measures(role: str, header: str) -> bool:
    """Whether a column holds VaR or ES, as `role` says. One such as VaR_hit does not."""
    marks_hits = re.search("(?<![a-z])hit|breach|exce[ep]|violation", header.lower())
    return bool(_marker(role).search(_spaced(header))) and not marks_hits


def _letters(header: str) -> str:
    return re.sub(r"[\W_]", "", header.lower())


def _missing(what: str, role: str, headers: Iterable[str]) -> DlriskError:
    names = list(headers)
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    return DlriskError(
        f"The table has no column {role}. Which of {listed} holds {what}? "
        f"Say so with columns.{role}=NAME."
    )
