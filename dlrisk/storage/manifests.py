"""What each kind of job records beside its tables, typed. `Results.facts` is the plain view."""

from typing import Any, ClassVar, Literal

from pydantic import ConfigDict

from dlrisk.core.settings import Settings


class Facts(Settings):
    """Part of a manifest. A field that an earlier release did not store needs a default."""

    model_config = ConfigDict(extra="ignore")

    def plain(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)


class Manifest(Facts):
    """Each kind of result has a subclass."""

    kind: ClassVar[str]

    title: str
    verdict: list[str] = []
    notices: list[str] = []


def period_of(frequency: str | None) -> str:
    """The noun for what one return spans."""
    return "period" if frequency == "intraday" else frequency or "day"


class DataFacts(Facts):
    """What was read. A file of forecasts has only a source and notices."""

    source: str
    notices: list[str] = []
    column: str | None = None
    kind: str | None = None
    rows: int | None = None
    first_date: str | None = None
    last_date: str | None = None
    first_value: float | None = None
    last_value: float | None = None
    returns: str | None = None
    hash: str | None = None
    frequency: str | None = None  # `Market.frequency`; the first release did not record it
    parts: list[str] = []
    alignments: list[str] = []


class PeriodFacts(Facts):
    """The days on which all models are compared, and why those."""

    start: str
    end: str
    days: int
    reason: str


class NetworkFacts(Facts):
    """Where a network's weights come from, and what a reader must know about them."""

    name: str  # its label in the tables
    origin: str
    summary: str
    test_reason: str = ""
    notices: list[str] = []
    weights: str | None = None  # the name of the shipped weights that it used
    loss: str | None = None  # the name of the function that its training minimised
    device: str | None = None  # where it was trained, if that was in this run
    seen: str | None = None  # how the test period overlaps what its recipe was chosen on


class BacktestManifest(Manifest):
    """Forecasts that were tested and ranked."""

    kind: ClassVar[str] = "backtest"

    data: DataFacts
    horizon: int
    seed: int = 0
    tail: Literal["lower", "upper"] | None = None
    test: PeriodFacts | None = None
    network: NetworkFacts | None = None  # the one that the verdict is about
    rival_networks: list[NetworkFacts] = []
    focus: str | None = None  # the label that the verdict is about, of any kind of forecaster
    notes: dict[str, str] = {}  # by model

    @property
    def networks(self) -> list[NetworkFacts]:
        """Every network, the verdict's first."""
        return [*filter(None, [self.network]), *self.rival_networks]

    @property
    def period(self) -> str:
        """The noun for what one return spans."""
        return period_of(self.data.frequency)


class RunManifest(BacktestManifest):
    """A study of one series."""

    kind: ClassVar[str] = "run"

    test: PeriodFacts
    base_models: list[str] = []
    fallbacks: dict[str, int] = {}
    timings: dict[str, float] = {}
    audit: str | None = None  # what was checked for look-ahead, or that nothing was
    fingerprint: str | None = None  # of its job in a panel or a sweep


class ComparisonManifest(BacktestManifest):
    """The forecasts of several runs, ranked on the days that they share."""

    kind: ClassVar[str] = "comparison"

    runs: list[str]


class PanelManifest(Manifest):
    """Many series: the same study of each, or their forecasts from `compare` or `backtest`."""

    kind: ClassVar[str] = "panel"

    series: int  # how many were studied, less those that failed
    network: str | None = None  # the label of the one that the verdict is about
    rival_networks: list[str] = []
    tail: Literal["lower", "upper"] = "lower"
    horizon: int
    seed: int = 0
    frequency: str | None = None  # `Market.frequency`, or "mixed" where the series differ
    runs: list[str] = []  # the sources of the forecasts, where no study made them here
    peer: str | None = None  # the model from which the columns `*_peer` are measured
    focus_is_network: bool = True  # false where `network` is another kind of model

    @property
    def networks(self) -> list[str]:
        """Every network's label, the verdict's first."""
        return [*filter(None, [self.network]), *self.rival_networks]

    @property
    def period(self) -> str:
        """The noun for what one return spans."""
        return "period" if self.frequency in ("intraday", "mixed") else self.frequency or "day"


SEED = "seed"


class SweepManifest(Manifest):
    """Several configurations on the same data."""

    kind: ClassVar[str] = "sweep"

    swept: list[str]
    networks: list[str] = []  # the label of every network in any run
    comparable: bool | None = None  # whether all runs score the same returns on the same days

    @property
    def settings(self) -> list[str]:
        """The swept keys that make a setting. The seed only repeats one."""
        return [key for key in self.swept if key != SEED]


class BenchmarkManifest(Manifest):
    """A network that was trained on some series, and scored on the others."""

    kind: ClassVar[str] = "benchmark"

    network: str  # the label of the forecaster that the verdict is about
    series: int
    cutoff: str  # the first, where there are several
    cutoffs: list[str] = []
    networks: list[str] = []  # the labels of the neural networks
    folds: int
    seeds: list[int]
    tail: Literal["lower", "upper"]
    horizon: int
    method: list[str]  # the protocol, in sentences that a paper can quote
    timings: dict[str, float] = {}
    device: str = "cpu"


class PretrainingManifest(Manifest):
    """One network, trained on many series."""

    kind: ClassVar[str] = "pretraining"

    seed: int
    timings: dict[str, float]
    device: str | None = None


# The roles in the table `gains`. The first two are also those networks' labels.
UNTUNED, PRETRAINED, CLASSICAL = "untuned", "pretrained", "best classical"


class BestTrial(Facts):
    """The trial with the lowest validation score."""

    number: int
    value: float
    params: dict[str, Any]


class TuningManifest(Manifest):
    """A search for one network's settings, and perhaps the test of its winner."""

    kind: ClassVar[str] = "tuning"

    best: BestTrial
    network: str
    study: str = ""  # its name in the database
    fingerprint: str = ""
    test_start: str = ""
    device: str | None = None


SEPARATOR = ": "  # between the row and the column in an item

VERDICTS = {
    "matches": "Ours rounds to the printed digits.",
    "close": "Ours is within the tolerance that its table states.",
    "erratum": "The printed figure is wrong. A note gives the reason.",
    "differs": "Ours is outside the tolerance.",
    "no data": "The paper's data is not at hand.",
}

# What our figure rests on. Only the first kind tests a paper's empirical work.
Basis = Literal["prices", "print", "nearest", "other series"]
OTHER_SERIES: Basis = "other series"
BASES: dict[Basis, str] = {
    "prices": "Recomputed from prices",
    "print": "Arithmetic on printed numbers and formulas",
    "nearest": "Chosen as nearest to the print",
    OTHER_SERIES: "From another series than the paper's",
}


def stand_in_note(series: str) -> str:
    """How the note on a figure of another series begins."""
    return f"Stand-in: ours is of {series}."


class Part(Facts):
    """A section of the page: paragraphs, then what `shows` names.

    That is the title of a printed table, the name of a stored table, or a group of figures.
    """

    name: str
    title: str
    text: list[str] = []
    shows: list[str] = []
    folded: list[str] = []  # as `shows`, but a click away


class Answer(Facts):
    """A question that a reproduction settles."""

    question: str
    answer: str  # a word or two, such as "No"
    evidence: str


class ReproductionManifest(Manifest):
    """A paper's study, carried out again."""

    kind: ClassVar[str] = "reproduction"

    citation: str
    claim: str = ""  # what the paper says, in words
    answers: list[Answer] = []
    terms: dict[str, str] = {}  # the names on the page, spelled out
    series: dict[str, DataFacts] = {}
    captions: dict[str, str] = {}  # by stored table: those that the terminal prints too
    page_captions: dict[str, str] = {}  # and those that only the page shows
    parts: list[Part] = []
    look_ahead: dict[str, str] = {}  # by model of the table `forecasts`: what it has seen
    run: str | None = None  # the subfolder that holds the daily forecasts as a run


class PortfolioManifest(Manifest):
    """A book's weights, returns and position risk."""

    kind: ClassVar[str] = "portfolio"

    period: str = "day"  # the noun for what one return spans
    start: str | None = None  # the first return that is no backfill
    method: str | None = None  # the one that the verdict and the contributions are about


class CapitalManifest(Manifest):
    """Regulatory capital of a run's models, or of some holdings."""

    kind: ClassVar[str] = "capital"


class CreditManifest(Manifest):
    """Default rates, exposure and CreditMetrics."""

    kind: ClassVar[str] = "credit"
