"""Which column is the series: by its header, or else by how its numbers behave."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import BARS
from dlrisk.data.cells import Column
from dlrisk.data.series.bars import bars_among
from dlrisk.data.series.kinds import is_level
from dlrisk.data.settings import Kind
from dlrisk.data.vocabulary import (
    Role,
    asset_in,
    is_bare,
    names_logarithm,
    names_ticker,
    role_of,
    words_of,
)

Roles = dict[Column, Role]
Values = Callable[[Column], FloatArray]

_QUOTES = (Role.ADJUSTED, Role.CLOSE, Role.LAST, Role.RAW_PRICE)
_SAME_ASSET = 0.9
_SYMBOL = re.compile(r"[A-Z][A-Z0-9.-]{0,5}")
_NEVER_SYMBOLS = {"CLOSE", "PRICE", "VALUE", "VOLUME", "RETURN", "PRC", "RET"}


def likely_columns(
    columns: list[Column],
    kind: Kind | None,
    values_of: Callable[[Column], FloatArray],
    newest_first: Callable[[], bool],
) -> list[Column]:
    """The columns of numbers that are most likely the series: one, or several equally likely."""

    def values(column: Column) -> FloatArray:
        return values_of(column)[:: -1 if newest_first() else 1]

    roles = _roles(columns)
    if len(columns) > 1 and not any(roles[c] <= Role.LAST and is_bare(c.heading) for c in columns):
        measured = [c for c in columns if not _is_counter_or_id(c, values(c), roles[c])]
        columns = measured or columns[-1:]
        roles |= dict.fromkeys(_asset_names(columns, roles, values), Role.UNKNOWN)
    columns = _of_kind(columns, kind, roles, values) if kind else columns
    bare = {column for column in columns if is_bare(column.heading)}
    if all(roles[column] is Role.OTHER and column in bare for column in columns):
        names = ", ".join(column.name for column in columns[:8])
        raise DlriskError(f"It has no prices or returns, only {names}. Set data.column to use one.")
    has_bars = any(roles[column] is Role.SIDE for column in bare)
    if plain := _best([c for c in columns if c in bare and roles[c] < Role.UNKNOWN], roles):
        likely = _of_one_asset(plain, columns, roles, values, has_bars)
    else:
        likely = _of_named_assets(columns, roles, values, has_bars)
    are_unnamed = 4 <= len(likely) <= 12 and min(map(roles.__getitem__, likely)) > Role.CLOSE
    if are_unnamed and not plain and (bars := bars_among(list(map(values, likely)))):
        return [likely[bars["adjusted"]]]
    return _distinct(likely, values_of)


def _of_kind(columns: list[Column], kind: Kind, roles: Roles, values: Values) -> list[Column]:
    """The columns that can hold the kind of values that the user has named."""
    moves = {c for c in columns if roles[c] in (Role.RETURN, Role.CHANGE)}
    if kind == "prices":
        return [c for c in columns if c not in moves or _is_level(values(c))] or columns
    if not moves:
        return columns
    if not any(is_bare(column.heading) for column in moves):
        moves |= {c for c in columns if roles[c] is Role.UNKNOWN and not _is_level(values(c))}
    return [column for column in columns if column in moves]


def _best(columns: list[Column], roles: Roles) -> list[Column]:
    """Those with the best role. A price is better than its logarithm."""
    ranks = {column: (roles[column], bool(names_logarithm(column.heading))) for column in columns}
    if any(roles[column] is Role.RETURN for column in columns):
        ranks = {column: (roles[column], False) for column in columns}
    best = min(ranks.values(), default=None)
    found = [column for column in columns if ranks[column] == best]
    if found and roles[found[0]] is Role.RAW_PRICE:  # CRSP has two, for one asset
        return [column for column in found if column.heading == found[0].heading]
    return found


def _of_one_asset(
    plain: list[Column], columns: list[Column], roles: Roles, values: Values, has_bars: bool
) -> list[Column]:
    """Where a header is a role alone, as Close is, a better one counts if it moves alike."""
    role = roles[plain[0]]
    better = [c for c in columns if roles[c] < role and not is_bare(c.heading)]
    if same := [c for c in better if _sign_agreement(values(c), values(plain[0])) > _SAME_ASSET]:
        return _best(same, roles)
    closes = [c for c in better if roles[c] <= Role.LAST < role]
    if has_bars and closes:
        return _best(closes, roles)
    numbered = [c for c in columns if roles[c] == role and asset_in(c.heading).isdigit()]
    chosen = {*plain, *closes, *numbered}
    return [column for column in columns if column in chosen]


def _of_named_assets(
    columns: list[Column], roles: Roles, values: Values, has_bars: bool
) -> list[Column]:
    """One column for each asset. "High yield" and "VIX Close" are names, like "Oil"."""
    chosen, fields = _quotes_by_asset(columns, roles)
    rest = [column for column in columns if column not in fields]
    if chosen and (has_bars or any(roles[column] is Role.SIDE for column in fields)):
        close = values(next(column for column in columns if column in chosen))
        rest = [c for c in rest if roles[c] is Role.UNKNOWN and _is_other_asset(values(c), close)]
    elif not has_bars and (chosen or Role.UNKNOWN in map(roles.__getitem__, rest)):
        named = (c for c in rest if roles[c] is Role.UNKNOWN or not is_bare(c.heading))
        rest = [column for column in named if roles[column] not in (Role.CHANGE, Role.OTHER)]
    else:
        rest = _best(rest, roles)
    chosen.update(rest)
    return [column for column in columns if column in chosen]


def _quotes_by_asset(columns: list[Column], roles: Roles) -> tuple[set[Column], set[Column]]:
    """The best price of each asset that has a close, and all the columns of those assets."""
    by_asset = defaultdict(list)
    for column in columns:
        by_asset[asset_in(column.heading)].append(column)
    quoted = [own for own in by_asset.values() if any(roles[c] in _QUOTES for c in own)]
    return {c for own in quoted for c in _best(own, roles)}, {c for own in quoted for c in own}


def _asset_names(columns: list[Column], roles: Roles, values: Values) -> list[Column]:
    """Headers such as "Index", "Value" or "Low Vol ETF" that move like the assets beside them."""
    peers = [c for c in columns if roles[c] is Role.UNKNOWN and c.heading]
    if not peers or any(roles[c] is Role.SIDE and words_of(c.heading) in BARS for c in columns):
        return []
    owners = Counter(asset_in(column.heading) for column in columns)

    def may_be_name(column: Column) -> bool:
        if roles[column] in (Role.OTHER, Role.CHANGE):
            owner = asset_in(column.heading)
            if not owner or owners[owner] > 1:
                return False
            return len(peers) > 1 or _is_other_asset(values(column), values(peers[0]))
        return words_of(column.heading) in ("index", *("value", "mid") * (len(peers) > 1))

    def typical_move(column: Column) -> float:
        return float(np.median(np.abs(_moves(values(column)))))

    ambiguous = list(filter(may_be_name, columns))
    typical_moves = [typical_move(peer) for peer in peers[:20]] if ambiguous else []
    return [
        column
        for column in ambiguous
        if min(typical_moves) / 4 < typical_move(column) < 4 * max(typical_moves)
    ]


def _is_level(values: FloatArray) -> bool:
    return is_level(values[~np.isnan(values)])


def _moves(values: FloatArray) -> FloatArray:
    """Roughly the returns, whatever the column holds; 0 where there is none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.diff(np.log(np.abs(values))) if _is_level(values) else values[1:]
    return np.nan_to_num(moves, posinf=0, neginf=0) if len(moves) else np.zeros(1)


def _is_other_asset(values: FloatArray, close: FloatArray) -> bool:
    """Whether prices are another asset's, and no indicator that is computed from this close."""
    if not _is_level(values) or abs(_sign_agreement(values, close)) > _SAME_ASSET:
        return False
    moves = _moves(values)
    return bool(moves[1:] @ moves[:-1] < 0.5 * (moves @ moves))  # a moving average is smooth


def _sign_agreement(one: FloatArray, other: FloatArray) -> float:
    """From 1 if two columns always move the same way, to -1 if they never do."""
    signs = np.sign(_moves(one) * _moves(other))
    return float(signs.sum() / max(np.abs(signs).sum(), 1))


def _roles(columns: list[Column]) -> Roles:
    roles = {column: role_of(column.heading) for column in columns}
    symbols = [column for column in columns if _SYMBOL.fullmatch(column.heading)]
    unknown = sum(roles[column] is Role.UNKNOWN for column in symbols)
    if unknown >= max(2, 0.65 * len(columns)):  # among tickers, LOW and SON are tickers too
        roles |= {c: Role.UNKNOWN for c in symbols if c.heading not in _NEVER_SYMBOLS}
    return roles


def _is_counter_or_id(column: Column, values: FloatArray, role: Role) -> bool:
    """Row numbers, identifiers, constants, and counts such as a volume."""
    if role <= Role.CLOSE:
        return False
    values = values[~np.isnan(values)]
    whole = bool((values == np.round(values)).all())
    if len(values) < 3:
        return not len(values)
    steps = np.diff(values)
    identifies = whole and names_ticker(column.heading) and 2 * len(set(values)) <= len(values)
    if identifies or not steps.any():
        return True
    if whole and values.min() >= 0 and np.median(np.abs(steps)) > 0.15 * np.median(values) > 0:
        return True
    unnamed = words_of(column.heading) in ("", "unnamed 0", "index", "x", "t", "time", "date")
    even = np.ptp(steps) < 1e-3 * abs(steps[0])
    counts = whole and np.mean(np.abs(steps) == 1) > 0.8 and abs(np.sign(steps).mean()) == 1
    return bool(counts or (unnamed and even))


def _distinct(columns: list[Column], values_of: Callable[[Column], FloatArray]) -> list[Column]:
    """Two columns with the same values are one series."""
    if len(columns) != 2:
        return columns
    one, other = map(values_of, columns)
    return columns[:1] if np.array_equal(one, other, equal_nan=True) else columns
