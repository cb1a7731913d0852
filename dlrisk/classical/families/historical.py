"""Historical simulation: tomorrow is one of the window's days."""

from pydantic import Field

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.empirical import Bootstrapped, Empirical
from dlrisk.classical.distributions.samples import Mirrored, Windows
from dlrisk.classical.predictive import EmpiricalRules, LawModel, Predictive
from dlrisk.core.levels import percent, tail_probability


class OnWindow(LawModel, EmpiricalRules):
    """A model that reads its VaR and ES from each day's window."""

    @property
    def is_local(self) -> bool:
        return True


class Historical(OnWindow):
    """The empirical quantile and tail mean of the window."""

    def predictive(self, task: Task) -> Predictive:
        law = Empirical(Windows.of(task), self.quantile, self.es)
        return Predictive(law, note=beyond_sample(task, task.start))


class MirroredHistorical(OnWindow):
    """Historical simulation on the window pooled with its negation."""

    def predictive(self, task: Task) -> Predictive:
        law = Empirical(Mirrored(Windows.of(task)), self.quantile, self.es)
        return Predictive(law, note=beyond_sample(task, 2 * task.start))


class BootstrapHistorical(OnWindow):
    """The mean of the historical VaR and ES over resamples of the window."""

    def predictive(self, task: Task) -> Predictive:
        law = Bootstrapped(Windows.of(task), self.quantile, self.es)
        return Predictive(law, note=beyond_sample(task, task.start))


class AgeWeightedHistorical(OnWindow):
    """A return of age i weighs decay^i (Boudoukh, Richardson and Whitelaw 1998)."""

    decay: float = Field(0.99, ge=0.5, le=1)
    """A day's weight relative to the next day's."""

    def predictive(self, task: Task) -> Predictive:
        law = Empirical(Windows.of(task), self.quantile, self.es, self.decay)
        return Predictive(law, note=beyond_sample(task, task.start))


def beyond_sample(task: Task, size: int, grows: bool = False) -> str:
    """A note on the levels whose one-day tail holds less than one of `size` scenarios, if any."""
    beyond = [level for level in task.levels if round(size * tail_probability(level), 8) < 1]
    if not beyond or task.schedule.horizon > 1:
        return ""
    return (
        f"{'At first, ' if grows or task.schedule.expanding else ''}{size} scenarios do not reach "
        f"{' or '.join(map(percent, beyond))}, so the worst of them stands in and risk is "
        "understated. Lengthen the window, or use a model with a fitted tail."
    )


# The model that Meza (2026) proposes after its results: `mhs` with the bootstrap of `bhs`.


class MirroredBootstrap(LawModel, EmpiricalRules):
    """The mean historical VaR and ES over resamples of the window pooled with its negation.

    A resample has 2n returns, as many as the pool.
    """

    def predictive(self, task: Task) -> Predictive:
        law = Bootstrapped(Mirrored(Windows.of(task)), self.quantile, self.es)
        return Predictive(law, note=beyond_sample(task, 2 * task.start))
