"""Default rates, counterparty exposure and CreditMetrics, for the tables that a user names."""

import math
from collections import defaultdict
from pathlib import Path

import pandas as pd

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import percent
from dlrisk.data.formats.files import check_exists
from dlrisk.data.records import EXAMPLE, read_records
from dlrisk.finance.credit.counterparty import current_exposure, exposure_profile, reserves
from dlrisk.finance.credit.creditmetrics import (
    MOST_OUTCOMES,
    Book,
    cumulative_defaults,
    exact_distribution,
    simulated_distribution,
)
from dlrisk.finance.credit.defaults import (
    default_probabilities,
    implied_default_probability,
    marginal_rates,
)
from dlrisk.finance.credit.inputs import (
    FILES,
    CreditSettings,
    Quote,
    Trade,
    read_book,
    read_default_rates,
    read_loadings,
    read_transitions,
)
from dlrisk.finance.findings import Findings
from dlrisk.finance.units import money
from dlrisk.storage.manifests import CreditManifest
from dlrisk.storage.results import Results

_YEARS_SHOWN = 5


def measure_credit(settings: CreditSettings) -> Results:
    """Each part whose files are named."""
    found = Findings()
    transitions = read_transitions(settings) if settings.transitions else None
    trades = read_records(settings.path("trades"), Trade, settings.data) if settings.trades else []
    if settings.book:
        if transitions is None:
            check_exists(settings.path("book"))
            raise DlriskError(
                "A book of bonds needs its transition matrix. Add transitions=FILE. Any other "
                "table goes in by its key, as in trades=FILE."
            )
        _add_creditmetrics(found, transitions, settings)
    elif settings.curves or settings.sectors:
        raise DlriskError("curves and sectors describe a book. Name one: dlrisk credit BOOK.")
    if settings.default_rates:
        _add_defaults(found, read_default_rates(settings), trades, settings)
    elif transitions is not None and (trades or not settings.book):
        years = max([_YEARS_SHOWN, *(math.ceil(trade.maturity) for trade in trades)])
        found.notes.append("Default rates come from the powers of the transition matrix.")
        _add_defaults(found, cumulative_defaults(transitions, years), trades, settings)
    elif trades:
        raise DlriskError("Trades need default rates. Add default_rates=FILE or transitions=FILE.")
    if settings.spreads:
        _add_spreads(found, settings)
    named = [key for key in FILES if getattr(settings, key)]
    own = [settings.path(key).name for key in named if getattr(settings, key) != EXAMPLE]
    if examples := [key for key in named if getattr(settings, key) == EXAMPLE]:
        found.notes.append(f"Made-up, from dlrisk/finance/examples: {', '.join(examples)}.")
    title = f"Credit risk of {own[0] if own else 'the made-up examples'}"
    return found.results(CreditManifest, title, settings)


def _add_creditmetrics(
    found: Findings, transitions: pd.DataFrame, settings: CreditSettings
) -> None:
    book, obligors = read_book(settings, transitions)
    loadings = read_loadings(settings, obligors)
    exact = _is_exact(book, settings)
    if exact:
        distribution = exact_distribution(book)
        method = f"Exact over {book.outcomes:,.0f} joint states of independent obligors"
    else:
        distribution = simulated_distribution(book, loadings, settings.scenarios, settings.seed)
        method = f"{settings.scenarios:,} scenarios with {_dependence(settings)}"
        if book.recovery_sd.any():
            method += ", and independent beta recoveries"
    rows = []
    for level in settings.levels:
        var, es = distribution.var_es(level, settings.rule)
        row = {"level": level, "mean": distribution.mean, "sd": distribution.deviation}
        error = {} if exact else {"var_error": distribution.var_error(level, settings.scenarios)}
        rows.append(row | {"var": var, "es": es} | error)
    found.tables["creditmetrics"] = pd.DataFrame(rows)
    default = book.probabilities[:, -1]
    found.tables["obligors"] = pd.DataFrame(
        {
            "obligor": [bond.obligor for bond in obligors],
            "rating": [bond.rating for bond in obligors],
            "face": book.face,
            "mean": book.means,
            "sd": book.deviations,
            "expected_loss": default * (book.face - book.values[:, -1]),
        }
    )
    found.verdict.append(
        f"In one year the book is worth {money(distribution.mean)} on average. Its "
        f"{percent(level)} credit VaR is {money(var)}, and its ES {money(es)}."
    )
    found.notes.append(
        f"{method}. VaR and ES are measured from the mean, by the {settings.rule} quantile rule. "
        "Expected loss is face * default probability * (1 - recovery)."
    )


def _is_exact(book: Book, settings: CreditSettings) -> bool:
    independent = settings.correlation == 0 or len(book.face) == 1
    possible = independent and not book.recovery_sd.any()
    if settings.method == "exact" and not possible:
        raise DlriskError(
            "The exact method needs correlation=0 and no recovery_sd. Or use method=simulation."
        )
    if settings.method == "auto":
        return possible and book.outcomes <= MOST_OUTCOMES
    return settings.method == "exact"


def _dependence(settings: CreditSettings) -> str:
    if isinstance(settings.correlation, str):
        return f"the asset correlations of {Path(settings.correlation).name}"
    between = ", times that of the sectors" if settings.sectors else ""
    return f"an asset correlation of {settings.correlation:g}{between}"


def _add_defaults(
    found: Findings, cumulative: pd.DataFrame, trades: list[Trade], settings: CreditSettings
) -> None:
    table = cumulative.stack().rename_axis(["rating", "year"]).reset_index(name="cumulative")
    found.tables["default_rates"] = table.assign(
        marginal=marginal_rates(cumulative).ravel(),
        probability=default_probabilities(cumulative).ravel(),
    )
    if trades:
        _add_exposure(found, cumulative, trades, settings)


def _add_exposure(
    found: Findings, cumulative: pd.DataFrame, trades: list[Trade], settings: CreditSettings
) -> None:
    by_counterparty = defaultdict(list)
    for trade in trades:
        by_counterparty[trade.counterparty].append(trade)
    level, exposures, profiles, losses = settings.levels[-1], [], [], []
    for name, own in by_counterparty.items():
        rating = own[0].rating
        if len({(trade.rating, trade.recovery) for trade in own}) > 1:
            raise DlriskError(f"{name} has two ratings or recoveries. Give it one of each.")
        if rating not in cumulative.index:
            raise unknown("rating", rating, cumulative.index, "It has no default rates.")
        if (years := max(trade.maturity for trade in own)) > cumulative.shape[1]:
            raise DlriskError(f"A trade with {name} lasts {years:g} years. Extend default_rates.")
        probabilities = default_probabilities(cumulative.loc[rating])
        exposures.append({"counterparty": name, **current_exposure(own, level, settings.close_out)})
        profile = exposure_profile(own, level)
        profiles.append(pd.DataFrame({"counterparty": name, **profile}))
        figures = reserves(profile, probabilities, own[0].recovery, settings.rate)
        losses.append({"counterparty": name, **figures})
    found.tables |= {
        "exposure": pd.DataFrame(exposures),
        "exposure_profile": pd.concat(profiles, ignore_index=True),
        "losses": pd.DataFrame(losses),
    }
    total = pd.concat(
        [found.tables[name].sum(numeric_only=True) for name in ("exposure", "losses")]
    )
    found.verdict.append(
        f"Netting and collateral cut the trades' exposure from {money(total['gross'])} to "
        f"{money(total['after_collateral'])}. The expected loss is "
        f"{money(total['expected_loss'])}, and the unexpected loss "
        f"{money(total['unexpected_loss'])}."
    )
    found.notes.append(
        f"A trade's value is a normal walk, scaled by √time, and collateral is fixed. Trades "
        f"net only while they are alive. Close-out adds {settings.close_out} days of "
        f"{percent(level)} VaR. Losses take each year's highest exposure over the trades' "
        f"life, discounted at {settings.rate:.2%}. Unexpected loss is Miljanić's: the "
        f"{percent(level)} exposure times the default probability, which is no loss quantile."
    )


def _add_spreads(found: Findings, settings: CreditSettings) -> None:
    rows = []
    for quote in read_records(settings.path("spreads"), Quote, settings.data):
        terms = (quote.risky_yield, quote.riskless_yield, quote.recovery)
        to_maturity = implied_default_probability(*terms, quote.maturity)
        if not 0 <= to_maturity <= 1:
            raise DlriskError(
                f"The yields of {quote.name} imply a default probability of {to_maturity:.3g}. "
                "Check them and the recovery."
            )
        spread, yearly = terms[0] - terms[1], 1 - (1 - to_maturity) ** (1 / quote.maturity)
        rows.append((quote.name, quote.maturity, spread, to_maturity, yearly))
    columns = ["name", "maturity", "spread", "to_maturity", "a_year"]
    found.tables["implied_defaults"] = pd.DataFrame(rows, columns=columns)
    found.notes.append("Implied probabilities are risk-neutral: all of a spread counts as default.")
