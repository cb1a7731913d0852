"""The settings of `dlrisk credit`, and the files that they name."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    create_model,
    field_validator,
    model_validator,
)

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import Levels
from dlrisk.core.settings import Settings
from dlrisk.data.records import EXAMPLE, input_path, read_matrix, read_records
from dlrisk.data.settings import DEFAULTS, DataSettings, Text
from dlrisk.finance import EXAMPLES
from dlrisk.finance.correlation import check_correlation
from dlrisk.finance.credit.creditmetrics import (
    Book,
    Rule,
    check_transitions,
    factor_loadings,
    forward_values,
)
from dlrisk.finance.units import not_percent

# The rows of the credit tables. Rates and recoveries are fractions.

Recovery = Annotated[float, not_percent(), Field(ge=0, le=1)]
Rate = Annotated[float, not_percent(), Field(gt=-0.5, lt=1)]


class Bond(Settings):
    """A bond or loan. It is valued from coupon and maturity, or has a column value_RATING each."""

    obligor: Text
    rating: Text
    face: PositiveFloat
    recovery: Recovery
    recovery_sd: NonNegativeFloat = 0
    coupon: Rate | None = None
    maturity: PositiveInt | None = None  # whole years
    sector: Text | None = None

    @model_validator(mode="after")
    def _check_recovery(self) -> Self:
        widest = (self.recovery * (1 - self.recovery)) ** 0.5
        if self.recovery_sd > 0 and self.recovery_sd >= widest:
            raise DlriskError(
                f"A recovery with mean {self.recovery:g} cannot have the deviation "
                f"{self.recovery_sd:g}. Keep recovery_sd below {widest:.3g}."
            )
        return self


class Quote(Settings):
    """Zero-coupon yields, compounded yearly."""

    name: Text
    maturity: PositiveFloat = 1
    risky_yield: Rate
    riskless_yield: Rate
    recovery: Annotated[float, not_percent(), Field(ge=0, lt=1)]


class Trade(Settings):
    """`volatility` is the deviation of the value after a year, in money; a hedge's is negative."""

    counterparty: Text
    rating: Text
    recovery: Recovery
    value: float
    volatility: float = 0
    maturity: PositiveFloat = 1  # years
    netted: bool = False  # under the counterparty's netting agreement
    collateral: NonNegativeFloat = 0


FILES = ("book", "transitions", "curves", "sectors", "default_rates", "spreads", "trades")


class CreditSettings(Settings):
    """conf/credit.yaml explains each key."""

    data: DataSettings = DEFAULTS
    book: Text | None = None
    transitions: Text | None = None
    curves: Text | None = None
    correlation: float | str = 0.2
    sectors: Text | None = None
    method: Literal["auto", "exact", "simulation"] = "auto"
    rule: Rule = "strict"
    levels: Levels = (0.99,)
    scenarios: int = Field(100_000, ge=1000)
    seed: NonNegativeInt = 0
    default_rates: Text | None = None
    spreads: Text | None = None
    trades: Text | None = None
    rate: Rate = 0
    close_out: NonNegativeInt = 10

    @field_validator("correlation")
    @classmethod
    def _check_correlation(cls, correlation: float | str) -> float | str:
        if isinstance(correlation, float) and not 0 <= correlation <= 1:
            raise DlriskError(f"correlation={correlation:g} is not valid. Keep it from 0 to 1.")
        return correlation

    def with_examples(self) -> Self:
        """With no file at all, every example. The example book brings its matrix and curves."""
        if not any(getattr(self, key) for key in FILES):
            unused = ["sectors"] if isinstance(self.correlation, str) else []
            return self.replace(**{key: EXAMPLE for key in FILES if key not in unused})
        if self.book == EXAMPLE:
            transitions, curves = self.transitions or EXAMPLE, self.curves or EXAMPLE
            return self.replace(transitions=transitions, curves=curves)
        return self

    def path(self, key: str) -> Path:
        """The file that one of FILES names."""
        return input_path(getattr(self, key), EXAMPLES / f"{key}.csv")


def read_transitions(settings: CreditSettings) -> pd.DataFrame:
    """The checked transition matrix."""
    return check_transitions(read_matrix(settings.path("transitions"), settings.data))


def read_default_rates(settings: CreditSettings) -> pd.DataFrame:
    """Cumulative default rates, by rating and year."""
    rates = _by_year(settings, "default_rates")
    for rating, row in rates.iterrows():
        if len(falls := row.index[np.diff(row, prepend=0) < 0]):
            raise DlriskError(
                f"The cumulative default rate of {rating} falls in year {falls[0]}. Correct it."
            )
    return rates


def read_book(settings: CreditSettings, transitions: pd.DataFrame) -> tuple[Book, list[Bond]]:
    """The book by obligor, and each obligor's first bond. An obligor's bonds move as one."""
    ratings = list(transitions.columns[:-1])
    columns = ["_".join(["value", *rating.lower().split()]) for rating in ratings]
    fields: dict[str, Any] = dict.fromkeys(columns, (float | None, None))
    kind = create_model("ValuedBond", __base__=Bond, **fields)
    curves = _forward_curves(settings, ratings) if settings.curves else None
    firsts: dict[str, Bond] = {}
    sums: dict[str, FloatArray] = {}
    for bond in read_records(settings.path("book"), kind, settings.data):
        if bond.rating not in transitions.index:
            raise unknown("rating", bond.rating, transitions.index, "It has no transition row.")
        first = firsts.setdefault(bond.obligor, bond)
        if (first.rating, first.sector) != (bond.rating, bond.sector):
            raise DlriskError(f"{bond.obligor} has two ratings or sectors. Give it one of each.")
        shares = np.array([bond.recovery, 1, bond.recovery_sd])
        row = np.r_[_values(bond, columns, curves), bond.face * shares]
        sums[bond.obligor] = sums.get(bond.obligor, 0) + row
    table = np.array(list(sums.values()))
    probabilities = transitions.loc[[bond.rating for bond in firsts.values()]].to_numpy()
    return Book(probabilities, table[:, :-2], table[:, -2], table[:, -1]), list(firsts.values())


def read_loadings(settings: CreditSettings, obligors: Sequence[Bond]) -> FloatArray:
    """Each obligor's loadings on the factors that correlate the migrations."""
    if isinstance(settings.correlation, str):
        if not (path := Path(settings.correlation)).exists():
            raise DlriskError(
                f"There is no file {path.name}. correlation takes a number such as 0.2, or the "
                "path of a matrix."
            )
        if settings.sectors:
            raise DlriskError("A matrix by obligor leaves no use for sectors. Drop one of them.")
        names = [bond.obligor for bond in obligors]
        return _loadings(path, "obligor", names, 1, settings.data)
    if settings.sectors is None:
        return np.full((len(obligors), 1), np.sqrt(settings.correlation))
    if without := [bond.obligor for bond in obligors if bond.sector is None]:
        raise DlriskError(f"{without[0]} has no sector. Fill in the book's column sector.")
    names = [str(bond.sector) for bond in obligors]
    return _loadings(settings.path("sectors"), "sector", names, settings.correlation, settings.data)


def _loadings(
    path: Path, kind: str, names: list[str], share: float, data: DataSettings
) -> FloatArray:
    matrix = read_matrix(path, data)
    if set(matrix.index) != set(matrix.columns):
        raise DlriskError(f"{path} is no correlation matrix: name the same rows and columns.")
    correlation = matrix[matrix.index].to_numpy()
    check_correlation(correlation, list(matrix.index), str(path))
    rows = matrix.index.get_indexer(names)
    if (rows < 0).any():
        raise unknown(kind, names[rows.argmin()], matrix.index, f"{path.name} has no row for it.")
    return factor_loadings(correlation, rows, share)


def _by_year(settings: CreditSettings, key: str) -> pd.DataFrame:
    path = settings.path(key)
    table = read_matrix(path, settings.data)
    years = range(1, table.shape[1] + 1)
    if list(table.columns) != [str(year) for year in years]:
        raise DlriskError(f"{path} needs the columns rating, 1, 2, 3 and so on: one for each year.")
    if (largest := table.max(axis=None)) > 1:
        raise DlriskError(f"{path} holds {largest:g}. Write fractions, not percentages.")
    return table.set_axis(years, axis=1)


def _forward_curves(settings: CreditSettings, ratings: list[str]) -> FloatArray:
    curves = _by_year(settings, "curves")
    if missing := [rating for rating in ratings if rating not in curves.index]:
        raise DlriskError(f"{settings.path('curves')} has no row {missing[0]}. Add one.")
    return curves.loc[ratings].to_numpy()


def _values(bond: Bond, columns: list[str], curves: FloatArray | None) -> FloatArray:
    given = [getattr(bond, column) for column in columns]
    if None not in given:
        return np.array(given)
    if any(given) or bond.coupon is None or bond.maturity is None or curves is None:
        raise DlriskError(
            f"{bond.obligor} needs its value in every rating ({columns[given.index(None)]} is "
            "empty), or else coupon and maturity with curves=FILE."
        )
    if bond.maturity - 1 > curves.shape[1]:
        raise DlriskError(
            f"{bond.obligor} needs forward rates for {bond.maturity - 1} years, and the curves "
            f"have {curves.shape[1]}. Extend them."
        )
    return bond.face * forward_values(bond.coupon, bond.maturity, curves)
