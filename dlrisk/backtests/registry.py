"""Every backtest, once.

To add one, write a function that returns a `BacktestResult`, and give it a line in `BACKTESTS`.
Its parameters name what it needs: `simulation`, or any attribute of a `Sample`, such as returns,
var, es, hits, level, pit or sigma. A parameter with a default is one that it can do without.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from inspect import Parameter, signature

from dlrisk.backtests.base import BacktestResult, Sample, Simulation, undefined
from dlrisk.backtests.comparison import scores
from dlrisk.backtests.es import calibration, pit, regression
from dlrisk.backtests.es.exceedances import mcneil_frey, mcneil_frey_relative, realised_es
from dlrisk.backtests.monitoring import e_backtest_es, e_backtest_var
from dlrisk.backtests.overlap import Run, all_offsets, every_day, middle_offset
from dlrisk.backtests.var import coverage, independence
from dlrisk.backtests.var.independence import dynamic_quantile

_LACKING = {
    "es": "Needs ES forecasts (the column es), and this model has none.",
    "pit": "Needs a forecast distribution (the column pit), and this model has none.",
    "sigma": "Needs a volatility forecast (the column sigma), and this model has none.",
}


@dataclass(frozen=True)
class Backtest:
    """A test, and the line that tells a reader what it asks."""

    function: Callable[..., BacktestResult]
    description: str
    slow: bool = False
    # How it deals with returns that overlap: tests need independent days, and measures do not.
    overlap: Callable[[Run, Sample], BacktestResult] = all_offsets

    def __call__(self, sample: Sample, simulation: Simulation) -> BacktestResult:
        """Run the test, or say what the sample lacks."""
        key = self.function, simulation
        if key not in sample.outcomes:
            run = partial(self._run, simulation)
            sample.outcomes[key] = run(sample) if sample.horizon == 1 else self.overlap(run, sample)
        return sample.outcomes[key]

    def _run(self, simulation: Simulation, sample: Sample) -> BacktestResult:
        arguments, affordable = {}, simulation
        for name, parameter in self._parameters.items():
            if name == "simulation":
                arguments[name] = affordable = simulation.for_sample(sample.returns, sample.level)
            elif (value := getattr(sample, name)) is None and parameter.default is Parameter.empty:
                return undefined(_LACKING[name])
            else:
                arguments[name] = value
        outcome = self.function(**arguments)
        if affordable == simulation:
            return outcome
        limit = f"Memory limits backtests.draws to {affordable.draws}."
        return outcome._replace(note=f"{outcome.note} {limit}".strip())

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        return dict(signature(self.function).parameters)


Measure = partial(Backtest, overlap=every_day)

# fmt: off
BACKTESTS = {
    "hits": Measure(coverage.hit_count, "Days on which the loss was above VaR."),
    "binomial": Backtest(coverage.binomial, "Is the number of hits right? Exact, two-sided."),
    "binomial_z": Backtest(coverage.binomial_z, "Is the number of hits right? Normal z (Jin)."),
    "kupiec": Backtest(coverage.kupiec, "Is the hit rate right? Asymptotic likelihood ratio."),
    "kupiec_exact": Backtest(coverage.kupiec_exact, "Kupiec's test with its exact p-value."),
    "kupiec_mc": Backtest(coverage.kupiec_mc, "Kupiec's test with Dufour's simulated p-value."),
    "traffic_light": Backtest(
        coverage.traffic_light, "The Basel zone of the number of hits.", overlap=middle_offset),
    "independence": Backtest(
        independence.independence, "Does a hit change the odds of one the next day? Asymptotic."),
    "independence_mc": Backtest(
        independence.independence_mc, "The independence test with Dufour's simulated p-value."),
    "conditional_coverage": Backtest(
        independence.conditional_coverage, "Hit rate and independence together. Asymptotic."),
    "conditional_coverage_exact": Backtest(
        independence.conditional_coverage_exact, "Conditional coverage with its exact p-value."),
    "conditional_coverage_mc": Backtest(
        independence.conditional_coverage_mc, "Conditional coverage with Dufour's p-value."),
    "ziggel_coverage": Backtest(coverage.ziggel_coverage, "Is the hit count right? Simulated."),
    "ziggel_independence": Backtest(
        independence.ziggel_independence, "Do hits cluster? Squared waiting times, simulated."),
    "ziggel_conditional_coverage": Backtest(
        independence.ziggel_conditional_coverage, "Hit count and clustering together. Simulated."),
    "dynamic_quantile": Backtest(dynamic_quantile, "Do past hits or VaR predict a hit? Simulated."),
    "duration": Backtest(
        independence.duration, "Do the waits between hits have memory? Simulated."),
    "e_backtest_var": Backtest(e_backtest_var, "Is VaR too low? An e-value, safe to watch daily."),
    "realised_es": Backtest(
        realised_es, "Are the largest losses above ES, whatever VaR is? Simulated."),
    "mcneil_frey": Backtest(mcneil_frey, "Are losses on hit days above ES on average? Bootstrap."),
    "mcneil_frey_relative": Backtest(
        mcneil_frey_relative, "The same test in shares of ES, and so alike for every model."),
    "acerbi_szekely_z1": Backtest(
        calibration.acerbi_szekely_z1, "Is ES too low, if VaR is right? Simulated."),
    "acerbi_szekely_z2": Backtest(
        calibration.acerbi_szekely_z2, "Are hits too many or too large for ES? Simulated."),
    "acerbi_szekely_ridge": Backtest(
        calibration.acerbi_szekely_ridge, "Is ES too low? Minimally biased by VaR, simulated."),
    "nolde_ziegel": Backtest(
        calibration.nolde_ziegel, "Are VaR and ES both right on average? Simulated."),
    "nolde_ziegel_general": Backtest(
        calibration.nolde_ziegel_general, "Is ES right on hit days, in units of sigma? Simulated."),
    "bayer_dimitriadis_intercept": Backtest(
        regression.intercept, "Is ES too low? ES regression, asymptotic."),
    "bayer_dimitriadis_intercept_bootstrap": Backtest(
        regression.intercept_bootstrap, "The intercept test, bootstrapped.", slow=True),
    "bayer_dimitriadis_strict": Backtest(
        regression.strict, "Does true ES equal its forecast? ES regression, asymptotic."),
    "bayer_dimitriadis_strict_bootstrap": Backtest(
        regression.strict_bootstrap, "The strict test, bootstrapped.", slow=True),
    "berkowitz": Backtest(
        pit.berkowitz, "Has the tail the forecast mean and spread? Asymptotic."),
    "berkowitz_bootstrap": Backtest(
        pit.berkowitz_bootstrap, "Berkowitz's tail test with a bootstrap p-value."),
    "wong": Backtest(pit.wong, "Are tail losses deeper than forecast? Saddlepoint."),
    "kratz": Backtest(pit.kratz, "Are the hits right at eight tail levels? Multinomial."),
    "du_escanciano": Backtest(
        pit.du_escanciano, "Is the hit rate right over the whole tail? Asymptotic."),
    "du_escanciano_conditional": Backtest(
        pit.du_escanciano_conditional, "Do deep tail losses cluster? Simulated."),
    "e_backtest_es": Backtest(e_backtest_es, "Is ES too low? An e-value, safe to watch daily."),
    "pinball": Measure(scores.pinball, "Consistent score of VaR. Lower is better."),
    "fz0": Measure(scores.fz0, "Consistent score of VaR and ES, for ES > 0. Lower is better."),
    "fissler_ziegel": Measure(
        scores.fissler_ziegel, "Consistent score of VaR and ES of any sign. Lower is better."),
    "rmse": Measure(scores.rmse, "Root mean square gap of loss and VaR. Not consistent."),
    "rmse_es": Measure(scores.rmse_es, "Root mean square gap of loss and ES. Not consistent."),
    "mape": Measure(scores.mape, "Mean gap between loss and VaR, over VaR. Not consistent."),
    "lopez": Measure(scores.lopez, "Hit rate plus mean squared excess over VaR. Not consistent."),
    "blanco_ihle": Measure(scores.blanco_ihle, "Mean excess of a hit, over VaR. Not consistent."),
    "qps": Measure(scores.qps, "Quadratic probability score of the hits. Not consistent."),
    "es_hits": Measure(scores.es_hits, "Days on which the loss was above ES."),
    "normalised_shortfall": Measure(
        scores.normalised_shortfall, "Mean of loss over ES on hit days. The target is 1."),
    "v1": Measure(scores.v1, "Mean of ES minus loss on hit days. The target is 0."),
    "s": Measure(scores.s, "Sum of ES minus loss on hit days. The target is 0."),
}
# fmt: on

# The last two compare models, so they come from the ranking and not from one sample.
DESCRIPTIONS = {name: test.description for name, test in BACKTESTS.items()} | {
    "diebold_mariano": "Is the score different from that of the best other model? HAC errors.",
    "model_confidence_set": "Could this be the best model? The statistic is its mean score.",
}
